"""`kingfit coefficients` computes X and F; `import-coefficients` converts another code's."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from kingfit.cli import options
from kingfit.cli.help import PlainCommand
from kingfit.cli.output import progress_bar, show, show_file, tell
from kingfit.errors import InputError

TABLE_NAME = "coefficients.csv"


def register(app: Typer) -> None:
    app.command("coefficients", cls=PlainCommand)(coefficients)
    app.command("import-coefficients", cls=PlainCommand)(import_coefficients)


def coefficients(
    species: Annotated[str, Argument(metavar="SPECIES", help="As in Ca+, CaII, Yb or Ca15+.")],
    transitions: Annotated[
        list[str],
        Argument(
            metavar="TRANSITION...",
            help="lower:upper, as in 4s:3d5/2 or '5s2 1S0:5s5p 3P0'. Name it with 729=4s:3d5/2.",
        ),
    ],
    theory: Annotated[
        str | None,
        Option(
            "--theory",
            metavar="NAME",
            help="dhf, relaxed, brueckner, ccsd, dhf+mbpt, ci or ci+mbpt. Default: the best.",
        ),
    ] = None,
    mass: options.Mass = None,
    radius: Annotated[
        float | None,
        Option(
            "--radius",
            metavar="X",
            help="Nuclear rms radius in fm. Default: that of a common isotope.",
        ),
    ] = None,
    breit: Annotated[
        bool | None,
        Option(
            "--breit/--no-breit",
            help="Include the Breit interaction. Default: for highly charged ions only.",
        ),
    ] = None,
    point_source: Annotated[
        bool, Option("--point-source", help="Let the boson come from a point, not the nucleus.")
    ] = False,
    fresh: Annotated[
        bool, Option("--fresh", help="Solve anew, without the shipped tables and the cache.")
    ] = False,
    workers: options.Workers = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Compute the energy, field shift F, mass shift K and the boson's X(m) of transitions."""
    from kingfit.atomic import compute_coefficients
    from kingfit.base.files import prepare_folder, strict_json, write_together
    from kingfit.base.units import mass_in_ev
    from kingfit.parallel.pool import available_cores

    masses = sorted({mass_in_ev(text) for text in mass or ()})
    if out is not None:
        prepare_folder(out)
    with progress_bar(f"Solving {species}") as progress:
        whole = compute_coefficients(
            species,
            transitions,
            theory=theory,
            rms_radius=radius,
            workers=workers or available_cores(),
            progress=progress,
            use_cache=not fresh,
            breit=breit,
            point_source=point_source,
        )
    result = whole.at(masses) if masses else whole
    if out is not None:
        from kingfit.formats.coefficient_table import coefficient_table_text
        from kingfit.presentation.figures.coefficients import plot_coefficients
        from kingfit.presentation.figures.style import render_all

        # The table keeps every mass, since the correction to the slopes needs the highest.
        files: dict[str, str | bytes] = {
            "csv": coefficient_table_text(whole.coefficients),
            "json": strict_json(result.as_dict()),
            **render_all(plot_coefficients(whole.coefficients)),
        }
        write_together({(out / TABLE_NAME).with_suffix(f".{kind}"): files[kind] for kind in files})
        tell(f"wrote {TABLE_NAME}, coefficients.json and coefficients.pdf, .svg and .png in {out}")
    show(result, as_json=as_json)


def import_coefficients(
    table: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="mass_eV, then X or D of each transition; or mass_eV, lambda, then energies.",
        ),
    ],
    convention: Annotated[
        str,
        Option(
            "--convention",
            metavar="NAME",
            help="alpha: V = exp(-mr)/r in atomic units. yy: V = hbar c exp(-mr)/(4 pi r).",
        ),
    ],
    potential: Annotated[
        str,
        Option(
            "--potential", metavar="NAME", help="attractive or repulsive, for a positive strength."
        ),
    ],
    unit: Annotated[
        str, Option("--unit", metavar="NAME", help="Of the values: Hz, eV, hartree, cm^-1, GHz...")
    ],
    transition: Annotated[
        list[str] | None,
        Option(
            "--transition",
            metavar="NAME",
            help="NAME=LOWER:UPPER, if the columns are levels; repeatable.",
        ),
    ] = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Convert the results of another code (AMBiT, GRASP) to a table for --coefficients."""
    import math

    from kingfit.base.files import strict_json, write_atomically
    from kingfit.base.leftovers import figure_names, warn_of_leftovers
    from kingfit.formats import other_codes
    from kingfit.formats.coefficient_table import coefficient_table_text

    converted = other_codes.import_coefficients(
        table,
        convention=convention,
        potential=potential,
        unit=unit,
        transitions=_level_pairs(transition or []),
    )
    text = coefficient_table_text(converted)
    if out is not None:
        write_atomically(out / TABLE_NAME, text, inputs=[table])
        warn_of_leftovers(out, ["coefficients.json", *figure_names("coefficients")], [table])
        tell(f"wrote {out / TABLE_NAME}")
    if as_json:
        columns = [
            {"name": name, "X_Hz": [None if math.isnan(x) else x for x in column]}
            for name, column in zip(converted.transitions, converted.values.T.tolist(), strict=True)
        ]
        document = {"mass_eV": converted.mediator_masses.tolist(), "transitions": columns}
        show_file(strict_json(document))
    elif out is None:
        show_file(text)


def _level_pairs(texts: list[str]) -> dict[str, tuple[str, str]]:
    from kingfit.cli.values import name_and_value

    pairs: dict[str, tuple[str, str]] = {}
    for text in texts:
        name, levels = name_and_value(text)
        lower, _, upper = (part.strip() for part in levels.partition(":"))
        if not (lower and upper):
            raise InputError(f"--transition {text!r}: write NAME=LOWER:UPPER, with two columns")
        if (name or levels) in pairs:
            raise InputError(f"--transition {text!r}: the name is used twice")
        pairs[name or levels] = lower, upper
    return pairs
