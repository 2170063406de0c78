"""How straight a data set's King plots are, in words and significant digits."""

from kingfit.base.summary import counted
from kingfit.base.text import listed, notation, phrase
from kingfit.data import Dataset
from kingfit.methods.line.result import LineFit
from kingfit.presentation.typeset import rounded
from kingfit.presentation.wording.line import doubt_if_too_good


def chi2_text(chi2: float, dof: int) -> str:
    """'chi2 = 1.8 for 5 degrees of freedom'."""
    return phrase("$chi2$ = {} for {} of freedom", chi2_value(chi2), counted(dof, "degree"))


def chi2_value(chi2: float) -> str:
    if chi2 < 100:
        return f"{chi2:.1f}"
    return f"{chi2:.0f}" if chi2 < 1e3 else rounded(chi2)


def sigmas_text(sigmas: float) -> str:
    return notation(f"{sigmas:.1f} sigma" if sigmas < 10 else f"{rounded(sigmas)} sigma")


def verdict_text(fit: LineFit) -> str:
    """'linear', or 'nonlinear at 54 sigma'."""
    return "linear" if fit.verdict == "ok" else "nonlinear at " + sigmas_text(fit.significance)


def allowances(dataset: Dataset, *, free: bool) -> str:
    """The spurions and free terms of a set's model, or else its subtracted terms; maybe none."""
    names = [f"the {term.name}" for term in dataset.terms if term.free == free]
    if free and dataset.spurions:
        names.insert(0, counted(dataset.spurions, "spurion"))
    return listed(names)


def brief(dataset: Dataset, linear: LineFit, modelled: LineFit | None) -> str:
    """'linear', or 'nonlinear at 54 sigma after fitting 1 spurion'."""
    steps = [
        f"{verb} {what}"
        for verb, free in (("subtracting", False), ("fitting", True))
        if (what := allowances(dataset, free=free))
    ]
    verdict = verdict_text(modelled or linear)
    return phrase("{} after {}", verdict, listed(steps)) if steps else verdict


def at_length(dataset: Dataset, linear: LineFit, modelled: LineFit | None) -> str:
    """The fits without a boson, in a sentence each."""

    def judged(fit: LineFit) -> str:
        test = chi2_text(fit.chi2, fit.dof)
        if fit.verdict == "ok":
            test += ", p = " + rounded(fit.p_value)
        return phrase("{} ({})", verdict_text(fit), test)

    subject = "King plots are" if len(linear.lines) > 1 else "King plot is"
    subtracted = allowances(dataset, free=False)
    start = f"With {subtracted} subtracted, the" if subtracted else "The"
    text = phrase("{} {} {}.", start, subject, judged(linear))
    if modelled is not None:
        fitted = allowances(dataset, free=True)
        text += phrase(" With {} fitted, what is left is {}.", fitted, judged(modelled))
    return text + doubt_if_too_good(linear)
