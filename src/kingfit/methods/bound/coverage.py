"""How often the quoted limit holds the true coupling, and critical values from toys."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from kingfit.base import limits
from kingfit.data import Dataset
from kingfit.engine.profile import Fitted, joint_curve, survey
from kingfit.engine.set_with_x import SetWithX
from kingfit.engine.significance import confidence_level
from kingfit.engine.toys import Toys, draw_toys
from kingfit.errors import InputError
from kingfit.methods.bound.quoting import Quoted, quote, sets_with_source

_BATCH = 5000


@dataclass(frozen=True)
class Coverage:
    """Of `toys` experiments at a true `alpha`, how many intervals held it.

    A toy whose fit `failed` counts as not covering.
    """

    alpha: float
    toys: int
    covered: int
    failed: int = 0

    @property
    def fraction(self) -> float:
        return self.covered / self.toys

    @property
    def error(self) -> float:
        """The standard error of `fraction`: half the Wilson interval, which is never zero."""
        return math.sqrt(self.covered * (1 - self.fraction) + 0.25) / (self.toys + 1)

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"fraction": self.fraction, "error": self.error}


def quoted_limits(sets: Sequence[SetWithX], sigmas: float, *, trusted: bool = False) -> Quoted:
    """Run the whole fit on a batch of toys; `sets` has an entry for each data set."""
    own = [None if s.dataset.unexplained else Fitted.of([s.profile], sigmas) for s in sets]
    has_source = sets_with_source(sets, own, trusted=trusted)
    return quote(sets, own, None, has_source, sigmas, trusted=trusted)


def profile_coverage(toys: Sequence[Toys], sigmas: float) -> Coverage:
    """How many of the toys' quoted limits hold their true alpha.

    Where the toys have no source and declare none, every toy is tested on its interval, though
    one with another verdict than ok would be quoted more widely.
    """
    trusted = not any(part.source_size or part.truth.unexplained for part in toys)
    quoted = quoted_limits([part.with_x() for part in toys], sigmas, trusted=trusted)
    alpha, converged = toys[0].alpha, quoted.converged
    covered = converged & (quoted.lower <= alpha) & (alpha <= quoted.upper)
    return Coverage(alpha, converged.size, int(covered.sum()), int((~converged).sum()))


def check_calibration(toys: int, masses: int, sigmas: float) -> None:
    """Refuse too few toys to see the tail at `sigmas`, or too many in all."""
    needed = 20 / max(1 - confidence_level(sigmas), 1e-15)
    if toys < needed:
        raise InputError(f"calibrating {sigmas:g} sigma needs at least {math.ceil(needed):,} toys")
    limits.check(
        "toys (two ends at each mass; choose fewer masses)", 2 * toys * masses, limits.TOYS
    )


def critical_value(
    datasets: Sequence[Dataset], truth: tuple[float, float], *, toys: int, sigmas: float, seed: int
) -> float:
    """The Delta chi2 at a `truth` (alpha, mass) that toys stay under, at `sigmas` confidence."""
    alpha, mass = truth
    random, rises = np.random.default_rng(seed), []
    for start in range(0, toys, _BATCH):
        count = min(_BATCH, toys - start)
        profiles = [
            draw_toys(data, alpha, mass, count, random).with_x().profile for data in datasets
        ]
        at_truth = joint_curve(profiles, np.arange(count), np.full(count, alpha))
        rises.append(at_truth.chi2 - survey(profiles).chi2)
    return float(np.quantile(np.concatenate(rises), confidence_level(sigmas)))
