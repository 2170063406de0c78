"""The terms that results use, each explained in one way wherever it first appears."""

from collections.abc import Iterable, Sequence

from kingfit.base import remedies
from kingfit.base.text import joined, phrase
from kingfit.base.units import Coupling
from kingfit.data import Dataset

COUPLINGS = phrase(
    "$y_e y_n$ is the product of the boson's couplings to the electron and the neutron; "
    "$alpha_NP/alpha_EM$ is the strength of its force relative to the electric one."
)
PRODUCT = phrase(
    "$y_e y_n$ is the product of the boson's couplings to the electron and the neutron."
)
ALPHA = phrase(
    "$alpha_NP/alpha_EM$ is the strength of a new boson's force between an electron and a "
    "neutron, relative to the electric force."
)
X = phrase(
    "X is a transition's sensitivity to the boson: its shift for each added neutron, if "
    "$alpha_NP/alpha_EM$ were 1."
)
KING_PLOT = (
    "A King plot sets the scaled isotope shifts of two transitions against each other. It is a "
    "straight line if they hold only a mass shift and a field shift. A new boson would bend it, "
    "and so do small nuclear effects."
)
SPURION = (
    "A spurion is a nuclear effect whose pattern over the isotopes is unknown, and is fitted to "
    "the data."
)
#: What an unexplained source is, and where the assumption ends.
SOURCE = (
    "an unexplained source: a nuclear effect of unknown size, with an independent Gaussian value "
    "for each isotope"
)
OWN_SHAPE = "A source that varies as the boson's shift does would hide the boson."
_NUCLEAR_TERMS = {
    "second-order mass shift": (
        "The second-order mass shift is the small part of the mass shift that goes as the inverse "
        "square of the nuclear mass."
    ),
    "quadratic field shift": phrase(
        "The quadratic field shift goes as the square of $d<r^2>$, the change of the mean square "
        "charge radius."
    ),
    "nuclear polarisation": (
        "The nuclear polarisation is the shift that arises as the electrons distort the nucleus."
    ),
}


def of_models(datasets: Sequence[Dataset]) -> str:
    """The spurions and the well-known nuclear terms that these sets fit or subtract; maybe none."""
    used = {term.name for dataset in datasets for term in dataset.terms}
    sentences = [sentence for name, sentence in _NUCLEAR_TERMS.items() if name in used]
    if any(dataset.spurions for dataset in datasets):
        sentences.append(SPURION)
    return joined(" ", sentences)


def of_advice(advice: str) -> str:
    """A sentence to append to `advice` that proposes a first spurion; otherwise none."""
    return " " + SPURION if remedies.spurions(1) in advice else ""


def of_limit(coupling: Coupling, spurions: Iterable[int] = ()) -> str:
    """The terms in a table of limits on `coupling`, given each data set's number of spurions."""
    sentences = [ALPHA] if coupling.spin is None else [COUPLINGS]
    sentences.append(X)
    if any(spurions):
        sentences.append(SPURION)
    return joined(" ", sentences)
