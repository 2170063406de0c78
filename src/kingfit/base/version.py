"""The release number, in the one place that states it."""

__version__ = "0.3.0"
