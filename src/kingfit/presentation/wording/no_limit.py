"""Why a data set gives no limit at some mass."""

from collections.abc import Iterator

from kingfit.methods.bound.result import WITH_SOURCE, Bound, FitPoint

_ABSORBED = (
    "within the errors of the data and of X, the mass shift, the field shift and any fitted "
    "nuclear terms can absorb the boson's shift, however large it is (a blind direction)"
)
_X_MAY_VANISH = (
    "the combination of X that would reveal the boson may be zero within its errors, which come "
    "from X and from the fitted King line"
)
_TOO_FEW = (
    "too few isotopes were measured in the same transitions to allow for an unexplained source"
)
_POSE_AS_RADII = (
    "a strong boson and a large unexplained source could together be mistaken for a change of the "
    "charge radii"
)


def reasons(own: Bound) -> Iterator[tuple[str, list[bool]]]:
    """Each reason why one data set's fit has no limit, and at which of its points it holds."""
    found = [_reason(own, point) for point in own.points]
    for reason in dict.fromkeys(filter(None, found)):
        yield reason, [entry == reason for entry in found]


def _reason(own: Bound, point: FitPoint) -> str | None:
    """None where there is a limit, no result, or a cause that has a sentence of its own."""
    if point.quoted_magnitude is not None or point.basis is None or point.x_mismatch:
        return None
    if own.widened:
        return _ABSORBED
    has_interval = point.status == "bounded"
    if point.basis not in WITH_SOURCE:
        return _X_MAY_VANISH if has_interval else _ABSORBED
    if own.spurions:
        return None  # The fit warns of a spurion beside a source.
    if not point.carriers:
        return _TOO_FEW if has_interval else _ABSORBED
    return _X_MAY_VANISH if point.carriers[0].may_vanish else _POSE_AS_RADII
