"""Columns of <r^4> and of polarisabilities, beside the shifts or in a table of their own."""

import pytest

import kingfit
from kingfit import InputError, KingfitWarning
from kingfit.formats.tables.headings import heading

SHIFTS = "pair,a (MHz),{}\n42-40,425.7(1),{}\n44-42,423.8(1),{}\n"


@pytest.fixture
def read(tmp_path):
    def load(text, **options):
        (tmp_path / "ca.csv").write_text(text, encoding="utf-8")
        return kingfit.load(tmp_path / "ca.csv", element="Ca", **options)

    return load


@pytest.mark.parametrize(
    ("title", "role", "name"),
    [
        ("r4 (fm^4)", "r4", ""),
        ("<r^4> Skyrme [fm4]", "r4", "Skyrme"),
        ("δ⟨r⁴⟩ (fm⁴)", "dr4", ""),
        (r"$\delta\langle r^4\rangle$ (fm$^4$)", "dr4", ""),
        ("dr4_fm4", "dr4", ""),
        ("alpha_D (fm^3)", "polarisability", ""),
        ("dipole polarizability RPA (fm**3)", "polarisability", "RPA"),
        ("δα_D (fm³)", "dpolarisability", ""),
        ("r4 soft error (fm^4)", "error", "soft"),
        ("r4 (MHz)", "named", "r4"),
        ("polarisability", "named", "polarisability"),
    ],
)
def test_headings(title, role, name):
    assert (heading(title).role, heading(title).name) == (role, name)


def test_changes_on_a_chain_of_pairs_add_up_with_their_errors(read):
    text = SHIFTS.format("dr4 (fm^4),error", "6.5,0.3", "2.5,0.4")
    (model,) = read(text).nuclear_models
    values, modes = model.on([40, 42, 44])
    assert (model.name, model.quantity, values.tolist()) == ("ca", "r4", [0, 6.5, 9])
    assert modes[2].tolist() == [0.3, 0.4]
    assert read(text, flip=True).nuclear_models[0].on([40, 44])[0].tolist() == [0, -9]


def test_a_column_can_be_given_the_role(read):
    data = read(SHIFTS.format("Skyrme (fm^4)", 6.5, 2.5), columns={"Skyrme (fm^4)": "dr4"})
    assert [(model.name, model.quantity) for model in data.nuclear_models] == [("Skyrme", "r4")]


def test_a_faulty_model_beside_the_shifts_is_a_warning(read):
    with pytest.warns(KingfitWarning, match="nuclear models are not used.*must be in fm"):
        assert not read(SHIFTS.format("dr4 (fm^4)", 6.5, 1e9)).nuclear_models


def test_a_table_of_its_own_gives_no_known_radii_and_only_its_element():
    table = {"A": ["40Ca", "42Ca", "88Sr"], "r4 (fm^4)": [200, 207, 450], "R (fm)": ["3.5(1)"] * 3}
    data = kingfit.load("ca-2025", nuclear_models=table)
    assert [own.isotope for own in data.nuclear_models[0].values] == [40, 42]
    assert not data.known_radii


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"A": [40, 42], "mine": [200.5, 207.5]}, "if 'mine' holds <r\\^4>"),
        ({"A": [40, 40], "r4 (fm^4)": [200, 207]}, "gives some r4 twice"),
        ({"A": ["88Sr"], "r4 (fm^4)": [450]}, "Ca"),
    ],
)
def test_a_table_of_its_own_must_hold_a_model(table, message):
    with pytest.raises(InputError, match=message):
        kingfit.load("ca-2025", nuclear_models=table)
