"""The library advises in terms of the physics; only the command speaks of flags."""

import ast
import re
from pathlib import Path

import pytest
import typer

import kingfit
from kingfit.cli.main import app

SOURCE = Path(kingfit.__file__).parent
# These parse a command line of their own, or hold the flag of each remedy.
COMMAND_LINES = ("base/remedies.py", "cli/", "paper/__main__.py", "montecarlo/settings.py")


def test_no_text_of_the_library_names_a_flag():
    for file in SOURCE.rglob("*.py"):
        if not file.relative_to(SOURCE).as_posix().startswith(COMMAND_LINES):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    assert not re.search(r"(?<![\w-])--[a-z]{3}", node.value), (file, node.lineno)


def test_no_f_string_loses_a_remedy_or_puts_a_users_text_into_a_template():
    for file in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FormattedValue):
                assert not ast.unparse(node.value).startswith("remedies."), (file, node.lineno)
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "phrase":
                for inner in ast.walk(node.args[0]):
                    if isinstance(inner, ast.FormattedValue):
                        assert ast.unparse(inner.value).isupper(), (file, node.lineno)


def test_the_command_adds_the_flag_that_the_library_leaves_out(cli):
    assert "--" not in kingfit.fit_line("yb-2024").goodness()
    assert "one more spurion, 1 in all (--spurions 1)" in cli("line", "yb-2024").out
    formula = cli("algebraic", "yb-2024", "--method", "kp", "--mass", "1keV", "--samples", 50)
    assert "use the profile fit (kingfit fit)" in formula.out


def _paths(command, path=()):
    yield path
    for name, below in getattr(command, "commands", {}).items():
        yield from _paths(below, (*path, name))


@pytest.mark.parametrize("path", list(_paths(typer.main.get_command(app))), ids=" ".join)
def test_help_shows_no_python_type(cli, path):
    shown = cli(*path, "--help")
    assert "Usage" in shown.out
    assert not re.search(r"<(bool|int|float|str|list|path)", shown.out, re.I)
