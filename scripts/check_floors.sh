#!/usr/bin/env bash
# Run the quick tests, or those named, on the oldest release of each dependency that pyproject.toml
# allows. Those have wheels for Python 3.11, which OLDEST_PYTHON names.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH

"${OLDEST_PYTHON:-python3.11}" -m venv "$work/venv"
export PATH="$work/venv/bin:$PATH"
python - >"$work/floors.txt" <<'PYTHON'
import pathlib, tomllib
project = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["cluster"]:
    assert ">=" in requirement, f"{requirement} has no floor"
    print(requirement.replace(">=", "=="))
PYTHON
python -m pip install --quiet --constraint "$work/floors.txt" ".[cluster]" \
    astropy hypothesis mpmath openpyxl pandas pytest

quick=(tests/data tests/formats tests/kifit/test_outputs.py tests/methods/bound/test_fit.py)
quick+=(tests/{base,parallel,cli/test_commands.py,test_loading.py,presentation/test_{plots,png,small_fonts}.py})
# Old releases use what the newest releases of their own dependencies have deprecated.
pytest --quiet -p no:cacheprovider -W ignore::DeprecationWarning "${@:-${quick[@]}}"
echo "the floors hold: $(tr '\n' ' ' <"$work/floors.txt")"
