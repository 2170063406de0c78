"""What a message can advise: in terms of the physics, and then as the command's flag.

The library shows the advice alone, and the command adds the flag in parentheses. Put a remedy into
a message with `phrase` or `+`, since an f-string would lose its flag.
"""

import shlex

from kingfit.base.text import remedy

FREE_TERM = remedy("a known nuclear term with a free coefficient", "--free-term")
ANOTHER_REFERENCE = remedy("choose another reference transition", "--reference")
SELECT = remedy("select transitions, isotopes or sources", "--transition, --isotope, --source")
FLIP = remedy("reversing every sign mends that", "--flip reverses them")
DO_NOT_FLIP = remedy("do not reverse them", "leave out --flip")
OTHER_SIGN = remedy("reverse them", "add --flip, or leave it out if you gave it")
GIVE_ELEMENT = remedy("name the element", "as in --element Ca")
GIVEN_ELEMENT = remedy("the element that you named", "--element")
GIVE_UNIT = remedy("name the unit", "as in --unit MHz")
GIVEN_UNIT = remedy("the unit that you named", "--unit")
GIVE_X = remedy("give a table of X", "--coefficients FILE")
GIVE_LEVELS = remedy(
    "the levels of each transition, to have X computed", "--levels '729=Ca+ 4s:3d5/2'"
)
NAME_LEVELS = remedy("name the levels of each transition", "--levels '729=Ca+ 4s:3d5/2'")
USE_DECOMPOSITION = remedy("the decomposition of the bend", "kingfit decompose")
SOLVE_CAUSES = remedy("a decomposition with solve=True computes them", "as kingfit decompose does")
GIVE_NUCLEAR_MODEL = remedy("give a table with a column 'r4 (fm^4)'", "--nuclear-model FILE")
X_ERROR = remedy("give X a relative error", "--x-error")
X_AS_WRITTEN = remedy("take X as written", "--no-rescale")
GIVE_FIELD_SHIFT = remedy("the field shift constant F", "--field-shift")
GIVE_MASS_SHIFT = remedy("the mass shift constant K", "--mass-shift")
NEW_TRANSITION = remedy("name a new transition", "--new-transition")
NEW_ISOTOPE = remedy("give the new isotope's radius", "--new-isotope")
PROFILE_FIT = remedy("use the profile fit", "kingfit fit")
COVERAGE_STUDY = remedy("a coverage study shows this", "kingfit coverage")
CHECK_DATA = remedy("the checks of the data list them", "kingfit data check")
SHOW_SET = remedy("Each set's overview", "kingfit data show NAME")
GIVE_MASS = remedy("give its atomic mass", "--isotope-mass 'A=MASS(ERROR)'")
GIVE_ERROR = remedy("give one error to all", "as in --error 0.1MHz")
UNWEIGHTED = remedy("ask for an unweighted line", "--unweighted")
GIVE_RADII = remedy("known radii of three isotopes", "--radius, or a column 'dr2 (fm^2)'")
SOURCE_WITHOUT_SPURION = remedy(
    "let the source stand for the whole bend, with no spurion", "--spurions 0 --unexplained"
)
BEST_FIT = remedy("ask for it", "--best-fit")
MERGE_SETS = remedy("merge them into one data set", "give one as DATA and the other with --add")
SCALE_ERRORS = remedy("scaling the errors of repeats to their scatter", "--scale-errors")
FLIP_MASS_SHIFT = remedy("K has the other sign convention", "--flip-mass-shift")
USE_RADII = remedy("the fit of charge radii", "kingfit radii")


def _quoted(value: str) -> str:
    """In quotes, so that a shell takes it as one word, whatever it holds."""
    word = shlex.quote(value)
    return f"'{word}'" if word == value else word


def spurions(count: int) -> str:
    return remedy(f"one more spurion, {count} in all", f"--spurions {count}")


def other_reference(transition: str) -> str:
    return remedy(f"take {transition!r} as the reference", f"--reference {shlex.quote(transition)}")


def drop(label: str) -> str:
    return remedy(f"leaving out {label!r}", f"--drop {_quoted(label)}")


def column_role(advice: str, heading: str, role: str) -> str:
    """`advice`, which giving the column `heading` this role carries out."""
    flag = f"--column {_quoted(f'{heading}={role}')}"
    return remedy(advice, flag, f"columns={ ({heading: role}) }")


RADII_FILE = remedy("give it as the known radii of a table of shifts", "--radii FILE")


def rms_radius(isotope: str) -> str:
    return remedy(f"give the rms radius of {isotope} in fm", f"--radius '{isotope}=R(ERROR)'")


def subtract_anew(cause: str) -> str:
    return remedy("have it computed for every transition", f"--subtract {cause}")


def model(name: str) -> str:
    return remedy(f"run the analysis for the model {name}", f"--model {name}")
