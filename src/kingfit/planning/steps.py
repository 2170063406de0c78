"""What to measure next: single steps, ranked by how much each tightens the quoted limit."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from kingfit.base import limits, remedies
from kingfit.base.result import Rows, Summarised, cells
from kingfit.base.summary import Summary, number
from kingfit.base.text import joined, phrase, without_parts
from kingfit.base.threads import on_one_thread
from kingfit.base.units import Coupling
from kingfit.data import Dataset
from kingfit.engine.electronic import check_sigmas, mass_grid, table_of
from kingfit.errors import ConvergenceError, InputError, message_of
from kingfit.joint_loading import load_each
from kingfit.methods.bound.fit import fit
from kingfit.methods.bound.result import Bound
from kingfit.options import takes_options
from kingfit.planning import candidates
from kingfit.planning.candidates import Candidate, Kind
from kingfit.planning.design_file import is_design, resolve
from kingfit.planning.designs import assumptions
from kingfit.planning.extensions import NewIsotope, NewTransition
from kingfit.planning.mass_needs import MassNeeds, mass_needs
from kingfit.planning.mock_data import ideal, with_observed_source
from kingfit.planning.prospects import Prospects
from kingfit.planning.world import World
from kingfit.sources import Source, as_list

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from kingfit.analysis.specification import Analysis

New = TypeVar("New", NewIsotope, NewTransition)

_USUAL_MASS = "1 keV"
_MOST_STEPS = 1000
_LARGEST_FACTOR = 1e6
_FAR_WEAKER = 2.0
_WORTH_MORE = 1.05


class _Default(float):
    """A number that the caller did not give, and which an analysis file may therefore set."""


_USUAL_SIGMAS = _Default(2.0)


@dataclass(frozen=True)
class Step:
    """One thing to measure in `data_set`, what that `assumes`, and the `expected` limit afterwards.

    `gain` is today's limit over that one. With a source, `expected` is the median over what the
    measurement may find, and `spread` holds 68% of those limits. None stands for no limit.
    """

    kind: Kind
    label: str
    assumes: str
    expected: float | None
    gain: float | None
    data_set: str = ""
    spread: tuple[float | None, float | None] | None = None


@dataclass(frozen=True, repr=False)
class NextSteps(Summarised):
    """The `steps` at one mediator mass, the best first.

    `expected` is today's limit on the magnitude of the `coupling`. `masses` is None for several
    data sets. `with_source` names the sets whose limit allows for an unexplained source.
    """

    name: str
    mass_eV: float
    sigmas: float
    model: str
    expected: float | None
    steps: tuple[Step, ...]
    masses: MassNeeds | None
    notes: tuple[str, ...]
    coupling: Coupling
    with_source: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        coupling = {"coupling": self.coupling.name, "spin": self.coupling.spin}
        return without_parts(asdict(self) | coupling)

    def _tables(self) -> dict[str, Rows]:
        rows = []
        for step in self.steps:
            low, high = step.spread or (None, None)
            row = cells(step) | {"spread_low": low, "spread_high": high}
            row.pop("spread", None)
            rows.append(row)
        return {"steps": rows}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.steps import summary

        return summary(self)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """What each step would gain.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.steps import steps_plot

        return steps_plot(self, ax=ax)


