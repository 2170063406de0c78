"""The one-electron problem and the Coulomb integrals, against closed formulas."""

import math

import numpy as np
import pytest

from kingfit.atomic import compute_coefficients
from kingfit.atomic.angular import orbital_l, six_j, three_j
from kingfit.atomic.dirac.basis import Basis, Grid, PartialWave
from kingfit.atomic.dirac.nucleus import Nucleus
from kingfit.atomic.interaction.coulomb import Coulomb
from kingfit.base.constants import (
    ALPHA_EM,
    ELECTRON_MASS_U,
    EV_PER_HARTREE,
    FM_PER_BOHR,
    HZ_PER_HARTREE,
)

MASSES = [1, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8]
EV_PER_INVERSE_BOHR = 3728.9395


def dirac_energy(z, n, kappa):
    gamma = math.sqrt(kappa**2 - (z * ALPHA_EM) ** 2)
    return ((1 + (z * ALPHA_EM / (n - abs(kappa) + gamma)) ** 2) ** -0.5 - 1) / ALPHA_EM**2


def nodeless_x(z, n, mass):
    """X in Hz of 1s, 2p3/2, 3d5/2 for a point nucleus: the density is r^2g exp(-2Zr/n)."""
    gamma, decay = math.sqrt(n**2 - (z * ALPHA_EM) ** 2), 2 * z / n
    screening = (1 + np.array(mass) / EV_PER_INVERSE_BOHR / decay) ** (-2 * gamma)
    return -decay / (2 * gamma) * screening * HZ_PER_HARTREE


@pytest.mark.parametrize(
    ("species", "z", "tolerance"), [("H", 1, 2e-5), ("Ne9+", 10, 1e-3), ("Ca19+", 20, 5e-3)]
)
def test_hydrogen_like_ions_have_the_dirac_energy_and_x(species, z, tolerance):
    result = compute_coefficients(species, ["1s:2p3/2", "2p3/2:3d5/2"], point_source=True).at(
        MASSES
    )
    for column, n in enumerate((1, 2)):
        energy = dirac_energy(z, n + 1, -n - 1) - dirac_energy(z, n, -n)
        assert result.transitions[column].energy == pytest.approx(energy * EV_PER_HARTREE, rel=5e-6)
    exact = nodeless_x(z, 2, MASSES) - nodeless_x(z, 1, MASSES)
    # The formula has a point nucleus, which a boson of 100 MeV tells from the real one.
    assert result.coefficients.values[:5, 0] == pytest.approx(exact[:5], rel=tolerance / 20)
    assert result.coefficients.values[:, 0] == pytest.approx(exact, rel=tolerance * 3)
    exact = nodeless_x(z, 3, MASSES) - nodeless_x(z, 2, MASSES)
    assert result.coefficients.values[:5, 1] == pytest.approx(exact[:5], rel=1e-4)


def test_the_field_shift_of_hydrogen_is_the_contact_term():
    (line,) = compute_coefficients("H", "1s:2s").transitions
    contact = 2 / 3 * (1 / 8 - 1) * HZ_PER_HARTREE / FM_PER_BOHR**2
    # Relativity adds about (Z alpha)^2 ln(1 / Z R) = 6e-4.
    assert line.field_shift == pytest.approx(contact, rel=1e-3)


@pytest.mark.parametrize("z", [3, 20, 70, 88, 100])
def test_no_partial_wave_has_a_spurious_state(z):
    grid = Grid(2e-5, 300 / z, z)
    potential = Nucleus(z, 5.0).potential(grid.r)
    for kappa in [*range(-7, 0), *range(1, 7)]:
        wave = PartialWave(grid, kappa)
        spectrum = wave.solve(wave.matrix(potential))
        for n in orbital_l(kappa) + np.array([1, 2]):
            exact = dirac_energy(z, n, kappa)
            assert spectrum.energies[spectrum.index(n)] == pytest.approx(exact, rel=4e-3)


