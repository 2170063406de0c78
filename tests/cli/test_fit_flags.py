"""The flags of `kingfit fit` that undo a declared source, and that ask for a poor fit's value."""

from kingfit.base.summary import number

FIT = ("fit", "ca-global", "--mass", 1)


def test_a_declared_source_can_be_withdrawn(cli):
    bases = [
        cli(*FIT, "--spurions", 1, *flags, "--json").json["points"][0]["basis"]
        for flags in ([], ["--no-unexplained"])
    ]
    assert bases == ["unexplained", "interval"]


def test_a_poor_fits_best_value_is_printed_only_if_asked_for(cli):
    (point,) = cli(*FIT, "--json").json["points"]
    assert point["verdict"] == "poor_fit"
    plain, asked = cli(*FIT).out, cli(*FIT, "--best-fit").out
    assert "(--best-fit)" in plain
    for value in (number(point["best"]), number(point["abs_limit"])):
        assert (value in plain, value in asked) == (False, True)
