"""What every other package builds on: arrays, units, limits, safe files and plain tables."""
