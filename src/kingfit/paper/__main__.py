"""python -m kingfit.paper [--out DIR] [--quick]"""

import argparse
import sys
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from kingfit.base.files import prepare_folder, strict_json, write_atomically
from kingfit.errors import KingfitError


def reproduce(out: Path, *, quick: bool) -> None:
    """Write each figure as PDF and PNG, and each table as text and JSON. Tables are printed too."""
    # Worker processes import this module again, and need none of these.
    from kingfit.paper import appendices, comparison, monte_carlo, old_chi2, symmetry
    from kingfit.paper.exhibits import Numbers
    from kingfit.presentation.figures.style import save_figure

    prepare_folder(out)
    for stem, exhibit in chain(
        appendices.exhibits(),
        old_chi2.exhibits(),
        symmetry.exhibits(),
        comparison.exhibits(quick=quick),
        monte_carlo.exhibits(quick=quick),
    ):
        if isinstance(exhibit, Numbers):
            text = exhibit.summary.as_text() + "\n"
            write_atomically(out / f"{stem}.txt", text)
            write_atomically(out / f"{stem}.json", strict_json(exhibit.values))
            print(text, flush=True)
        else:
            save_figure(exhibit, out / stem, ("pdf", "png"))
        print(f"wrote {out / stem}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m kingfit.paper",
        description="Redraw the figures and tables of arXiv:2506.07303.",
    )
    parser.add_argument(
        "--out", type=Path, default=Path("results/paper"), metavar="DIR", help="(results/paper)"
    )
    parser.add_argument(
        "--quick", action="store_true", help="few Monte Carlo samples and masses: only a trial"
    )
    options = parser.parse_args(arguments)
    try:
        reproduce(options.out, quick=options.quick)
    except KingfitError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
