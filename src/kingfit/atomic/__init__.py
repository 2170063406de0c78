"""Relativistic atomic structure: the energies, F and X(m) of electronic transitions.

From the bottom up:

    angular, nucleus, basis, coulomb    the Dirac equation and the Coulomb interaction
    hartree_fock                        the mean field of a configuration (theory `dhf`)
    relaxation, correlation, valence    one electron above a core (`relaxed`, `brueckner`)
    configuration, levels, solver       what is asked of one level, and its solution
    plan, uncertainty, results          from levels to transitions with errors
    cache, compute                      the disk cache, and the function that does it all
"""

from kingfit.atomic.compute import compute_coefficients
from kingfit.atomic.levels import MEDIATOR_MASSES, THEORIES, BeyondSolverError
from kingfit.atomic.results import ComputedTransition, ElectronicCoefficients

__all__ = [
    "MEDIATOR_MASSES",
    "THEORIES",
    "BeyondSolverError",
    "ComputedTransition",
    "ElectronicCoefficients",
    "compute_coefficients",
]
