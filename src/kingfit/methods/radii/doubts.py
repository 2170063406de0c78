"""What is doubtful in a fit of radii, and what to try if it is poor."""

import warnings
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from kingfit.base import remedies
from kingfit.base.states import State
from kingfit.base.text import joined, phrase
from kingfit.checks.radii import factor_doubts, impossible
from kingfit.data import Dataset
from kingfit.data.omission import RADIUS
from kingfit.data.radii import redundant
from kingfit.data.repeats import scattered_repeats
from kingfit.engine.network import Pair, incidence
from kingfit.engine.significance import p_value, significance
from kingfit.errors import KingfitWarning
from kingfit.methods.outliers import Linearised, cure
from kingfit.methods.radii.fitted import Fitted
from kingfit.methods.radii.intervals import POOR_F, relative_error_of_f
from kingfit.methods.radii.search import best_fit

_CONFLICT_SIGMAS = 3.0
# Independent radii agree with the fit better than this by chance in one case of a hundred.
_TOO_GOOD = 0.01


def _linearised(fitted: Fitted) -> Linearised:
    return Linearised(fitted.residuals, fitted.basis, fitted.whitener)


def conflicts(fitted: Fitted) -> dict[int, float]:
    """For each transition whose given factors are tested, how far off they are in sigmas."""
    model, found = fitted.model, {}
    first = model.input_rows.stop - len(model.given)
    for transition in dict.fromkeys(t for t, _ in model.given):
        rows = [first + n for n, (t, _) in enumerate(model.given) if t == transition]
        gain, dof = _linearised(fitted).freeing(np.eye(len(fitted.residuals))[:, rows])
        if dof:
            found[transition] = significance(gain, dof)
    return found


def warn_of_doubts(
    fitted: Fitted, pairs: Sequence[Pair], further: Sequence[str] = ()
) -> tuple[str, ...]:
    """Warn of slips in F and K, conflicts, and impossible radii on `pairs`; returns the words."""
    dataset, model = fitted.model.network.dataset, fitted.model
    doubts = [f"transition {name!r}: " + doubt for name, doubt in factor_doubts(dataset)]
    states = sorted({a for pair in pairs for a in pair})
    if not doubts and states:
        doubts += filter(None, [_impossible_radii(fitted, states)])
    for t, sigmas in conflicts(fitted).items():
        if sigmas > _CONFLICT_SIGMAS:
            doubts.append(
                phrase(
                    "the factors given for {!r} conflict with the other inputs by "
                    "${:.1f} sigma$; the radii are a compromise, and their errors are too small",
                    dataset.names[t],
                    sigmas,
                )
            )
    for t, transition in enumerate(dataset.transitions):
        if t not in model.factored and (transition.field_shift or transition.mass_shift):
            doubts.append(
                f"with a spurion, only the factors of {dataset.names[model.gauge[0]]!r} count, "
                f"and not those of {transition.name!r}"
            )
    if twice := redundant(dataset.known_radii):
        doubts.append(
            f"{twice[0].label} also follows from the other known radii, and all count as "
            "independent; if they have one origin, the errors are too small"
        )
    doubts += [*_derived_radii(fitted), *further]
    for doubt in doubts:
        warnings.warn(f"{dataset.name}: " + doubt, KingfitWarning, stacklevel=4)
    return tuple(doubts)


def _derived_radii(fitted: Fitted) -> list[str]:
    """A doubt if the known radii fit far better than their errors allow.

    They may have been derived with other factors than those given, so the second test frees those.
    """
    model, fit = fitted.model, _linearised(fitted)
    known, inputs = (
        model.network.dataset.known_radii,
        np.eye(len(fitted.residuals))[model.input_rows],
    )
    radii = inputs[[n for n, radius in enumerate(known) if radius.error or radius.common]]
    factors = inputs[len(known) :]
    if not len(radii):
        return []
    tests = [fit.freeing(radii.T)]
    if len(factors):
        both, alone = fit.freeing(np.vstack([radii, factors]).T), fit.freeing(factors.T)
        tests.append((max(both[0] - alone[0], 0.0), both[1] - alone[1]))
    too_good = [
        (chi2, dof)
        for chi2, dof in tests
        if dof and 1 - p_value(chi2, dof) < _TOO_GOOD / len(tests)
    ]
    if not too_good:
        return []
    doubt = phrase(
        "the known radii agree with the shifts too well to be independent of them ($chi2$/dof = "
        "{:.2g}/{}). If they were derived from these shifts, they count twice and the errors are "
        "too small; {} mends that",
        *too_good[0],
        remedies.drop(RADIUS),
    )
    return [doubt]


def poor_f(fitted: Fitted, advice: str) -> list[str]:
    """A doubt, which ends with `advice`, if F is too poorly known for symmetric errors."""
    spread = relative_error_of_f(fitted)
    if round(spread, 2) < POOR_F:
        return []
    doubt = phrase(
        "F is known only to {:.0f}%, and a radius is divided by it, so its error is not symmetric, "
        "and twice that error is no interval of two sigma. {}",
        100 * spread,
        advice,
    )
    return [doubt]


def unstated_split(dataset: Dataset) -> list[str]:
    """A doubt if the division of the errors into stat and syst rests on an assumption."""
    if dataset.systematic_covariance is not None:
        return []
    return [
        "the shifts are correlated, and nothing says how much of that is systematic. The whole "
        "errors are right, but their parts stat and syst assume that both are correlated alike; "
        "a TOML file can state it, as syst_correlation"
    ]


def _impossible_radii(fitted: Fitted, states: Sequence[State]) -> str | None:
    """Every pair is tried, so that the reference does not matter."""
    rows = [fitted.model.states.index(a) for a in states]
    pairs = [(b, a) for a, b in combinations(states, 2)]
    known = fitted.determines(fitted.changes(pairs))
    pairs = [pair for pair, found in zip(pairs, known, strict=True) if found]
    squares = fitted.estimate(
        lambda expansion: expansion.squares[rows] - expansion.squares[rows[0]]
    )
    select = incidence(pairs, states)
    errors = np.sqrt(np.abs(np.sum(select @ fitted.covariance(squares) * select, axis=1)))
    found = impossible(pairs, select @ squares.values, errors) if pairs else None
    if found is None:
        return None
    return found + "; check the signs and units of the shifts, factors and known radii"


def next_model(fitted: Fitted) -> str:
    def refit(dataset: Dataset) -> tuple[float, int]:
        found = best_fit(dataset)
        return found.chi2, found.dof

    dataset, options = fitted.model.network.dataset, []
    if any(sigmas > _CONFLICT_SIGMAS for sigmas in conflicts(fitted).values()):
        options.append("giving F and K for fewer transitions, or with their errors")
    if scattered_repeats(dataset):
        options.append(remedies.SCALE_ERRORS)
    options.append(cure(dataset, _linearised(fitted), refit) or "")
    if any(options):
        return joined(", or ", filter(None, options))
    if len(dataset.names) > 1:
        return "the King line alone, to test the shifts"
    return "fewer inputs at a time, to find those that disagree"
