"""King plots, their linearity, and bounds on a new boson from isotope shifts."""
