"""G4, G2 and the nuclear polarisation of single levels, against closed forms and finite changes."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from kingfit.atomic.configuration import closed_shells, parse_species
from kingfit.atomic.dirac.nucleus import Nucleus
from kingfit.atomic.dirac.polarisation import DipoleResonance
from kingfit.atomic.interaction.hamiltonian import Hamiltonian
from kingfit.atomic.levels import Space
from kingfit.atomic.solver import Atom
from kingfit.atomic.terms import parse_level
from kingfit.base.constants import ALPHA_EM, FM_PER_BOHR, HZ_PER_HARTREE

# Few electrons on a heavy nucleus, so that its shape shows in the energy.
EVERY_THEORY = [
    ("Yb67+", "2p1/2", "relaxed"),
    ("Yb67+", "2s", "brueckner"),
    ("Yb66+", "2s2p", "dhf"),
    ("Yb67+", "1s2s2", "dhf+mbpt"),
    ("Yb66+", "2s2p 3P0", Space(closed_shells(2), (2, 2), core_max_l=1, screened=(1, 1))),
]


def one_electron(species, name, radius):
    ion = parse_species(species)
    atom = Atom(ion, radius, 60 / ion.atomic_number)
    return atom, atom.level(parse_level(ion, name), "relaxed", higher_order=True)


def heavy_ion(species, name):
    ion = parse_species(species)
    return Atom(ion, 5.3, 0.4, knot_step=0.6, max_l=1), parse_level(ion, name)


def test_g4_of_a_p_electron_has_its_closed_form():
    # The density starts as Z^5 r^2 / 24, and so sees Z <r^4> / 20 of the nucleus.
    _, level = one_electron("He+", "2p3/2", 1.678)
    exact = 2**6 / 480 * HZ_PER_HARTREE / FM_PER_BOHR**4
    assert level.quartic_shift == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize(("species", "z", "radius"), [("Ca19+", 20, 3.478), ("Yb69+", 70, 5.311)])
def test_g4_of_an_s_electron_follows_from_its_series_inside_the_nucleus(species, z, radius):
    atom, level = one_electron(species, "1s", radius)
    r = np.linspace(1e-3, 25, 1500) / FM_PER_BOHR
    gamma, c = np.sqrt(1 - (z * ALPHA_EM) ** 2), 1 / ALPHA_EM
    kinetic = (gamma - 1) * c**2 - atom.nucleus.potential(r)
    large = np.ones_like(r)
    for _ in range(8):
        small = -cumulative_trapezoid(kinetic * large * r**2, r, initial=0) / (c * r**2)
        large = 1 + cumulative_trapezoid((kinetic + 2 * c**2) * small, r, initial=0) / c
    density = (large**2 + small**2) * r**2
    quartic, quadratic = atom.nucleus.quartic_potential(r), atom.nucleus.field_shift_potential(r)
    ratio = (quartic @ density) / (quadratic @ density)
    assert level.quartic_shift / level.field_shift == pytest.approx(ratio, rel=5e-3)


def test_a_distant_electron_sees_the_static_polarisability():
    _, level = one_electron("He+", "3d5/2", 1.678)
    n, ell = 3, 2
    inverse_fourth = 2**4 * (3 * n**2 - ell * (ell + 1)) / (2 * n**5)
    inverse_fourth /= np.prod(ell + np.array([1.5, 1, 0.5, 0, -0.5]))
    exact = -inverse_fourth / 2 * HZ_PER_HARTREE / FM_PER_BOHR**3
    assert level.polarisation == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize(("species", "name", "theory"), EVERY_THEORY)
def test_the_factors_predict_a_finite_change_of_the_nucleus(species, name, theory):
    atom, level = heavy_ion(species, name)
    own, factors = atom.nucleus, atom.level(level, theory, higher_order=True)

    def energy(nucleus):
        changed = replace(atom.hamiltonian, external=nucleus.potential(atom.grid.r))
        return atom.state(level, theory, changed)[0].energy * HZ_PER_HARTREE

    thick, thin = (Nucleus(70, own.rms_radius, own.diffuseness * f) for f in (1.1, 0.9))
    by_skin = (energy(thick) - energy(thin)) / (thick.fourth_moment - thin.fourth_moment)
    assert factors.quartic_shift == pytest.approx(by_skin, rel=5e-3)

    step = 0.05 * own.rms_radius**2
    larger, smaller = own.swollen(0.05), own.swollen(-0.05)
    up, down = (
        energy(other)
        - energy(own)
        - factors.quartic_shift * (other.fourth_moment - own.fourth_moment)
        for other in (larger, smaller)
    )
    assert factors.field_shift_at_fixed_r4 == pytest.approx((up - down) / (2 * step), rel=1e-3)
    assert factors.quadratic_shift == pytest.approx((up + down) / (2 * step**2), rel=5e-3)


@dataclass(frozen=True, eq=False)
class Polarised(Hamiltonian):
    resonance: DipoleResonance | None = None
    polarisability: float = 0.0

    def one_body(self, kappa, screening=0.0):
        return super().one_body(kappa, screening) + self.polarisability * self.resonance.matrix(
            kappa
        )


@pytest.mark.parametrize(("species", "name", "theory"), EVERY_THEORY)
def test_the_polarisation_agrees_with_finite_field(species, name, theory):
    atom, level = heavy_ion(species, name)
    resonance = DipoleResonance(atom.nucleus, atom.hamiltonian.basis)
    up, down = (
        atom.state(
            level,
            theory,
            Polarised(**vars(atom.hamiltonian), resonance=resonance, polarisability=a),
        )[0].energy
        for a in (20.0, -20.0)
    )
    _, polarisation = atom.first_order_factors(atom.state(level, theory)[0])
    assert polarisation == pytest.approx((up - down) / 40 * HZ_PER_HARTREE, rel=1e-5)
