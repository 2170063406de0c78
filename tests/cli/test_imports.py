"""On a small table, a command's time goes mostly to imports: these are the ones that it avoids."""

import subprocess
import sys

import pytest

SCRIPT = """
import atexit, sys
atexit.register(lambda: open("modules.txt", "w").write(" ".join(sys.modules)))
from kingfit.cli.main import main
main()
"""
TABLE = """transition,A,A_ref,shift_MHz,error_MHz
blue,42,40,425.7,0.1
blue,44,40,849.5,0.1
blue,48,40,1705.4,0.1
red,42,40,-2350.0,0.1
red,44,40,-4498.9,0.1
red,48,40,-8297.8,0.1
"""
SLOW = {"kingfit.atomic", "kingfit.planning", "scipy", "matplotlib", "jinja2", "loky", "pandas"}
FACTORS = ["--field-shift", "blue=-285(3)", "--mass-shift", "blue=-409(1)"]


@pytest.mark.parametrize("command", [["line"], ["radii", *FACTORS]], ids=["line", "radii"])
def test_a_small_table_needs_no_slow_import(tmp_path, command):
    (tmp_path / "ca.csv").write_text(TABLE)
    arguments = [sys.executable, "-c", SCRIPT, *command, "ca.csv", "--element", "Ca"]
    subprocess.run(arguments, cwd=tmp_path, capture_output=True, check=True)
    imported = set((tmp_path / "modules.txt").read_text().split())
    assert "kingfit.engine.network" in imported
    assert not imported & SLOW
