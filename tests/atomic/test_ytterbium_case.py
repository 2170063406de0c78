"""The small Yb case with Sigma1 and Sigma2, where the other codes' sums are not converged.

The case asks for all excited states, and names no basis. Taking them from 40 splines gives AMBiT's
energies. What then remains of F, and the normal mass shift, are tested in other ways.
"""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import BSpline

from kingfit.atomic import compute_coefficients
from kingfit.atomic.ci import valence
from kingfit.atomic.ci.naming import find_level
from kingfit.atomic.configuration import parse_species
from kingfit.atomic.dirac.basis import LIGHT_SPEED, ORDER, PartialWave
from kingfit.atomic.interaction.integrals import Orbitals
from kingfit.atomic.levels import Space, default_rms_radius
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.atomic.solver import Atom
from kingfit.atomic.terms import parse_level
from kingfit.atomic.theories import valence_problem
from kingfit.base.constants import ELECTRON_MASS_U, HZ_PER_HARTREE, HZ_PER_INVERSE_CM
from tests.atomic.tables import LOWEST_N, point_x, rows_of, x_columns

pytestmark = pytest.mark.slow
TERMS = ("3P0", "3P1", "3P2", "1P1")
BOX = 30.0
INVERSE_CM = HZ_PER_HARTREE / HZ_PER_INVERSE_CM
# The first knot was chosen for AMBiT's ground state of Yb. Everything else follows from it.
FEW_KNOTS = np.pad([0, *np.geomspace(2.5e-4, BOX, 34)], ORDER - 1, mode="edge")


class FewExcitations(Excitations):
    """The excited states of the same core, within the span of 40 splines."""

    def __init__(self, core, *limits):
        super().__init__(core, *limits)
        grid = copy(core.hamiltonian.basis.grid)
        splines = BSpline(FEW_KNOTS, np.eye(len(FEW_KNOTS) - ORDER), ORDER - 1)
        grid.splines, grid.slopes, grid.curvatures = (splines(grid.r, n) for n in range(3))
        for place, block in enumerate(self.particles):
            fine, few = core.hamiltonian.wave(block.kappa), PartialWave(grid, block.kappa)
            overlap = (fine.large.T * grid.weights) @ few.large
            overlap += (fine.small.T * grid.weights) @ few.small
            span = np.linalg.qr(block.spectrum.vectors.T @ overlap)[0]
            energies, mixtures = np.linalg.eigh((span.T * block.spectrum.energies) @ span)
            first = np.searchsorted(energies, -(LIGHT_SPEED**2))
            first += len(core.occupied(block.kappa)[0])
            self.particles[place] = Orbitals(block.spectrum, span @ mixtures[:, first:])


class Case:
    def __init__(self, symbol, **options):
        species, n = parse_species(symbol), LOWEST_N[symbol]
        names = (f"{n}s2 1S0", *(f"{n}s{n}p {term}" for term in TERMS))
        self.levels = [parse_level(species, name) for name in names]
        self.atom = Atom(species, default_rms_radius(species), BOX, levels=self.levels, **options)
        self.space = Space(valence_problem(species)[0], (1, 1, 1), core_max_l=3, screened=(1, 1, 1))

    def energies(self, **changes):
        """The ground state's and then the four transitions', in hartree."""
        hamiltonian = replace(self.atom.hamiltonian, **changes)
        solved = self.atom.valence(self.space, self.levels[0], hamiltonian)
        ground, *others = (find_level(solved, level)[1] for level in self.levels)
        return np.array([ground, *(energy - ground for energy in others)])


def rows(reference, code, atom="Yb", name="small_ci_mbpt"):
    terms = {"terms": "Sigma1+Sigma2"} if name == "small_ci_mbpt" else {}
    found = rows_of(reference, f"two_valence_{name}", atom=atom, code=code, **terms)
    return [next(row for row in found if row["transition"] == f"1S0->{term}") for term in TERMS]


def column(table, name):
    return np.array([float(row[name]) for row in table])


@pytest.fixture(scope="module")
def shifts():
    case = Case("Yb")
    ground, *others = (case.atom.level(level, case.space) for level in case.levels)
    return [level - ground for level in others]


def test_the_whole_sums_meet_x_and_the_specific_mass_shift(reference, shifts):
    trial = rows(reference, "trial")
    for row, shift in zip([*trial, *rows(reference, "AMBiT")], shifts * 2, strict=True):
        masses, x = x_columns(row)
        assert point_x(shift, masses) == pytest.approx(x, rel=1e-3)
    specific = [shift.specific_mass_shift / 1e9 for shift in shifts]
    assert specific == pytest.approx(column(trial, "K_SMS_GHz_u"), rel=1e-3)


