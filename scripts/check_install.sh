#!/usr/bin/env bash
# Install the committed project from a wheel and from its git URL, for each Python named, and
# run the global analysis from an empty folder, with no display and only the package on the PATH.
# Then run the quick tests on the oldest release of each dependency that pyproject.toml allows.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone --quiet "$project" "$work/clone"

for python in "${@:-python3}"; do
    for kind in wheel git; do
        place=$(mktemp -d "$work/XXXXXX")
        "$python" -m venv "$place/venv"
        pip=("$place/venv/bin/python" -m pip --quiet)
        if [ "$kind" = wheel ]; then
            "${pip[@]}" wheel --no-deps --wheel-dir "$place/dist" "$work/clone"
            "${pip[@]}" install "$place"/dist/*.whl
        else
            "${pip[@]}" install "git+file://$project"
        fi
        mkdir "$place/empty"
        (cd "$place/empty" && env -i HOME="$place" PATH="$place/venv/bin" kingfit run >"$place/summary")
        for file in results.json report.html exclusion.pdf exclusion.png; do
            test -s "$place/empty/results/$file"
        done
        echo "$("$python" --version), $kind: $(grep -m 1 'For a boson' "$place/summary")"
    done
done

"$work/clone/scripts/check_floors.sh"
