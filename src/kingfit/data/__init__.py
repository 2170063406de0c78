"""Immutable, validated values: masses, shifts, coefficients and the data set that holds them."""

from kingfit.data.coefficients import Coefficients
from kingfit.data.dataset import Dataset
from kingfit.data.masses import IsotopeMass, Masses
from kingfit.data.nuclear_models import ModelValue, NuclearModel
from kingfit.data.radii import KnownRadius
from kingfit.data.shifts import Measured, Shift, Transition
from kingfit.data.terms import NuclearTerm

__all__ = [
    "Coefficients",
    "Dataset",
    "IsotopeMass",
    "KnownRadius",
    "Masses",
    "Measured",
    "ModelValue",
    "NuclearModel",
    "NuclearTerm",
    "Shift",
    "Transition",
]
