"""Configuration interaction among two to four valence electrons."""
