"""The figures of a report, each drawn once and rendered in every format."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

from kingfit.analysis.results import Results
from kingfit.base.files import file_stem
from kingfit.parallel import Progress, parallel_map
from kingfit.presentation.figures.exclusion import exclusion_plot
from kingfit.presentation.figures.king import king_plot
from kingfit.presentation.figures.style import drop_footnote, render_all

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kingfit.methods.decomposition import Decomposition
    from kingfit.methods.line_result import LineFit
    from kingfit.planning.budget import ErrorBudget

Kind = Literal["exclusion", "king", "residuals", "decomposition", "budget"]


@dataclass(frozen=True)
class Picture:
    """A figure's files by format. `stem` is its path in the output folder, without an ending.

    `owner` is the index of its data set, if it has one.
    """

    kind: Kind
    owner: int | None
    stem: str
    description: str
    files: dict[str, bytes]


def _rendered(draw: Callable[[], "Figure"], *, small_print: bool) -> dict[str, bytes]:
    figure = draw()
    if not small_print:
        drop_footnote(figure)
    return render_all(figure)


def pictures(
    results: Results, *, small_print: bool, workers: int | None, progress: Progress | None
) -> list[Picture]:
    """Every figure of the report, rendered on `workers` processes."""
    exclusion = partial(exclusion_plot, results.bound, results.envelopes, results.other_limits)
    plan: list[tuple[Kind, int | None, str, str, Callable[[], Figure]]] = [
        ("exclusion", None, "exclusion", "Bounds on the coupling over mediator mass", exclusion)
    ]
    for index, own in enumerate(results.sets):
        # The numbers keep names apart that differ only in what a file name cannot hold.
        name, line = own.linear.name, own.linear
        stem = f"figures/{index + 1}-{file_stem(name)}"
        for number, transition in enumerate(dict.fromkeys(p.transition for p in line.points), 1):
            description = f"King plot of {transition} against {line.reference} for {name}"
            draw = partial(king_plot, line, transition)
            plan.append(
                ("king", index, f"{stem}-king-{number}-{file_stem(transition)}", description, draw)
            )
        extras: tuple[tuple[Kind, str, LineFit | Decomposition | ErrorBudget | None], ...] = (
            ("residuals", "Residuals of the model", own.modelled),
            ("decomposition", "Nonlinearity decomposition", own.decomposition),
            ("budget", "Error budget", own.budget),
        )
        plan += [
            (kind, index, f"{stem}-{kind}", f"{description} for {name}", result.plot)
            for kind, description, result in extras
            if result is not None
        ]
    task, drawings = partial(_rendered, small_print=small_print), [entry[-1] for entry in plan]
    files = parallel_map(task, drawings, workers=workers, progress=progress)
    return [Picture(*entry[:-1], rendered) for entry, rendered in zip(plan, files, strict=True)]
