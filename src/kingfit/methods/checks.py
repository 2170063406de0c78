"""Another path to `kingfit.checks`, for the programs that import it from here."""

from kingfit.checks import Checks, Finding, check

__all__ = ["Checks", "Finding", "check"]