@takes_options()
@on_one_thread
def next_steps(
    source: Source | Sequence[Source] | None = None,
    mass: str | float | None = None,
    *,
    factor: float = 10.0,
    transitions: Sequence[NewTransition] | None = None,
    isotopes: Sequence[NewIsotope] | None = None,
    sigmas: float = _USUAL_SIGMAS,
    spin: int | None = None,
    **options: Any,
) -> NextSteps:
    """Rank the single steps that would tighten the quoted limit at the mediator `mass`.

    source: a data set, several that are fitted jointly, or an analysis file. By default it is the
        analysis of `kingfit run`. An analysis also sets the defaults of `sigmas` and `spin`.
    mass: by default 1 keV, or the mass of an analysis's headline.
    factor: how much better a shift or a mass is measured, or X or a subtracted term computed.
    transitions: new ones to try; by default those of the catalogue that a set lacks.
    isotopes: new ones to try; by default the even isotopes in a set's gaps and next to its ends.
    spin: give y_e y_n, not alpha_NP/alpha_EM.
    """
    check_sigmas(sigmas)
    if not 1 < factor <= _LARGEST_FACTOR:
        raise InputError(f"the factor must be above 1 and at most a million, not {factor:g}")
    analysis = analysis_of(as_list(source))
    if analysis:
        sigmas = analysis.settings.sigmas if isinstance(sigmas, _Default) else sigmas
        spin = analysis.settings.spin if spin is None else spin
    sigmas = float(sigmas)
    sources = analysis.datasets if analysis else [resolve(one) for one in as_list(source)]
    datasets = load_each(sources, options)
    cells = sum(len(dataset.names) * len(dataset.pairs) for dataset in datasets)
    limits.check("steps (select fewer transitions or isotopes)", cells, _MOST_STEPS)
    if mass is None:
        mass = headline_mass(analysis, datasets) if analysis else _USUAL_MASS
    bound = fit(datasets, [mass], sigmas=sigmas, spin=spin)
    prospects = Prospects(datasets, bound)
    today, mass_ev = prospects.today(), bound.points[0].mass_eV

    notes = [*bound.warnings]
    if today is not None and not any(prospects.has_source):
        notes += _unlike_the_real_fit(datasets, bound, today, factor)
    notes += dict.fromkeys(note for world in prospects.worlds for note in assumptions(world.truth))
    # With both a spurion and a source, no measurement gives a set a limit.
    worlds = {
        index: world
        for index, world in enumerate(prospects.worlds)
        if not (world.truth.spurions and world.truth.unexplained)
    }
    tried = [*_new_transitions(worlds, transitions, notes), *_new_isotopes(worlds, isotopes, notes)]
    for index, world in worlds.items():
        tried += [(index, step) for step in candidates.improvements(world, factor)]
    steps = _steps(prospects, tried, today, factor, notes)

    needs = None
    if len(datasets) == 1:
        truth = prospects.worlds[0].truth
        if truth.unexplained:
            truth = with_observed_source(ideal(truth), truth, mass_ev)
        needs = mass_needs(truth, mass_ev, sigmas, spin)
    return NextSteps(
        name=bound.name,
        mass_eV=mass_ev,
        sigmas=sigmas,
        model=bound.model,
        expected=today,
        steps=tuple(sorted(steps, key=lambda step: step.expected or math.inf)),
        masses=needs,
        notes=tuple(notes),
        coupling=bound.coupling,
        with_source=tuple(w.truth.name for w in prospects.worlds if w.truth.unexplained),
    )


def _steps(
    prospects: Prospects,
    tried: Sequence[tuple[int, Candidate]],
    today: float | None,
    factor: float,
    notes: list[str],
) -> list[Step]:
    """Each candidate, which comes with the index of its data set, with its expected limit."""
    steps = []
    reached: dict[tuple[int, str | None], float] = {}
    for index, step in tried:
        try:
            expected, spread = prospects.after(index, step, factor)
        except ConvergenceError:
            notes.append(f"Left out, since its fit did not converge: {step.label}.")
            continue
        limit = reached[index, step.label] = expected or math.inf
        if step.beyond and _WORTH_MORE * limit >= reached.get((index, step.beyond), math.inf):
            continue
        gain = today / expected if today and expected else None
        name = prospects.worlds[index].truth.name
        steps.append(Step(step.kind, step.label, step.assumes, expected, gain, name, spread))
    return steps


