"""Relativistic atomic structure: the energies, F, K and X(m) of electronic transitions.

From the bottom up:

    angular, dirac/         angular factors; the nucleus, and the Dirac equation in B-splines
    interaction/            Coulomb, Breit and recoil; their integrals, and derivatives of those
    mean_field/             Dirac-Hartree-Fock and its response (theories `dhf` and `relaxed`)
    mbpt/                   the core's correlation (`brueckner` and `dhf+mbpt`; Sigma1, Sigma2)
    coupled_cluster/        that correlation to all orders, for one valence electron (`ccsd`)
    ci/                     two to four valence electrons (`ci` and `ci+mbpt`)
    configuration, terms    how species and levels are named
    levels, solver          what is asked of one level, and its solution
    theories, plan          which theory applies, and which levels a transition needs
    estimates, uncertainty  the doubts of a level, and the errors of a transition
    notes                   what to know before quoting a transition
    higher_order            G4, G2, nuclear polarisation and K2 of transitions, with their errors
    shipped, cache          the levels that are solved already
    results, compute        the results, and the function that does it all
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
