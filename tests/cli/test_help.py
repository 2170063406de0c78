"""The help's relabelling of Typer's parameters cannot break a command."""

import pytest
from typer.core import TyperOption
from typer.main import get_command

from kingfit.cli.main import app


@pytest.fixture
def renamed_in_typer(monkeypatch):
    """Typer as it would be if the method that labels a parameter had another name."""
    owner = next(kind for kind in TyperOption.__mro__ if "display_type" in vars(kind))
    monkeypatch.setattr(owner, "type_label", owner.display_type, raising=False)
    monkeypatch.delattr(owner, "display_type")
    for kind in (owner, TyperOption):
        monkeypatch.setattr(kind, "display_type_rich", lambda self, ctx: self.type_label(ctx))


@pytest.mark.usefixtures("renamed_in_typer")
@pytest.mark.parametrize("words", ["data list", "--help", "line --help"])
def test_a_rename_in_typer_breaks_no_command(cli, words):
    outcome = cli(*words.split())
    assert outcome.code == 0
    assert outcome.out


def test_every_flag_that_takes_a_value_shows_what_kind():
    commands = [get_command(app)]
    for command in commands:
        commands += getattr(command, "commands", {}).values()
        for option in command.params:
            if isinstance(option, TyperOption) and not option.is_flag:
                assert option.metavar, (command.name, option.opts)