def test_the_nucleus_has_its_charge_and_its_radius():
    grid, nucleus = Grid(2e-5, 1.0, 1), Nucleus(70, 5.3)
    excess = nucleus.potential(grid.r) + 70 / grid.r
    # The volume integral of V + Z/r is Z <r^2> / 6, whatever the shape.
    moment = grid.weights * grid.r**2 * 6 / 70 * FM_PER_BOHR**2
    assert moment @ np.where(grid.r < 1e-3, excess, 0) == pytest.approx(5.3**2, rel=1e-6)
    assert moment @ nucleus.field_shift_potential(grid.r) == pytest.approx(1, rel=1e-6)


def test_slater_integrals_of_hydrogen():
    grid = Grid(1e-5, 60, 1)
    coulomb = Coulomb(Basis(grid))

    def orbital(n, kappa):
        wave = coulomb.basis.wave(kappa)
        spectrum = wave.solve(wave.matrix(Nucleus(1, 0.84).potential(grid.r)))
        return kappa, spectrum.vectors[:, [spectrum.index(n)]]

    def slater(k, a, b):
        moments = coulomb.moments(a[0], *b)[:, :, 0] @ a[1][:, 0]
        return np.sum((coulomb.root(k) @ moments) ** 2)

    s, p = orbital(1, -1), orbital(2, -2)
    assert slater(0, s, s) == pytest.approx(5 / 8, rel=1e-4)
    assert slater(1, s, p) == pytest.approx(112 / 2187, rel=1e-4)
    assert slater(2, p, p) == pytest.approx(45 / 512, rel=1e-4)


def test_wigner_symbols():
    assert three_j(1, 1, 2, 1, -1, 0) == pytest.approx(1 / math.sqrt(6))
    assert three_j(4, 4, 4, 0, 0, 0) == pytest.approx(-math.sqrt(2 / 35))
    assert six_j(2, 2, 2, 2, 2, 2) == pytest.approx(1 / 6)
    assert six_j(1, 1, 2, 1, 1, 0) == pytest.approx(1 / 2)
    assert six_j(1, 1, 4, 1, 1, 0) == 0
    norm = sum((x + 1) * 5 * six_j(5, 7, x, 3, 9, 4) ** 2 for x in range(0, 14, 2))
    assert norm == pytest.approx(1)


def test_the_spread_source_is_the_point_source_folded_with_the_nucleus():
    nucleus, r = Nucleus(70, 5.3), np.array([1.0, 6.0, 9.0, 60.0]) / FM_PER_BOHR
    light, heavy = nucleus.yukawa_potential(r, [1e-3, 1e8])
    assert 70 * light == pytest.approx(nucleus.potential(r), rel=1e-8)
    # Whatever the source's shape, the volume integral of the potential is -4 pi / m^2.
    grid, inverse_range = Grid(2e-5, 1.0, 1), 1e8 / EV_PER_INVERSE_BOHR
    potential = nucleus.yukawa_potential(grid.r, [1e8])[0]
    moments = [grid.weights * grid.r**power @ potential * inverse_range**2 for power in (2, 4)]
    assert moments[0] == pytest.approx(-1, rel=1e-6)
    # Mean squares add in a folding.
    mean_square = 6 / inverse_range**2 + (5.3 / FM_PER_BOHR) ** 2
    assert moments[1] / moments[0] == pytest.approx(mean_square, rel=1e-6)
    assert np.all(np.diff(heavy) > 0)


@pytest.mark.parametrize(("species", "z", "tolerance"), [("H", 1, 1e-5), ("Ca19+", 20, 3e-4)])
def test_one_electron_has_the_recoil_of_the_dirac_formula(species, z, tolerance):
    (line,) = compute_coefficients(species, "1s:2p3/2").transitions
    energies = np.array([dirac_energy(z, 1, -1), dirac_energy(z, 2, -2)])
    recoil = -energies - (ALPHA_EM * energies) ** 2 / 2  # (m^2 c^4 - E^2) / 2 M c^2
    exact = (recoil[1] - recoil[0]) * HZ_PER_HARTREE * ELECTRON_MASS_U
    # The formula has a point nucleus.
    assert line.mass_shift == pytest.approx(exact, rel=tolerance)
