"""The wording of a comparison of transitions."""

from kingfit.base.summary import Summary, Table, number
from kingfit.base.units import format_mass
from kingfit.methods.bound.result import representative
from kingfit.planning.choices import Sensitivity, ranked
from kingfit.presentation.wording import glossary

_MOST_COLUMNS = 6
_COLUMNS = (
    "The bend that a boson causes is the product of an electronic factor, from the transitions' F "
    "and X, and a nuclear one, from the isotopes. At a blind mass the electronic factor is zero."
)


def summary(result: Sensitivity) -> Summary:
    bound = f"expected {result.sigmas:g} sigma bound"
    ranking = Table(
        (
            "transitions",
            bound,
            f"electronic ({result.electronic_unit})",
            f"nuclear ({result.nuclear_unit})",
            "blind at",
        ),
        tuple(
            (
                choice.label,
                number(choice.expected[0], "no limit"),
                number(choice.electronic[0]),
                number(choice.nuclear),
                ", ".join(map(format_mass, choice.blind_masses_eV)) or "-",
            )
            for choice in result.choices
        ),
    )
    parts: list[str | Table] = [f"Ranked at {format_mass(result.masses_eV[0])}:", ranking]
    if len(result.masses_eV) > 1:
        parts += [f"The {bound} over mass:", _over_mass(result)]
    parts += [*result.notes, _COLUMNS + " " + glossary.of_limit(result.coupling)]
    return Summary(f"Sensitivity to {result.coupling.name}: {result.name}", tuple(parts))


def _over_mass(result: Sensitivity) -> Table:
    shown, rows = result.choices[:_MOST_COLUMNS], []
    for row in representative(result.masses_eV):
        best = ranked(result.choices, row)[0]
        cells = (number(choice.expected[row], "no limit") for choice in shown)
        winner = "-" if best.expected[row] is None else best.label
        rows.append((format_mass(result.masses_eV[row]), *cells, winner))
    return Table(("mass", *(choice.label for choice in shown), "best of all"), tuple(rows))
