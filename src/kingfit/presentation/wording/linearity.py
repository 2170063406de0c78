"""How straight a data set's King plots are, in words and significant digits."""

from kingfit.base.summary import counted
from kingfit.data import Dataset
from kingfit.methods.line.result import LineFit
from kingfit.presentation.typeset import rounded
from kingfit.presentation.wording.limits import listed


def chi2_text(chi2: float, dof: int) -> str:
    """'chi2 = 1.8 for 5 degrees of freedom'."""
    return f"chi2 = {chi2_value(chi2)} for {counted(dof, 'degree')} of freedom"


def chi2_value(chi2: float) -> str:
    return f"{chi2:.1f}" if chi2 < 100 else f"{chi2:.0f}" if chi2 < 1e3 else rounded(chi2)


def sigmas_text(sigmas: float) -> str:
    return f"{sigmas:.1f} sigma" if sigmas < 10 else f"{rounded(sigmas)} sigma"


def verdict_text(fit: LineFit) -> str:
    """'linear', or 'nonlinear at 54 sigma'."""
    return "linear" if fit.verdict == "ok" else f"nonlinear at {sigmas_text(fit.significance)}"


def allowances(dataset: Dataset, *, free: bool) -> str:
    """The spurions and free terms of a set's model, or else its subtracted terms; maybe none."""
    spurions = [counted(dataset.spurions, "spurion")] * (free and dataset.spurions > 0)
    return listed([*spurions, *(f"the {t.name}" for t in dataset.terms if t.free == free)])


def brief(dataset: Dataset, linear: LineFit, modelled: LineFit | None) -> str:
    """'linear', or 'nonlinear at 54 sigma after fitting 1 spurion'."""
    steps = [
        f"{verb} {what}"
        for verb, free in (("subtracting", False), ("fitting", True))
        if (what := allowances(dataset, free=free))
    ]
    return verdict_text(modelled or linear) + f" after {' and '.join(steps)}" * bool(steps)


def at_length(dataset: Dataset, linear: LineFit, modelled: LineFit | None) -> str:
    """The fits without a boson, in a sentence each."""

    def judged(fit: LineFit) -> str:
        chance = f", p = {rounded(fit.p_value)}" * (fit.verdict == "ok")
        return f"{verdict_text(fit)} ({chi2_text(fit.chi2, fit.dof)}{chance})"

    subject = "King plots are" if len(linear.lines) > 1 else "King plot is"
    subtracted = allowances(dataset, free=False)
    start = f"With {subtracted} subtracted, the" if subtracted else "The"
    text = f"{start} {subject} {judged(linear)}."
    if modelled is not None:
        text += (
            f" With {allowances(dataset, free=True)} fitted, what is left is {judged(modelled)}."
        )
    if linear.p_value > 0.9999:
        text += " So small a chi2 is unlikely: check the errors and the units."
    return text