def analysis_of(sources: Sequence[Source]) -> "Analysis | None":
    """The analysis that `sources` name: the global one if they are empty, and None for data."""
    from kingfit.analysis.specification import GLOBAL_ANALYSIS, is_analysis, read_analysis

    if not sources:
        return read_analysis(GLOBAL_ANALYSIS)
    if len(sources) == 1 and isinstance(sources[0], str | os.PathLike):
        path = Path(sources[0])
        if is_analysis(path) and not is_design(path):
            return read_analysis(path)
    return None


def headline_mass(analysis: "Analysis", datasets: Sequence[Dataset]) -> float:
    """In eV: the one that the analysis names, or else its lowest."""
    settings = analysis.settings
    return settings.headline_mass or float(mass_grid(datasets, settings.masses)[0])


def _unlike_the_real_fit(
    datasets: Sequence[Dataset], bound: Bound, expected: float, factor: float
) -> Iterator[str]:
    """A note, if the data as measured give no limit or one far above the `expected` one."""
    point = bound.points[0]
    real = point.quoted_magnitude
    if real is not None and real <= _FAR_WEAKER * expected:
        return
    found = "no limit" if real is None else f"a limit of only {number(real)}"
    yield (
        f"The fit of the data as measured gives {found} at this mass. The expected limits "
        "are for data that lie exactly on the model: they rank the steps, and are no bounds."
    )
    if any(table_of(dataset).error_modes.any() for dataset in datasets):
        better = [candidates.with_better_x(dataset, factor) for dataset in datasets]
        try:
            refit = fit(better, point.mass_eV, sigmas=bound.sigmas, spin=bound.coupling.spin)
        except ConvergenceError:
            return
        limit = number(refit.points[0].quoted_magnitude, "none")
        yield f"With a better X, the data as measured would give {limit}."


def _in_any_set(
    worlds: dict[int, World], new: New, steps_of: Callable[[World, New], list[Candidate]]
) -> list[tuple[int, Candidate]]:
    """The steps in each set that can take `new`; it is refused only if none can."""
    found, refusals = [], []
    for index, world in worlds.items():
        try:
            found += [(index, step) for step in steps_of(world, new)]
        except InputError as refusal:
            refusals.append(message_of(refusal))
    if refusals and not found:
        raise InputError(joined("; ", dict.fromkeys(refusals)))
    return found


def _new_transitions(
    worlds: dict[int, World], asked: Sequence[NewTransition] | None, notes: list[str]
) -> list[tuple[int, Candidate]]:
    if asked is not None:
        return [
            step for new in asked for step in _in_any_set(worlds, new, candidates.of_transition)
        ]
    found = []
    for index, world in worlds.items():
        for new in candidates.catalogue_transitions(world.truth):
            with suppress(InputError):
                found += [(index, step) for step in candidates.of_transition(world, new)]
    if found:
        notes.append(
            "The new transitions are the catalogue's, each at its best published precision. "
            + phrase("To try another, {}.", remedies.NEW_TRANSITION)
        )
    elif worlds:
        notes.append(phrase("No new transition was tried: {}.", remedies.NEW_TRANSITION))
    return found


def _new_isotopes(
    worlds: dict[int, World], asked: Sequence[NewIsotope] | None, notes: list[str]
) -> list[tuple[int, Candidate]]:
    found = []
    if asked is None:
        for index, world in worlds.items():
            for new in candidates.neighbouring_isotopes(world.truth):
                try:
                    found += [(index, step) for step in candidates.of_isotope(world, new)]
                except InputError as refusal:
                    notes.append(phrase("Not tried: {}.", refusal))
    else:
        found = [step for new in asked for step in _in_any_set(worlds, new, candidates.of_isotope)]
    if found and (asked is None or any(new.radius is None and new.shift is None for new in asked)):
        notes.append(
            "A new isotope may be short-lived. Its gain depends on its charge radius, which can "
            + phrase("be far from the trend, as at a shell closure: {}.", remedies.NEW_ISOTOPE)
        )
    return found
