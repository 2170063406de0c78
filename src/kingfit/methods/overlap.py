"""Another path to `kingfit.checks`, for the programs that import it from here."""

from kingfit.checks import shared_measurements

__all__ = ["shared_measurements"]
