"""Checks of a data set that need no King plot: loops, repeats, signs and double counting."""

from kingfit.checks.findings import Checks, Finding, check
from kingfit.checks.overlap import shared_measurements

__all__ = ["Checks", "Finding", "check", "shared_measurements"]
