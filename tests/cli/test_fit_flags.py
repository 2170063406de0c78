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
    best = number(point["best"])
    assert (best in plain, best in asked) == (False, True)
    assert number(point["abs_limit"]) in plain


def test_a_model_gives_the_limit_on_g(cli):
    for command in (("fit", "ca-2024"), ("plan", "forecast", "example-ba")):
        found = cli(*command, "--mass", "1keV", "--model", "protophobic", "--json").json
        assert (found["boson_model"], found["coupling"]) == ("protophobic", "y_e y_n")
        (point,) = found["points"]
        assert point["g_limit"] == (-point["quoted_lower"]) ** 0.5
