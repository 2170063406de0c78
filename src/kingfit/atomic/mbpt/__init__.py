"""The correlation of valence electrons with a closed core, at second order."""
