import math

import pytest
from scipy import constants

from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.other_limits import read_other_limits

PRODUCT = 4 * math.pi * constants.alpha
HBAR_C = constants.hbar * constants.c / constants.e
EV_PER_KG = constants.c**2 / constants.e


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "limit.txt").write_text(text, encoding="utf-8")
        return read_other_limits(tmp_path / "limit.txt")

    return read


@pytest.mark.parametrize("gap", [" ", "\t", ", ", "    "])
@pytest.mark.parametrize(
    "header",
    [
        "# mass [eV] \t yeyn",
        "# Mass (eV), y_e y_n",
        "#m_a [eV] |g_e g_n|",
        "# An invented limit on the mass and range\n# m_phi [eV/c^2]  g_s^e g_s^N\n# at 95%",
        r"# $m_\phi$ [eV]; $y_e y_n$",
    ],
)
def test_the_header_may_be_a_comment(read, header, gap):
    (curve,) = read(f"{header}\n1.0e0{gap}1e-12\n1.0e2{gap}3e-9\n")
    assert (curve.label, curve.masses) == ("limit", (1, 100))
    assert curve.limits == pytest.approx((1e-12 / PRODUCT, 3e-9 / PRODUCT), rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("title", "mass"),
    [
        ("MASS_EV", 2),
        ("mass_kev", 2e3),
        ("mass [meV]", 2e-3),
        ("mass/MeV", 2e6),
        ("m_a (µeV)", 2e-6),
        ("m [neV]", 2e-9),
        ("mediator mass in GeV", 2e9),
        ("mass_me", 2 * constants.m_e * EV_PER_KG),
        ("mass (kg)", 2 * EV_PER_KG),
        ("lambda_m", HBAR_C / 2),
        ("λ [nm]", HBAR_C / 2e-9),
        ("range (cm)", HBAR_C / 2e-2),
        ("Range [Å]", HBAR_C / 2e-10),
    ],
)
def test_any_unit_of_mass_or_a_range(read, title, mass):
    (curve,) = read(f"alpha_NP/alpha_EM,{title}\n1e-9,2\n")
    assert (curve.masses, curve.limits) == (pytest.approx((mass,), abs=0, rel=1e-7), (1e-9,))


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("# no more than numbers", "no header"),
        ("# mass [eV] yeyn\n0.1 1e-12\n# mass [keV] yeyn", "different columns or units"),
        ("# mass yeyn", "no unit"),
        ("# lambda yeyn", "no unit"),
        ("mass_mev yeyn", "meV or MeV"),
        ("mass_au yeyn", "electron's mass or an inverse bohr"),
        ("# mass [eV]  g_ae", "any other coupling must be converted"),
        ("# mass [eV]  log10(yeyn)", "any other coupling must be converted"),
        ("# mass [eV]  yeyn/4pi", "any other coupling must be converted"),
        ("# log10(mass/eV)  yeyn", "no header"),
        ("# mass[1e-6eV]  yeyn", "no header"),
        ("# lambda [m]  alpha", "relative to gravity"),
    ],
)
def test_nothing_is_guessed(read, header, cause):
    with pytest.raises(InputError, match=f"limit.txt.*{cause}"):
        read(f"{header}\n1 1e-12\n10 1e-11\n")


def test_the_reference_files(reference):
    assert read_other_limits(reference / "inputs/limit.txt")[0].masses == (1, 10, 100)
    with pytest.warns(KingfitWarning, match="'gsgs' is taken for y_e y_n"):
        (curve,) = read_other_limits(reference / "inputs/limit_range.csv")
    assert curve.masses == pytest.approx((1.04, 4480), rel=2e-3)
    assert curve.limits[0] * PRODUCT == pytest.approx(1.8e-13, rel=1e-8, abs=0)
