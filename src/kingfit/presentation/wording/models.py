"""The wording of a limit on the gauge coupling g of a model."""

from collections.abc import Iterator

from kingfit.base.summary import number
from kingfit.base.text import phrase
from kingfit.base.units import MODELS, Coupling
from kingfit.methods.bound.result import Bound, FitPoint, mass_ranges

OTHERS_LEFT_OUT = (
    "Limits that depend on the model's other charges, such as those from scattering, stars and "
    "searches for a fifth force, are left out and can be far stronger."
)
_CHARGES = (
    "The {} has spin 1. It couples to each particle with the strength g times a charge, which is "
    "$-1$ for the electron, +1 for the neutron and {} for the proton. So $y_e y_n$ = $-g^2$, and "
    "the limit on g comes from the negative end of the limit on $y_e y_n$."
)
_WRONG_SIGN = (
    "No limit on g is given {}: the data allow only positive $y_e y_n$ there, which no g can "
    "give. That points to a fluctuation or a nuclear effect, and does not exclude the model."
)
_LUCKY = (
    "The limit on g is tighter than the precision would lead one to expect {}, because the data "
    "lean towards the sign of $y_e y_n$ that the model cannot have."
)


def boson(model: str | None) -> str:
    """'boson', or 'B-L boson'."""
    return "boson" if model is None else f"{MODELS[model].title} boson"


def quantities(coupling: Coupling) -> str:
    """What the table of a fit holds, for its title."""
    if coupling.model is None:
        return coupling.name
    return f"{coupling.name}, with the limit on g of a {boson(coupling.model)}"


def limit_text(point: FitPoint) -> str:
    """The limit on g for a table; an asterisk marks all but a plain interval."""
    if point.g_limit is None:
        return point.bound_text() if point.quoted == (None, None) else "no limit"
    return number(point.g_limit) + ("" if point.basis == "interval" else " *")


def notes(bound: Bound) -> Iterator[str]:
    """What the bound's model assumes, and where the sign matters; nothing if it has no model."""
    model, masses = bound.coupling.model, [point.mass_eV for point in bound.points]
    if model is None:
        return
    proton = MODELS[model].proton_charge
    yield phrase(_CHARGES, boson(model), f"{proton:+d}" if proton else "0")
    for holds, text in ((_has_wrong_sign, _WRONG_SIGN), (_is_lucky, _LUCKY)):
        if any(flags := [holds(point) for point in bound.points]):
            yield phrase(text, mass_ranges(masses, flags))


def _has_wrong_sign(point: FitPoint) -> bool:
    return point.quoted_lower is not None and point.g_limit is None


def _is_lucky(point: FitPoint) -> bool:
    """Whether the negative end is under half of what it would be in an interval centred on zero."""
    lower, upper = point.quoted
    return lower is not None and upper is not None and 0 < -lower < (upper - lower) / 4
