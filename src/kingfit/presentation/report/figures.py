"""The figures of a report, each drawn once and rendered in every format."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

from kingfit.analysis.results import Results
from kingfit.base.files import file_stem
from kingfit.parallel import Background, Progress, parallel_map
from kingfit.presentation.figures.budget import budget_plot
from kingfit.presentation.figures.causes import causes_plot, nuclear_plot
from kingfit.presentation.figures.comparison import comparison_plot
from kingfit.presentation.figures.decomposition import decomposition_plot
from kingfit.presentation.figures.exclusion import exclusion_plot
from kingfit.presentation.figures.king import king_plot
from kingfit.presentation.figures.radii import calibration_plot, radii_plot, staggering_plot
from kingfit.presentation.figures.signed import signed_plot
from kingfit.presentation.figures.style import Caption, caption_of, figure_files, footnote
from kingfit.presentation.wording.analysis import named_bound

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind = Literal[
    "exclusion",
    "signed",
    "methods",
    "king",
    "residuals",
    "decomposition",
    "causes",
    "nuclear",
    "budget",
    "radii",
    "staggering",
    "calibration",
]


@dataclass(frozen=True)
class Picture:
    """A figure's files, by the ending that follows `stem`, its path in the output folder.

    `owner` is the index of its data set, if it has one.
    """

    kind: Kind
    owner: int | None
    stem: str
    description: str
    files: dict[str, bytes]
    caption: Caption | None


_Plan = tuple[Kind, int | None, str, str, Callable[[], "Figure"]]


def _rendered(
    draw: Callable[[], "Figure"], *, small_print: bool
) -> tuple[dict[str, bytes], Caption | None]:
    figure = draw()
    caption = caption_of(figure)
    if small_print and caption is not None:
        footnote(figure, [str(caption)])
    return figure_files(figure), caption


def _of_bound(results: Results) -> Iterator[_Plan]:
    if named := named_bound(results):
        methods = partial(comparison_plot, named, results.envelopes)
        yield "exclusion", None, "exclusion", "Exclusion plot", partial(exclusion_plot, named)
        yield "signed", None, "figures/signed", "Signed limits", partial(signed_plot, named)
        yield "methods", None, "figures/methods", "Comparison of methods", methods


def set_stem(results: Results, index: int) -> str:
    """The number keeps names apart that differ only in what a file name cannot hold."""
    return f"{index + 1}-{file_stem(results.datasets[index].name)}"


def _of_set(results: Results, index: int) -> Iterator[_Plan]:
    own, label = results.sets[index], results.labels[index]
    stem = f"figures/{set_stem(results, index)}"
    for number, (transition, fit) in enumerate(own.king_plots.items(), 1):
        description = f"King plot of {transition} against {fit.reference} for {label}"
        draw = partial(king_plot, fit, transition, label)
        yield "king", index, f"{stem}-king-{number}-{file_stem(transition)}", description, draw
    extras: tuple[tuple[Kind, str, object, Callable[..., Figure]], ...] = (
        ("residuals", "Residuals of the model", own.modelled, king_plot),
        ("decomposition", "Nonlinearity decomposition", own.decomposition, decomposition_plot),
        ("causes", "Causes of the bend", own.causes_of_bend, causes_plot),
        ("nuclear", "Nuclear changes that the bend calls for", own.causes_of_bend, nuclear_plot),
        ("budget", "Error budget", own.budget, budget_plot),
    )
    for kind, description, result, plot in extras:
        if result is not None:
            draw = partial(plot, result, label=label)
            yield kind, index, f"{stem}-{kind}", f"{description} for {label}", draw
    if own.radii and own.radii.radii:
        draw = partial(radii_plot, own.radii)
        yield "radii", index, f"{stem}-radii", f"Charge radii for {label}", draw
    if own.radii and own.radii.staggering:
        draw = partial(staggering_plot, own.radii)
        yield "staggering", index, f"{stem}-staggering", f"Odd-even staggering for {label}", draw
    if own.radii and own.radii.points:
        draw = partial(calibration_plot, own.radii)
        yield (
            "calibration",
            index,
            f"{stem}-calibration",
            f"Calibrated King plots for {label}",
            draw,
        )


def _of_sets(results: Results) -> Iterator[_Plan]:
    for index in range(len(results.sets)):
        yield from _of_set(results, index)


def _whole_plan(results: Results) -> list[_Plan]:
    return [*_of_bound(results), *_of_sets(results)]


def _picture(entry: _Plan, *, small_print: bool = False) -> Picture:
    return Picture(*entry[:-1], *_rendered(entry[-1], small_print=small_print))


def pictures(
    results: Results,
    *,
    small_print: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> list[Picture]:
    """Every figure of the report, rendered on `workers` processes."""
    task = partial(_picture, small_print=small_print)
    return parallel_map(task, _whole_plan(results), workers=workers, progress=progress)


class Drawings:
    """The same figures, drawn in the `background` while the results are still growing."""

    def __init__(self, background: Background) -> None:
        self._background = background
        self._waits: dict[str, Callable[[], Picture]] = {}

    def start_of_sets(self, results: Results) -> None:
        """Begin the figures of what the sets hold so far, except those that are already begun."""
        self._start(_of_sets(results))

    def start_of_bound(self, results: Results) -> None:
        """Begin the figures of the bound. It must be final, and so must the envelopes."""
        self._start(_of_bound(results))

    def _start(self, plan: Iterable[_Plan]) -> None:
        for entry in plan:
            _, _, stem, _, _ = entry
            if stem not in self._waits:
                self._waits[stem] = self._background.start(partial(_picture, entry))

    def finished(self, results: Results, progress: Progress | None = None) -> list[Picture]:
        """Wait for every figure of the final `results`, and give them in the report's order."""
        drawn = {}
        for stem, wait in self._waits.items():
            drawn[stem] = wait()
            if progress is not None:
                progress(len(drawn), len(self._waits))
        return [drawn[stem] for _, _, stem, _, _ in _whole_plan(results)]
