"""Relativistic atomic structure: the energies, F, K and X(m) of electronic transitions.

From the bottom up:

    angular, dirac/         angular factors; the nucleus, and the Dirac equation in B-splines
    interaction/            Coulomb, Breit and recoil; their integrals, and derivatives of those
    mean_field/             Dirac-Hartree-Fock and its response (theories `dhf` and `relaxed`)
    mbpt/                   the core's correlation (`brueckner` and `dhf+mbpt`; Sigma1, Sigma2)
    ci/                     two to four valence electrons (`ci` and `ci+mbpt`)
    configuration, terms    how species and levels are named
    levels, solver          what is asked of one level, and its solution
    theories, plan          which theory applies, and which levels a transition needs
    uncertainty, notes      the errors of a transition, and what to know before quoting it
    higher_order            G4, G2, nuclear polarisation and K2 of transitions, with their errors
    results, cache, compute the results, the disk cache, and the function that does it all
"""

from kingfit.atomic.compute import compute_coefficients
from kingfit.atomic.levels import MEDIATOR_MASSES, THEORIES, BeyondSolverError, Eigenstate
from kingfit.atomic.results import ComputedTransition, ElectronicCoefficients

__all__ = [
    "MEDIATOR_MASSES",
    "THEORIES",
    "BeyondSolverError",
    "ComputedTransition",
    "Eigenstate",
    "ElectronicCoefficients",
    "compute_coefficients",
]