def test_the_whole_sums_have_converged(reference):
    usual, finer = Case("Yb").energies(), Case("Yb", knot_step=0.22).energies()
    assert usual[1:] * INVERSE_CM == pytest.approx(finer[1:] * INVERSE_CM, abs=0.5)
    trial = column(rows(reference, "trial"), "energy_cm-1")
    assert usual[1:] * INVERSE_CM == pytest.approx(trial, abs=5)


@pytest.mark.parametrize("atom", ["Mg", "Ca", "Yb"])
def test_sums_over_40_splines_give_the_energies_of_ambit(reference, monkeypatch, atom):
    table = rows(reference, "AMBiT", atom)
    ground = float(table[0]["lower_level_valence_energy_cm-1"])
    whole = Case(atom, knot_step=0.28).energies() * INVERSE_CM
    monkeypatch.setattr(valence, "Excitations", FewExcitations)
    few = Case(atom, knot_step=0.28).energies() * INVERSE_CM
    assert abs(few[0] - ground) < 0.1 * (ground - whole[0])
    assert few[1:] == pytest.approx(column(table, "energy_cm-1"), abs=2)


def test_sums_over_40_splines_give_f(reference, monkeypatch):
    monkeypatch.setattr(valence, "Excitations", FewExcitations)
    case, step = Case("Yb", knot_step=0.28), 0.3
    atom = case.atom
    change = step * atom.nucleus.field_shift_potential(atom.grid.r)
    up, down = (case.energies(external=atom.hamiltonian.external + s * change) for s in (1, -1))
    ours = (up - down)[1:] / (2 * step) * HZ_PER_HARTREE / 1e6
    trial, ambit = (column(rows(reference, code), "F_MHz_per_fm2") for code in ("trial", "AMBiT"))
    assert ours == pytest.approx(trial, rel=1e-3)
    # AMBiT's values scatter by 3e-4 about the other code's, and that of 3P0 is 1.1e-3 from ours.
    assert np.mean(ours / ambit) == pytest.approx(1, abs=1e-3)


def test_f_over_x_meets_the_cases_with_less_and_with_more_correlation(reference, shifts):
    """F and X at 1 MeV both measure the density at the nucleus, so correlation cancels."""

    def ratios(name):
        table = rows(reference, "trial", name=name)
        return 1e6 * column(table, "F_MHz_per_fm2") / column(table, "X_Hz_1MeV")

    def own(levels):
        return np.array([level.field_shift / point_x(level, [1e6])[0] for level in levels])

    case = Case("Yb")
    frozen = Space(case.space.core, (2, 2, 1))
    atom = Atom(case.atom.species, case.atom.nucleus.rms_radius, 60.0, levels=case.levels)
    ground, *others = (atom.level(level, frozen) for level in case.levels)
    assert own([level - ground for level in others]) == pytest.approx(ratios("small_ci"), rel=2e-4)
    lines = [f"6s2:6s6p {term}" for term in TERMS]
    large = compute_coefficients("Yb", lines, point_source=True).at([1e6])
    field_shifts = [line.field_shift for line in large.transitions]
    assert field_shifts / large.coefficients.values[0] == pytest.approx(ratios("large"), rel=2e-4)
    # In the case between them, the reference's F is low by one factor in all four lines.
    assert np.ptp(own(shifts) / ratios("small_ci_mbpt")) < 2e-4


def test_the_normal_mass_shift_meets_finite_field_and_follows_f(reference, shifts):
    case, step = Case("Yb"), 2e-6
    up, down = (case.energies(inverse_mass=s) for s in (step, -step))
    slopes = (up - down)[1:] / (2 * step) * HZ_PER_HARTREE * ELECTRON_MASS_U
    assert [shift.mass_shift for shift in shifts] == pytest.approx(slopes, abs=0.01e9)

    # Without relativity it is minus the frequency times m_e. The rest arises near the nucleus, and
    # grows with F. So it must lie between those of the cases with less and with more correlation.
    def rest(name):
        table = rows(reference, "trial", name=name)
        frequencies = column(table, "energy_cm-1") * HZ_PER_INVERSE_CM
        return 1e9 * column(table, "K_NMS_GHz_u") + frequencies * ELECTRON_MASS_U

    energies = case.energies()[1:] * HZ_PER_HARTREE
    ours = [shift.normal_mass_shift for shift in shifts] + energies * ELECTRON_MASS_U
    assert np.all((rest("small_ci") < ours) & (ours < rest("large")))
    assert np.all(rest("small_ci_mbpt") < rest("small_ci"))  # The reference's own does not.
