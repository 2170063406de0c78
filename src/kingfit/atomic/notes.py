"""What to know before quoting a computed transition."""

from collections.abc import Iterator

from kingfit.atomic.configuration import Species, parse_configuration
from kingfit.atomic.coupled_cluster.extent import lowest_levels
from kingfit.atomic.levels import Level
from kingfit.atomic.terms import NamedLevel
from kingfit.atomic.theories import CI_THEORIES, Request, has_ci, is_highly_charged, valence_problem
from kingfit.base.units import format_mass

# A d or f core is easily excited, and higher levels than these may mix with its excitations.
# In Cu, Ag and Au even the first p level has a share of d9 s p, whose s electron lessens F.
_CLEAR_OF_THE_CORE = {
    "Cu": ("4s",),
    "Ag": ("5s",),
    "Au": ("6s",),
    "Zn+": ("4s", "4p1/2", "4p3/2"),
    "Cd+": ("5s", "5p1/2", "5p3/2"),
    "Hg+": ("6s", "6p1/2"),
    "Yb+": ("6s", "5d3/2", "5d5/2", "6p1/2", "6p3/2"),
    "Yb": ("6s2", "6s 6p", "5d 6s"),
    "Hg": ("6s2", "6s 6p", "6s 7s"),
}
# The last shells (n, l) of the noble gases, the only cores that are not easily excited.
_NOBLE = {(1, 0), *((n, 1) for n in range(2, 7))}
# Levels that mix with a core excitation that no theory here places well, and its rough weight. So
# the weight is the one that the measured King slope against 411 nm asks for. It sets errors only.
_PERTURBED = {("Yb+", "6p1/2"): ("4f13 5d 6s", 0.07), ("Yb+", "6p3/2"): ("4f13 5d 6s", 0.14)}
# Here the intruder is known, and no error allows for it. It halves F of Yb 399 nm.
_INTRUDERS = {("Yb", "6s 6p 1P1"): "4f13 5d 6s2"}


def mixing(species: Species, level: NamedLevel) -> tuple[NamedLevel, float] | None:
    """The core excitation that a level of one electron mixes with, and its weight."""
    name, weight = _PERTURBED.get((str(species), str(level)), (None, 0.0))
    return (NamedLevel(parse_configuration(species, name)), weight) if name else None


def notes(request: Request, theories: tuple[str, str], shift: Level) -> Iterator[str]:
    """Limits of the calculation that its errors allow for."""
    species = request.species
    for level, theory in zip(request.levels, theories, strict=True):
        if not level.is_single:
            note = f"{level} stands for the average of its terms, with no mixing"
            if has_ci(species):
                note += "; name a term for a correlated level"
            yield note
        if theory in ("brueckner", "ccsd") and (mixed := mixing(species, level)):
            intruder = mixed[0].configuration.without_j()
            yield f"{level} mixes with {intruder}, which only the errors allow for"
    if "ccsd" in theories and species.electrons == 3:
        yield "above a core of two electrons, ccsd includes the triples by perturbation theory"
    if "dhf" in theories and species.electrons > 1:
        yield "a dhf energy can be off by electronvolts, even in its sign"
    if "ci" in theories and not is_highly_charged(species) and valence_problem(species)[0].shells:
        yield "at this charge ci leaves out the core's correlation, which ci+mbpt has"
    if shift.energy < 0:
        yield "the energy comes out negative; F and X are for the second level minus the first"
    if request.lowest_mass:
        mass = format_mass(request.lowest_mass)
        yield f"no X below {mass}, where it depends on configuration mixing"


def cautions(request: Request, theories: tuple[str, str]) -> Iterator[str]:
    """Risks that the errors do not cover."""
    s_electrons = {
        tuple(s for s in level.configuration.shells if s[1] == 0) for level in request.levels
    }
    correlated = "ci" in theories or "ccsd" in theories
    if correlated and is_highly_charged(request.species) and len(s_electrons) > 1:
        yield "an s electron jumps, and the errors do not cover its Lamb shift, which is left out"
    clear = _CLEAR_OF_THE_CORE.get(str(request.species))
    for level, theory in zip(request.levels, theories, strict=True):
        if intruder := _INTRUDERS.get((str(request.species), str(level))):
            yield (
                f"{level} mixes with {intruder}, which the calculation leaves out and the errors "
                "do not cover; F and X can be off by a factor of two"
            )
        configuration = level.configuration
        if theory in CI_THEORIES:
            name = configuration.without_j()
        elif configuration.valence:
            name = str(level)
        else:
            continue
        if theory == "ccsd" and not clear and configuration.core.shells[-1][:2] not in _NOBLE:
            may_mix = configuration.valence not in lowest_levels(configuration.core)
        else:
            may_mix = clear is not None and name not in clear
        if may_mix:
            yield f"{level} may mix with excitations of the core, which the errors do not cover"
