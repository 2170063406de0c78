"""Published measurements and computed coefficients, as data files with their sources."""
