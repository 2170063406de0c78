"""One declaration of an option gives the keyword, the flag and the key of an analysis file.

The tests take every option from that declaration, so a new one is covered as soon as it is there.
"""

import inspect
import re
from pathlib import Path

import pytest
import tomli_w
import typer

import kingfit
import kingfit.kifit
from kingfit import InputError, KingfitWarning, NuclearTerm, planning
from kingfit.analysis.specification import ANALYSIS, DATA_KEYS, read_analysis
from kingfit.cli.main import app
from kingfit.options import OPTIONS, flags_of
from kingfit.options.keywords import with_defaults
from kingfit.options.vocabulary import Kind, Use

FUNCTIONS = {
    kingfit.load: ["ca-2024"],
    kingfit.fit_line: ["ca-2024"],
    kingfit.radii: ["ca-2024"],
    kingfit.decompose: ["ca-2024"],
    kingfit.fit: ["ca-2024"],
    kingfit.run: ["ca-2024"],
    kingfit.algebraic: ["ca-2024"],
    kingfit.coverage: ["ca-2024", [0.0], 100],
    kingfit.kifit.Runner: [kingfit.kifit.RunParams(element_list=["ca-2024"])],
    planning.mock: ["ca-2024"],
    planning.forecast: ["ca-2024"],
    planning.sensitivity: ["ca-2024"],
    planning.error_budget: ["ca-2024", "1 keV"],
    planning.next_steps: ["ca-2024", "1 keV"],
}
# These released parameters have the name of an option, and another meaning.
OWN_PARAMETERS = {planning.mock: {"unexplained"}, planning.next_steps: {"transitions", "isotopes"}}
COMMANDS = {
    "run DATA": Use.ANALYSIS,
    "line DATA": Use.LINE,
    "decompose DATA": Use.DECOMPOSITION,
    "radii DATA": Use.RADII,
    "fit DATA": Use.PROFILE_FIT,
    "algebraic DATA": Use.FORMULAS,
    "coverage DATA": Use.PROFILE_FIT,
    "kifit --element_list DATA": Use.MONTE_CARLO,
    "data show DATA": Use.ALL,
    "data check DATA": Use.ALL,
    "data convert DATA new.toml": Use.ALL,
    "plan sensitivity DATA": Use.PLANNING,
    "plan mock DATA": Use.PLANNING,
    "plan forecast DATA": Use.PROFILE_FIT,
    "plan next DATA": Use.PLANNING,
    "plan budget DATA": Use.PROFILE_FIT,
}
WITH_FLAGS = [keyword for keyword in OPTIONS if OPTIONS[keyword].kind is not Kind.PYTHON_ONLY]
STRONTIUM = "transition,A,A_ref,shift,error\n" + "".join(
    f"{name},{a},88,{slope * value + 0.01 * (a == 86)},0.02\n"
    for name, slope in (("689", 1.0), ("698", 0.99))
    for a, value in ((84, -351.5), (86, -163.8), (90, 206.2))
)


class ArrivedError(Exception):
    """Stops `load` at its first step, and carries the options that it was given."""


@pytest.fixture
def arriving(monkeypatch):
    def stop(options):
        raise ArrivedError(options)

    def options_from(call, *arguments, **keywords):
        with pytest.raises(ArrivedError) as stopped:
            call(*arguments, **keywords)
        return stopped.value.args[0]

    monkeypatch.setattr("kingfit.loading.with_defaults", stop)
    return options_from


