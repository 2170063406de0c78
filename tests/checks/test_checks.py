from dataclasses import replace

import numpy as np
import pytest

from kingfit.catalogue.measurements import load
from kingfit.checks.findings import check
from kingfit.checks.overlap import shared_measurements
from kingfit.data import Dataset, Shift
from kingfit.formats.kifit_folder import read_kifit_folder


def strontium(*rows):
    return Dataset.from_shifts("Sr", (Shift("a", *row) for row in rows))


def anonymous(data):
    """The set with no names, sources or element, and every pair turned round."""
    shifts = (
        Shift(f"t{data.names.index(s.transition)}", s.reference, s.isotope, -s.value, s.error)
        for s in data.shifts
    )
    return Dataset("mine", tuple(shifts), data.masses, correlation=data.correlation)


def of_kind(data, kind):
    return [finding for finding in check(data).findings if finding.kind == kind]


@pytest.mark.parametrize(("gap", "expected"), [(8.9, []), (12.0, [4.0])])
def test_a_loop_is_open_beyond_three_sigma(gap, expected):
    data = strontium((84, 86, 100, 1), (88, 86, -250, 2), (84, 88, 350 + gap, 2))
    assert check(data).loops == 1
    assert [f.significance for f in of_kind(data, "loop")] == pytest.approx(expected)


def test_a_loop_within_one_source_is_found_beside_better_values():
    own = [(84, 86, 120, 10, "own"), (86, 88, 270, 10, "own"), (84, 88, 330, 10, "own")]
    better = [(84, 86, 100, 1, "better"), (86, 88, 250, 1, "better")]
    (finding,) = check(strontium(*own, *better)).findings
    assert finding.significance == pytest.approx(60 / np.sqrt(300))


def test_repeats_are_compared_in_either_direction_and_with_their_correlation():
    data = strontium((84, 86, 100, 3), (86, 84, -110, 3))
    assert (check(data).repeats, check(data).findings) == (1, ())
    (finding,) = check(replace(data, correlation=[[1, -0.875], [-0.875, 1]])).findings
    assert (finding.kind, finding.significance) == ("disagreement", pytest.approx(10 / 1.5))


def test_a_loop_of_levels_is_found_whatever_the_direction_of_its_pairs():
    data = load("ca-all").select(transitions=["732", "866", "397"], sources=["Chang", "Gebert"])
    turned = [
        replace(s, isotope=40, reference=s.isotope, value=-s.value) if s.transition == "866" else s
        for s in data.shifts
    ]
    expected = (849.534 + 4498.883 - 5347.6798354) / np.hypot(0.074, 0.080)
    for variant in (data, replace(data, shifts=turned)):
        result = check(variant)
        (finding,) = result.findings
        assert (result.loops, finding.kind, set(finding.pairs[0])) == (3, "loop", {40, 44})
        assert finding.significance == pytest.approx(expected)


def test_the_sources_that_are_known_to_disagree():
    found = of_kind(load("ca-all"), "disagreement")
    calcium = {(f.transition, f.pairs[0]): f.significance for f in found}
    assert calcium == pytest.approx({("729", (42, 40)): 4.92, ("397", (44, 40)): 3.37}, abs=0.01)
    worst = max(of_kind(load("yb-all"), "disagreement"), key=lambda f: f.significance)
    assert (worst.transition, round(worst.significance)) == ("411", 12)
    assert "Counts" in worst.message
    assert "Door" in worst.message


@pytest.mark.parametrize("name", ["ca-2024", "ca-2025", "yb-2022", "yb-2024"])
def test_the_named_sets_are_clean_until_flipped(name):
    data = load(name)
    assert check(data).findings == check(anonymous(data)).findings == ()
    flipped = check(anonymous(data).flipped())
    assert [f.kind for f in flipped.findings] == ["sign"] * len(data.names)
    assert [known for _, known in flipped.recognised] == [f"{data.element} {n}" for n in data.names]


def test_one_reversed_row_is_found_on_a_pair_that_nobody_tabulated():
    shifts = [Shift("blue", 44, 42, 423.8e6, 1e6), Shift("blue", 48, 44, -855.9e6, 1e6)]
    (finding,) = check(Dataset.from_shifts("Ca", shifts)).findings
    assert (finding.kind, finding.pairs) == ("sign", ((48, 44),))


def test_an_unknown_transition_has_no_sign_to_check():
    shifts = [Shift("new", 42, 40, -393.5e6, 1e5), Shift("new", 44, 40, -773.8e6, 1e5)]
    result = check(Dataset.from_shifts("Ca", shifts))
    assert (result.findings, result.recognised) == ((), ())


def test_values_that_count_twice_or_are_superseded():
    assert len(of_kind(anonymous(load("Ca24min")), "counted_twice")) == 3
    assert len(of_kind(strontium((84, 86, 100, 1), (86, 84, -100, 1)), "counted_twice")) == 1
    (finding,) = check(anonymous(load("Camin"))).findings
    assert (finding.kind, finding.pairs) == ("set_aside", ((40, 48),))


def test_shared_measurements_ignore_names_direction_and_sign():
    shared = shared_measurements(
        anonymous(load("Ca24min")).flipped(), load("Ca_WT_Aarhus_PTB_2024")
    )
    assert [(s.second.transition, s.derived) for s in shared] == (
        [("729", False)] * 3 + [("DD", False)] * 3
    )
    mine = strontium((84, 86, 100.1, 1), (84, 88, 200.2, 1))
    assert len(shared_measurements(mine, anonymous(mine))) == 2


def test_a_derived_value_shares_the_measurement_that_it_rests_on():
    chang = load("ca-all").select(transitions=["732", "393"])
    rounded = Dataset.from_shifts("Ca", [Shift("fine", 40, 42, -3519910, 9.7)])
    for first, count in ((anonymous(load("Ca24min")), 3), (rounded, 1)):
        shared = shared_measurements(first, chang)
        assert [(s.second.transition, s.derived) for s in shared] == [("732", True)] * count
        assert len(shared_measurements(chang, first)) == count


@pytest.mark.parametrize(
    ("first", "second"),
    [("ca-2024", "ca-2025"), ("Ca24min", "Ca_PTB_2015"), ("yb-2022", "Yb_PTB_MPIK_2024")],
)
def test_independent_sets_share_nothing(first, second):
    assert shared_measurements(anonymous(load(first)), anonymous(load(second))) == ()


def test_a_chance_agreement_of_two_sources_is_not_shared():
    first, second = strontium((84, 86, 100, 1, "one")), strontium((84, 86, 100, 3, "two"))
    assert shared_measurements(first, second) == ()


def test_kifits_folders(reference):
    def folder(name):
        return read_kifit_folder(reference / "kifit_data" / name)

    assert len(of_kind(folder("Ca_WT_Aarhus_PTB_2024"), "sign")) == 4
    assert check(folder("Ca_PTB_2015").flipped()).findings == ()
    assert check(folder("Yb_Kyoto_MIT_GSI_2022")).findings == ()
    assert len(shared_measurements(folder("Ca24min"), folder("Ca_WT_Aarhus_PTB_2024"))) == 6
    # Two of these differ from the paper's table in their last digit.
    assert len(shared_measurements(folder("Yb_Kyoto_MIT_GSI_2022"), load("yb-2022"))) == 20
