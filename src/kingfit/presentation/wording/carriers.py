"""The wording of the combination of X that carries a limit."""

from kingfit.base.summary import Table
from kingfit.base.text import notation, phrase
from kingfit.base.units import format_mass
from kingfit.methods.bound.result import Bound, Carrier, representative
from kingfit.presentation.typeset import rounded


def carried_by(carrier: Carrier) -> str:
    """'X(DD) + 0.0013 X(729) = 3.0e12 Hz, known to 4.1%'."""
    if not carrier.error:
        known = "taken as exact"
    elif carrier.value:
        known = phrase("known to {}%", rounded(100 * carrier.error / abs(carrier.value)))
    else:
        known = phrase("$+- {} Hz$", rounded(carrier.error))
    return phrase("{} = ${} Hz$, {}", _combination(carrier), rounded(carrier.value), known)


def _combination(carrier: Carrier) -> str:
    """The largest weight first, and none that rounds to zero."""
    text = ""
    for name, weight in sorted(carrier.weights, key=lambda entry: -abs(entry[1])):
        if abs(weight) < 1e-5:
            break
        minus, plus = (" - ", " + ") if text else ("-", "")
        sign = minus if weight < 0 else plus
        size = "" if abs(weight) > 0.9995 else f"{abs(weight):.3g} "
        text += notation(f"{sign}{size}X") + f"({name})"
    return text


def carrier_table(bound: Bound, mass_title: str) -> Table:
    """What carries one data set's limit, at about one mass a decade."""
    shown = (bound.points[i] for i in representative([point.mass_eV for point in bound.points]))
    rows = tuple((format_mass(p.mass_eV), carried_by(c)) for p in shown for c in p.carriers)
    return Table((mass_title, "the limit depends on X through this combination"), rows)
