"""The algebraic formulas: alpha as a ratio of determinants, on each subset of the data."""

from kingfit.methods.algebraic.bounds import algebraic
from kingfit.methods.algebraic.result import AlgebraicBound, AlgebraicPoint, Envelope, Estimate
from kingfit.methods.algebraic.subsets import METHODS

__all__ = ["METHODS", "AlgebraicBound", "AlgebraicPoint", "Envelope", "Estimate", "algebraic"]
