"""The released names, parameters and flags. They may grow, and must never shrink or change."""

import dataclasses
import inspect
import pkgutil
import re
from pathlib import Path

import typer

import kingfit
import kingfit.kifit
import kingfit.planning
from kingfit.cli.main import app
from tests.mock import mock

PINNED = Path(__file__).with_name("public_interface.txt")
OTHER_PATHS = {
    "kingfit.atomic": ["compute_coefficients"],
    "kingfit.catalogue.electronic": ["printed_coefficients", "printed_factors"],
    "kingfit.catalogue.measurements": ["citations", "load", "names"],
    "kingfit.checks": ["check", "shared_measurements"],
    "kingfit.formats.coefficient_table": ["coefficient_table_text", "read_coefficients"],
    "kingfit.formats.other_codes": ["import_coefficients"],
    "kingfit.formats.tables": ["read_table", "table_text"],
    "kingfit.methods.checks": ["check"],
    "kingfit.methods.overlap": ["shared_measurements"],
}


def _parameters(function):
    found = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in found]
    positional = [p for p in bare if p.kind != p.KEYWORD_ONLY]
    return [f"{n}:{p}" for n, p in enumerate(positional)] + [
        str(p) for p in bare if p not in positional
    ]


def _python_names():
    offered = {m.__name__: m.__all__ for m in (kingfit, kingfit.kifit, kingfit.planning)}
    for module, names in (offered | OTHER_PATHS).items():
        for name in names:
            value, label = pkgutil.resolve_name(f"{module}:{name}"), f"{module}.{name}"
            parts = []
            if inspect.isfunction(value):
                parts = _parameters(value)
            elif inspect.isclass(value):
                own = [c for c in value.__mro__ if c.__module__.startswith("kingfit")]
                members = {member for c in own for member in vars(c)}
                members |= set(getattr(value, "model_fields", ()))
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                ordered = [field.name for field in fields]
                parts = [f"{n}:{field}" for n, field in enumerate(ordered)]
                parts += sorted(
                    m for m in members - set(ordered) if not m.startswith(("_", "model_"))
                )
            yield label, parts


def _commands(command, label):
    flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
    yield label, [flag for flag in flags if flag.startswith("-")]
    for name, below in getattr(command, "commands", {}).items():
        yield from _commands(below, f"{label} {name}")


def interface():
    found = [*_python_names(), *_commands(typer.main.get_command(app), "kingfit")]
    return [" | ".join([label, *parts]) for label, parts in found]


def test_the_interface_is_the_pinned_one():
    """To release an addition, run `python -m tests.test_public_interface`."""
    assert interface() == PINNED.read_text().splitlines()


def test_the_manual_imports_only_public_names():
    public = {line.split(" | ")[0] for line in PINNED.read_text().splitlines()}
    root = Path(__file__).parents[1]
    for page in (root / "README.md", *root.glob("docs/*.md"), *root.glob("examples/*")):
        for module, names in re.findall(r"from (kingfit[\w.]*) import ([\w, ]+)", page.read_text()):
            for name in names.split(", "):
                path = f"{module}.{name}"
                assert any(f"{known}.".startswith(f"{path}.") for known in public), page.name


def test_results_print_as_text_and_as_tables_in_jupyter():
    data = dataclasses.replace(mock("abc", seed=1), name="<b>")
    for method in (kingfit.fit_line, kingfit.fit, kingfit.algebraic, kingfit.decompose):
        result = method(data)
        assert "<b>" in repr(result)
        assert "&lt;b&gt;" in result._repr_html_()
        assert "<table>" in result._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_the_other_experiments_can_be_left_out_of_a_fit_s_plot():
    bound = kingfit.fit("ca-2024", [1, 1e3, 1e4])
    assert "H/D" in str(bound.plot().caption)
    assert "H/D" not in str(bound.plot(shipped_limits=False).caption)


def pin_additions():
    """Write today's interface to public_interface.txt, unless it lacks something that is pinned."""
    lines = interface()
    today = {line.split(" | ")[0]: set(line.split(" | ")) for line in lines}
    for line in PINNED.read_text().splitlines():
        label, *parts = line.split(" | ")
        if lost := {label, *parts} - today.get(label, set()):
            raise SystemExit(f"{label} has lost {', '.join(sorted(lost))}")
    PINNED.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    pin_additions()