def sample(keyword, folder):
    """One value of an option: as words of a command, in a TOML file, and as `load` must get it."""
    option, flag = OPTIONS[keyword], f"--{flags_of(keyword)[0].name}"
    text, path = option.example, str(folder / "a.csv")
    name, _, value = text.partition("=")
    term = NuclearTerm.second_order_mass_shift()
    return {
        Kind.SWITCH: ([flag], True, True),
        Kind.RESCALE: ([flag], True, True),
        Kind.COUNT: ([flag, "2"], 2, 2),
        Kind.TEXT: ([flag, text], text, text),
        Kind.QUANTITY: ([flag, text], text, text),
        Kind.TEXTS: ([flag, text], [text], [text]),
        Kind.TEXT_BY_NAME: ([flag, text], {name: value}, {name: value}),
        Kind.QUANTITY_BY_NAME: ([flag, text], {name: value}, {name: value}),
        Kind.FILE: ([flag, path], "a.csv", path),
        Kind.FILES: ([flag, path], ["a.csv"], [path]),
        Kind.TERMS: ([flag, "mass2"], [{"nuclear": term.name}], [term]),
    }[option.kind]


def words_of(command):
    return re.split(r" DATA| --", command)[0].split()


def test_the_lists_above_hold_all_that_takes_a_source():
    for module in (kingfit, kingfit.kifit, planning):
        for function in (getattr(module, name) for name in module.__all__):
            if inspect.isfunction(function):
                first = next(iter(inspect.signature(function).parameters.values()))
                assert ("PathLike" in str(first.annotation)) == (function in FUNCTIONS), function

    def with_data_flags(command, path):
        if any("--flip" in parameter.opts for parameter in command.params):
            yield path
        for name, below in getattr(command, "commands", {}).items():
            yield from with_data_flags(below, [*path, name])

    found = with_data_flags(typer.main.get_command(app), [])
    assert sorted(found) == sorted(map(words_of, COMMANDS))


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_every_function_offers_every_option(arriving, function):
    given = {key: object() for key in OPTIONS if key not in OWN_PARAMETERS.get(function, ())}
    assert arriving(function, *FUNCTIONS[function], **given) == given
    assert set(given) <= set(inspect.signature(function).parameters)
    documented = function.__init__ if inspect.isclass(function) else function
    manual = " ".join(documented.__doc__.split())
    assert all(f"{key}: {OPTIONS[key].help}" in manual for key in given)


@pytest.mark.parametrize(("command", "use"), COMMANDS.items())
def test_every_command_takes_every_option(arriving, cli, tmp_path, command, use):
    # A bound is refused for an unweighted set before the set is read.
    keywords = [k for k in WITH_FLAGS if k != "unweighted" or OPTIONS[k].bears_on & use]
    if "convert" in command:
        keywords.remove("unweighted")  # the flags about X make it ask for an X
    flags = [word for keyword in keywords for word in sample(keyword, tmp_path)[0]]
    arrived = arriving(cli, *command.replace("DATA", "ca-2024").split(), *flags)
    assert {k: arrived[k] for k in keywords} == {k: sample(k, tmp_path)[2] for k in keywords}


@pytest.mark.parametrize(("command", "use"), COMMANDS.items())
def test_a_command_s_help_has_the_options_that_bear_on_it(cli, command, use):
    shown = set(re.findall(r"^\W \s*--([\w-]+)", cli(*words_of(command), "--help").out, re.M))
    for keyword in WITH_FLAGS:
        for flag in flags_of(keyword):
            assert (flag.name in shown) == bool(OPTIONS[keyword].bears_on & use), flag.name


def test_kifit_has_no_use_for_an_axis_shift(cli):
    assert "--axis-shift" in cli("radii", "--help").out
    assert "--axis-shift" not in cli("kifit", "--help").out
    assert "--x-error" not in cli("radii", "--help").out


def test_an_analysis_file_offers_every_option_that_applies(arriving, tmp_path):
    keywords = [keyword for keyword in WITH_FLAGS if keyword != "unweighted"]
    entry = {"source": "ca-2024"} | {keyword: sample(keyword, tmp_path)[1] for keyword in keywords}
    document = {"format": ANALYSIS.name, "version": ANALYSIS.version, "data": [entry]}
    path = tmp_path / "analysis.toml"
    path.write_text(tomli_w.dumps(document))
    assert arriving(read_analysis, path) == {k: sample(k, tmp_path)[2] for k in keywords}


