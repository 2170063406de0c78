from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kingfit
from kingfit import InputError
from kingfit.base.constants import HZ_PER_EV
from kingfit.catalogue.electronic import printed_coefficients, printed_factors
from kingfit.planning import sensitivity
from kingfit.planning.design_file import load_planned

SAMPLE = Path(__file__).parent / "samples" / "design_v1.toml"


@pytest.fixture(scope="module")
def calcium():
    return sensitivity("example-ca", [1, 1e3, 1e5])


@pytest.mark.parametrize("mass", [1, 1e3, 1e5])
def test_the_appendix_s_ranking(calcium, mass):
    with_729 = [choice for choice in calcium.ranking(mass) if choice.transitions[0] == "729"]
    assert [choice.transitions[1] for choice in with_729] == ["DD", "732", "397"]
    row = calcium.masses_eV.index(mass)
    fine, near, dipole = (abs(choice.electronic[row]) for choice in with_729)
    assert dipole > 100 * near
    assert fine == pytest.approx(near, rel=0.01)


def test_the_determinant_is_near_that_of_the_printed_coefficients(calcium):
    f, x = printed_factors(), printed_coefficients()
    printed = f["729"].field_shift * x.column("397")[0] - f["397"].field_shift * x.column("729")[0]
    (choice,) = (choice for choice in calcium.choices if choice.transitions == ("729", "397"))
    assert printed / HZ_PER_EV**2 == pytest.approx(-5.2e-6, rel=0.01)
    assert choice.electronic[1] == pytest.approx(printed, rel=0.05)


def test_both_determinants_and_the_bound_by_hand():
    dataset = load_planned(SAMPLE).select(isotopes=[116, 118, 120, 122])
    (choice,) = sensitivity(dataset, 100).choices
    mu = 1 / np.array([115.875, 117.875, 121.875]) - 1 / 119.875
    neutrons, radii = np.array([-4, -2, 2]), np.array([-0.25, -0.12, 0.1])
    assert choice.electronic[0] == pytest.approx(-2e9 * 300e12 - 500e6 * 400e12)
    nuclear = np.linalg.det([neutrons / mu, radii / mu, np.ones(3)])
    assert choice.nuclear == pytest.approx(abs(nuclear))
    normal = np.cross(mu, radii)
    noise = np.hypot(20, 0.25 * 10) * np.linalg.norm(normal)
    expected = 2 * noise / abs(400e12 * normal @ neutrons)
    assert choice.expected[0] == pytest.approx(expected, rel=1e-4, abs=0)


def test_the_fit_has_no_limit_at_a_blind_mass():
    (blind,) = sensitivity(SAMPLE, 100).choices[0].blind_masses_eV
    assert 390 < blind < 400  # X_b = -X_a / 4, which is just before the row of 400 eV
    assert sensitivity(SAMPLE, [blind, 800]).choices[0].expected[0] is None


def test_without_f_the_product_of_the_determinants_is_the_same():
    dataset = load_planned(SAMPLE)
    bare = replace(dataset, transitions=[kingfit.Transition(name) for name in dataset.names])
    known, unknown = (sensitivity(data, 100).choices[0] for data in (dataset, bare))
    assert unknown.electronic[0] == pytest.approx(400e12)
    product = abs(known.electronic[0]) * known.nuclear
    assert unknown.electronic[0] * unknown.nuclear == pytest.approx(product)


def test_precision_changes_the_ranking():
    found = sensitivity("example-ca", 1e3, precision="20 Hz", mass_precision=0)
    assert "397" in found.choices[0].transitions


def test_a_spurion_takes_a_third_transition():
    data = kingfit.load("yb-2024", spurions=1)
    found = sensitivity(
        kingfit.load(data, coefficients=data.coefficients.select(data.names[:4])), 1e5
    )
    assert [len(choice.transitions) for choice in found.choices] == [3] * 4
    assert any("361 is lacking" in note for note in found.notes)


def test_a_set_with_one_x_is_refused():
    only_729 = kingfit.load("ca-2025").coefficients.select(["729"])
    with pytest.raises(InputError, match="no 2 transitions"):
        sensitivity(kingfit.load("ca-2025", coefficients=only_729), 1e3)
