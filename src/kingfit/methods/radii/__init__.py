"""Charge radii, and F and K of every transition, from shifts, given factors and known radii."""

from kingfit.methods.radii.fit import fit_radii
from kingfit.methods.radii.result import RadiiFit

__all__ = ["RadiiFit", "fit_radii"]