def test_an_analysis_file_keeps_its_released_keys():
    in_version_2 = """
        element unit flip add transitions isotopes sources reference spurions unexplained terms
        coefficients levels x_error rescale drop error common_syst syst_offset isotope_masses
        field_shift mass_shift factor_correlation axis_shift computed_factors atomic_masses
        known_radii common_radius_error
    """
    assert set(in_version_2.split()) <= set(DATA_KEYS)


def test_the_manual_names_every_key_of_an_analysis_file():
    manual = (Path(__file__).parents[1] / "docs" / "analyses.md").read_text(encoding="utf-8")
    assert [key for key in DATA_KEYS if not re.search(rf"`(\[\[data\.)?{key}\b", manual)] == []


def test_load_looks_at_every_option(monkeypatch):
    looked_at = set()

    class Watched(dict):
        def __getitem__(self, keyword):
            looked_at.add(keyword)
            return super().__getitem__(keyword)

    monkeypatch.setattr("kingfit.loading.with_defaults", lambda o: Watched(with_defaults(o)))
    kingfit.load("ca-2024")
    assert looked_at == set(OPTIONS)


@pytest.mark.parametrize(
    ("function", "keyword", "meant"),
    [
        (kingfit.load, "elment", "element"),
        (kingfit.fit_line, "transition", "transitions"),
        (kingfit.fit, "sigma", "sigmas"),
    ],
)
def test_an_unknown_keyword_is_refused_with_the_nearest_one(function, keyword, meant):
    message = rf"{function.__name__}\(\): unknown keyword '{keyword}'; did you mean '{meant}'"
    with pytest.raises(TypeError, match=message):
        function("ca-2024", **{keyword: 1})


@pytest.fixture
def strontium(tmp_path):
    (tmp_path / "sr.csv").write_text(STRONTIUM)
    return tmp_path / "sr.csv"


def test_a_function_given_options_equals_one_given_the_loaded_set(strontium):
    loaded = kingfit.load(strontium, element="Sr", unit="MHz", reference="698")
    direct = kingfit.fit_line(strontium, element="Sr", unit="MHz", reference="698")
    assert direct.as_dict() == kingfit.fit_line(loaded).as_dict()


def test_among_several_sets_an_option_goes_where_the_flag_would(strontium, tmp_path):
    (tmp_path / "x.csv").write_text("mass_eV,689,698\n1,1e15,2e15\n1e3,1e14,3e14\n")
    own = {"element": "Sr", "unit": "MHz", "flip": True, "coefficients": tmp_path / "x.csv"}
    apart = kingfit.fit(["ca-2024", kingfit.load(strontium, **own)], "1 keV")
    assert kingfit.fit(["ca-2024", strontium], "1 keV", **own).points == apart.points


def test_among_several_sets_no_option_is_guessed_at_or_lost(strontium):
    with pytest.raises(InputError, match="`drop` is for a single data set"):
        kingfit.fit(["ca-2024", "yb-2024"], drop=48)
    with pytest.raises(InputError, match="unclear which sets `flip` is for"):
        kingfit.fit([kingfit.load("ca-2024"), strontium], flip=True)
    with pytest.raises(KingfitWarning, match="`flip` has no effect"):
        kingfit.fit(["ca-2024", "yb-2024"], flip=True)
    with pytest.raises(InputError, match="give spurions to `mock` instead"):
        planning.forecast(planning.mock("example-ca"), spurions=1)


def test_an_option_may_be_a_generator():
    whole = kingfit.load("ca-2024", solve=False)
    fewer = kingfit.load("ca-2024", solve=False, drop=(a for a in [46]))
    assert set(whole.isotopes) - set(fewer.isotopes) == {46}


def test_the_command_names_the_flag_that_has_no_effect_unless_a_file_is_missing(cli):
    flags = "--common-syst", "source", "--mass", 1
    assert "(--common-syst) has no effect" in cli("fit", "Camin", "Ca24min", *flags).err
    misspelt = cli("fit", "Camin", "mine.csv", *flags).err
    assert "no such file" in misspelt
    assert "no effect" not in misspelt
