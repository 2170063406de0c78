"""The flag or command that carries out each of the library's remedies."""

import re

from kingfit.base import remedies

FLAGS = {
    remedies.SPURIONS: "--spurions {}",
    remedies.FREE_TERM: "--free-term",
    remedies.OTHER_REFERENCE: "--reference {}",
    remedies.ANOTHER_REFERENCE: "--reference",
    remedies.SELECT: "--transition, --isotope, --source",
    remedies.FLIP: "--flip reverses them",
    remedies.DO_NOT_FLIP: "leave out --flip",
    remedies.GIVE_ELEMENT: "as in --element Ca",
    remedies.GIVEN_ELEMENT: "--element",
    remedies.GIVE_UNIT: "as in --unit MHz",
    remedies.GIVEN_UNIT: "--unit",
    remedies.GIVE_X: "--coefficients FILE",
    remedies.GIVE_LEVELS: "--levels '729=Ca+ 4s:3d5/2'",
    remedies.X_ERROR: "--x-error",
    remedies.X_AS_WRITTEN: "--no-rescale",
    remedies.GIVE_FIELD_SHIFT: "--field-shift",
    remedies.GIVE_MASS_SHIFT: "--mass-shift",
    remedies.NEW_TRANSITION: "--new-transition",
    remedies.NEW_ISOTOPE: "--new-isotope",
    remedies.PROFILE_FIT: "kingfit fit",
    remedies.COVERAGE_STUDY: "kingfit coverage",
    remedies.CHECK_DATA: "kingfit data check",
    remedies.SHOW_SET: "kingfit data show NAME",
    remedies.DROP: "--drop '{}'",
    remedies.GIVE_MASS: "--isotope-mass 'A=MASS(ERROR)'",
    remedies.GIVE_ERROR: "as in --error 0.1MHz",
    remedies.UNWEIGHTED: "--unweighted",
    remedies.GIVE_RADII: "--radius, or a column 'dr2 (fm^2)'",
    remedies.USE_RADII: "kingfit radii",
}


def with_flags(text: str) -> str:
    """A message of the library, with the flag for each remedy in parentheses after it."""
    for remedy, flag in FLAGS.items():
        pattern = re.escape(remedy).replace(r"\{!r\}", "'(.+?)'").replace(r"\{\}", r"(\S+)")
        added = flag.replace("{}", r"\1")
        text = re.sub(pattern, rf"\g<0> ({added})", text, flags=re.IGNORECASE)
    return text
