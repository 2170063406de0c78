"""The options of the data, each declared once.

An entry of `DataOptions` gives the keyword of every function that takes a source, the flag of
every command, the key of an analysis file, and their help. `loading.load` carries it out.
"""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, TypedDict, get_args

from kingfit.base import limits
from kingfit.options.vocabulary import Among, Flag, Kind, Option, Topic, Use

if TYPE_CHECKING:
    from kingfit.atomic import ElectronicCoefficients
    from kingfit.data import Coefficients, NuclearTerm
    from kingfit.data.coefficients import Rescale
    from kingfit.formats.tables.memory import InMemory
    from kingfit.formats.typed import Typed
    from kingfit.sources import Source

_WITH_RADII = Use.LINE | Use.RADII | Use.ANALYSIS
_WITH_FACTORS = _WITH_RADII | Use.PLANNING


class DataOptions(TypedDict, total=False):
    """How to read a source, what to keep of it, and what model and X to give it."""

    element: Annotated[
        str | None,
        Option(
            Topic.READING,
            Kind.TEXT,
            "The element of a table that does not state it.",
            "Cd",
            among=Among.TABLES,
            per_set=True,
        ),
    ]
    unit: Annotated[
        str | None,
        Option(Topic.READING, Kind.TEXT, "The unit of a table that does not state it.", "MHz"),
    ]
    columns: Annotated[
        Mapping[Any, str] | None,
        Option(
            Topic.READING,
            Kind.TEXT_BY_NAME,
            "The role of a table's column, by its heading: shift, error, stat, syst, A, A_ref, "
            "transition or any other heading that kingfit knows, or ignore.",
            "HEADING=ROLE",
            among=Among.TABLES,
            flag="column",
        ),
    ]
    flip: Annotated[
        bool,
        Option(
            Topic.READING,
            Kind.SWITCH,
            "Reverse the sign of every shift and change of radius, for data that list nu(A') - "
            "nu(A).",
            default=False,
            among=Among.OWN_FILES,
        ),
    ]
    add: Annotated[
        "Sequence[Source]",
        Option(
            Topic.READING,
            Kind.FILES,
            "Further measurements of the same element.",
            "DATA",
            default=(),
            among=Among.REFUSED,
            most=limits.DATA_SETS,
        ),
    ]
    reference: Annotated[
        str | None,
        Option(
            Topic.READING,
            Kind.TEXT,
            "The reference transition, against which the others are plotted.",
            "NAME",
            among=Among.REFUSED,
        ),
    ]
    isotope_masses: Annotated[
        "Mapping[Any, Typed] | None",
        Option(
            Topic.READING,
            Kind.QUANTITY_BY_NAME,
            "An isotope's atomic mass in u, in place of the set's own.",
            "131=130.9407(1)",
            among=Among.REFUSED,
            flag="isotope-mass",
        ),
    ]

    transitions: Annotated[
        str | Sequence[str | int] | None,
        Option(
            Topic.SELECTING,
            Kind.TEXTS,
            "The transitions to keep, in this order.",
            "NAME",
            among=Among.REFUSED,
            flag="transition",
        ),
    ]
    isotopes: Annotated[
        Collection[int | str] | None,
        Option(
            Topic.SELECTING,
            Kind.TEXTS,
            "The isotopes to keep.",
            "A",
            among=Among.REFUSED,
            flag="isotope",
        ),
    ]
    sources: Annotated[
        str | Collection[str] | None,
        Option(
            Topic.SELECTING,
            Kind.TEXTS,
            "The publications whose measurements to keep, each by part of its name.",
            "AUTHOR",
            among=Among.REFUSED,
            flag="source",
        ),
    ]
    drop: Annotated[
        str | int | Sequence[str | int],
        Option(
            Topic.SELECTING,
            Kind.TEXTS,
            "Leave out an isotope (117), a shift ('NAME:117-114') or a known radius ('radius:42').",
            "A",
            default=(),
            among=Among.REFUSED,
            most=limits.MEASUREMENTS,
        ),
    ]

    error: Annotated[
        str | float | None,
        Option(
            Topic.ERRORS,
            Kind.QUANTITY,
            "The error of each value of a table that has none.",
            "0.1MHz",
            among=Among.TABLES,
        ),
    ]
    unweighted: Annotated[
        bool,
        Option(
            Topic.ERRORS,
            Kind.SWITCH,
            "Count all values equally, with errors from their scatter. There is then a line and "
            "radii, but no chi2 and no bound.",
            default=False,
            bears_on=Use.LINE | Use.RADII,
        ),
    ]
    common_syst: Annotated[
        str | None,
        Option(
            Topic.ERRORS,
            Kind.TEXT,
            "The shifts of each 'transition', or of each 'source', share their systematic error, "
            "which has the sign of A - A'.",
            "GROUP",
            among=Among.OWN_FILES,
        ),
    ]
    syst_offset: Annotated[
        bool,
        Option(
            Topic.ERRORS,
            Kind.SWITCH,
            "The shared systematic error has one sign throughout.",
            default=False,
            among=Among.OWN_FILES,
        ),
    ]
    scale_errors: Annotated[
        bool,
        Option(
            Topic.ERRORS,
            Kind.SWITCH,
            "Where repeats of a shift scatter more than their errors allow, take their mean and "
            "scale its error by the Birge ratio, the root of chi2/dof.",
            default=False,
        ),
    ]

    spurions: Annotated[
        int | None,
        Option(
            Topic.MODEL,
            Kind.COUNT,
            "How many spurions to fit, in place of the set's own number. A spurion is a nuclear "
            "effect whose pattern over the isotopes is unknown.",
            "N",
            bears_on=~(Use.MONTE_CARLO | Use.DECOMPOSITION),
            per_set=True,
            most=limits.TRANSITIONS,
        ),
    ]
    unexplained: Annotated[
        bool | None,
        Option(
            Topic.MODEL,
            Kind.SWITCH,
            "Whether the limit allows for an unexplained source: a nuclear effect of unknown size "
            "that is random from isotope to isotope, and may cancel part of a boson's shift. "
            "Default: what the set declares.",
            bears_on=Use.PROFILE_FIT | Use.PLANNING | Use.ANALYSIS,
        ),
    ]
    terms: Annotated[
        "Sequence[NuclearTerm]",
        Option(
            Topic.MODEL,
            Kind.TERMS,
            "Effects whose pattern over the isotopes is known, to fit or to subtract.",
            default=(),
            bears_on=~Use.MONTE_CARLO,
            flags=(
                Flag(
                    "free-term",
                    Kind.TEXTS,
                    "Fit the size of an effect whose pattern over the isotopes is known: mass2 "
                    "(the second-order mass shift), or 'NAME: 168=0.31 170=0.33 ...'.",
                    "SHAPE",
                ),
                Flag(
                    "subtract-mass2",
                    Kind.TEXTS,
                    "A transition's second-order mass shift to subtract, in GHz u^2.",
                    "NAME=1.2(1)",
                    single_set=True,
                ),
            ),
            most=limits.NUCLEAR_TERMS,
        ),
    ]
    subtract: Annotated[
        Sequence[str],
        Option(
            Topic.MODEL,
            Kind.TEXTS,
            "A term to subtract with its computed size and error: mass2 (the second-order mass "
            "shift), quadratic (the quadratic field shift), polarisation, or r4 (for a nuclear "
            "model's <r^4>). The transitions' levels must be known.",
            "quadratic",
            default=(),
            bears_on=~Use.MONTE_CARLO,
            most=limits.NUCLEAR_TERMS,
        ),
    ]
    nuclear_models: Annotated[
        "Sequence[str | os.PathLike[str] | InMemory]",
        Option(
            Topic.MODEL,
            Kind.FILES,
            "A table of <r^4> or of polarisabilities from nuclear theory, to compare with the "
            "bend or to subtract.",
            "FILE",
            default=(),
            bears_on=~Use.MONTE_CARLO,
            among=Among.REFUSED,
            flag="nuclear-model",
            most=limits.NUCLEAR_MODELS,
        ),
    ]

    field_shift: Annotated[
        "Mapping[str, Typed] | None",
        Option(
            Topic.RADII,
            Kind.QUANTITY_BY_NAME,
            "A transition's field shift constant F, in MHz/fm^2 or with its unit.",
            "397=-285(3)",
            bears_on=_WITH_FACTORS | Use.DECOMPOSITION,
            in_python="A `Measured` is in Hz/fm^2.",
        ),
    ]
    mass_shift: Annotated[
        "Mapping[str, Typed] | None",
        Option(
            Topic.RADII,
            Kind.QUANTITY_BY_NAME,
            "A transition's mass shift constant K, in GHz u or with its unit.",
            "397=-409(1)",
            bears_on=_WITH_FACTORS,
            in_python="A `Measured` is in Hz u.",
        ),
    ]
    flip_mass_shift: Annotated[
        bool,
        Option(
            Topic.RADII,
            Kind.SWITCH,
            "The K given has the other sign convention, in which a normal mass shift is positive.",
            default=False,
            bears_on=_WITH_FACTORS,
            among=Among.REFUSED,
        ),
    ]
    factor_correlation: Annotated[
        Mapping[str, str | float] | None,
        Option(
            Topic.RADII,
            Kind.QUANTITY_BY_NAME,
            "The correlation of the errors of a transition's F and K.",
            "397=0.9",
            bears_on=_WITH_RADII,
        ),
    ]
    axis_shift: Annotated[
        Mapping[str, str | float] | None,
        Option(
            Topic.RADII,
            Kind.QUANTITY_BY_NAME,
            "The shift a of a King plot's radius axis, in u fm^2, if the K given for a transition "
            "is the intercept K - F a of such a plot.",
            "397=100",
            bears_on=_WITH_FACTORS,
        ),
    ]
    atomic_masses: Annotated[
        bool,
        Option(
            Topic.RADII,
            Kind.SWITCH,
            "K is defined with atomic masses, not nuclear ones.",
            default=False,
            bears_on=_WITH_RADII,
        ),
    ]
    computed_factors: Annotated[
        Mapping[str, str] | None,
        Option(
            Topic.RADII,
            Kind.TEXT_BY_NAME,
            "A transition's levels, to have its F and K from the atomic solver.",
            "397=Ca+ 4s:4p1/2",
            bears_on=_WITH_FACTORS | Use.DECOMPOSITION,
        ),
    ]
    known_radii: Annotated[
        "Mapping[Any, Typed] | None",
        Option(
            Topic.RADII,
            Kind.QUANTITY_BY_NAME,
            "An isotope's known rms radius in fm or, for a pair such as 42-40, the change of its "
            "square in fm^2.",
            "40=3.4776(19)",
            bears_on=Use.RADII | Use.ANALYSIS,
            among=Among.REFUSED,
            flag="radius",
        ),
    ]
    radii: Annotated[
        "str | os.PathLike[str] | InMemory | None",
        Option(
            Topic.RADII,
            Kind.FILE,
            "A table of known radii, which may hold other elements too.",
            "FILE",
            bears_on=Use.RADII | Use.ANALYSIS,
            among=Among.REFUSED,
        ),
    ]
    common_radius_error: Annotated[
        str | float | None,
        Option(
            Topic.RADII,
            Kind.QUANTITY,
            "An error that all known radii share, in fm or as a percentage.",
            "1%",
            bears_on=Use.RADII | Use.ANALYSIS,
            among=Among.REFUSED,
        ),
    ]

    coefficients: Annotated[
        "str | os.PathLike[str] | Coefficients | ElectronicCoefficients | None",
        Option(
            Topic.X,
            Kind.FILE,
            "A table of X, each transition's sensitivity to the boson, at each mass of the boson.",
            "FILE",
            bears_on=Use.BOUNDS,
            among=Among.THOSE_WITHOUT_X,
            per_set=True,
        ),
    ]
    levels: Annotated[
        Mapping[str, str] | None,
        Option(
            Topic.X,
            Kind.TEXT_BY_NAME,
            "A transition's levels, to have its X and its higher-order terms computed.",
            "729=Ca+ 4s:3d5/2",
            among=Among.THE_OWN_FILE,
        ),
    ]
    x_error: Annotated[
        str | float | None,
        Option(
            Topic.X,
            Kind.QUANTITY,
            "An independent relative error on each X, in place of its own; 0 makes X exact.",
            "10%",
            bears_on=Use.BOUNDS,
        ),
    ]
    rescale: Annotated[
        "Rescale | None",
        Option(
            Topic.X,
            Kind.RESCALE,
            "How X is made to agree with the measured slopes of the King plot: 'additive' "
            "corrects only its part from the nucleus (the default for computed X), True "
            "multiplies it by one factor at all masses, and False leaves it as written (the "
            "default for a table).",
            bears_on=Use.BOUNDS,
            flags=(
                Flag(
                    "rescale",
                    Kind.RESCALE,
                    "Multiply each X by one factor so that it agrees with the measured slopes of "
                    "the King plot, or take it as written.",
                ),
                Flag(
                    "correct-x",
                    Kind.SWITCH,
                    "Correct only the part of X from the nucleus, so that X agrees with the "
                    "measured slopes. The default for computed X.",
                ),
            ),
        ),
    ]

    hyperfine_warning: Annotated[
        bool,
        Option(
            Topic.READING,
            Kind.PYTHON_ONLY,
            "Whether to warn of odd isotopes that are precise enough to bend the line.",
            default=True,
        ),
    ]
    solve: Annotated[
        bool,
        Option(
            Topic.X,
            Kind.PYTHON_ONLY,
            "Whether to run the atomic solver for levels that the shipped tables lack.",
            default=True,
        ),
    ]


OPTIONS: dict[str, Option] = {
    keyword: get_args(annotation)[1] for keyword, annotation in DataOptions.__annotations__.items()
}
