"""The wording of the fit of charge radii, and its table for a paper."""

import math
import re
from collections.abc import Sequence

from kingfit.base.summary import Summary, Table, with_error
from kingfit.base.text import notation, phrase
from kingfit.formats.csv_export import csv_text
from kingfit.methods.radii.result import Factors, RadiiFit, RadiusChange
from kingfit.presentation.latex import latex_text
from kingfit.presentation.wording.line import chi2_test

_PARTS = (
    "The brackets hold the errors from statistics, from systematics, and from F and K or the "
    "known radii."
)
_SIGNS = notation("nu(A) - nu(A') = K (1/m_A - 1/m_A') + F d<r^2>")


def goodness(fit: RadiiFit) -> str:
    """chi2, p and what they mean, in a sentence or two."""
    if fit.chi2 is None:
        return "The shifts have no errors: those here come from their scatter about the King line."
    if not fit.dof:
        return "The inputs just determine the result, so nothing tests them."
    test = chi2_test(fit.chi2, fit.dof)
    if fit.verdict == "ok":
        return test + ": the inputs agree."
    return phrase(
        "{}: poor fit. The inputs disagree, so the errors here are too small. Check them, "
        "then try {}.",
        test,
        fit.next_model,
    )


def _printed(radius: RadiusChange) -> str:
    """'0.7050(5)(19)[1310]': the digits reach the first of the smallest error that matters."""
    parts = (radius.stat, radius.syst, radius.atomic)
    if not 1e-12 < radius.error < 1e3:
        return with_error(radius.value, radius.error)
    smallest = min(part for part in parts if part > 1e-3 * radius.error)
    leading = [math.floor(math.log10(size)) for size in (radius.error, smallest)]
    decimals = max(1 - leading[0], -leading[1], 0)
    stat, syst, atomic = (round(part * 10**decimals) for part in parts)
    return notation(f"{radius.value:.{decimals}f}({stat})({syst})[{atomic}]")


def _rows(fit: RadiiFit) -> list[tuple[str, str, RadiusChange | None, str]]:
    """Isotope, reference, change and rms radius; a reference has a row if it has an rms radius."""
    rms = {own.isotope: with_error(own.value, own.error) for own in fit.absolute}
    rows: list[tuple[str, str, RadiusChange | None, str]] = [
        (own.isotope, own.reference, own, rms.pop(own.isotope, "")) for own in fit.radii
    ]
    rows += [(isotope, isotope, None, radius) for isotope, radius in rms.items()]
    return sorted(rows, key=lambda row: (_split(row[1]), _split(row[0])))


def _split(label: str) -> tuple[int, str]:
    tag = label.lstrip("0123456789")
    return int(label.removesuffix(tag)), tag


def table(fit: RadiiFit) -> Table:
    """The radii, with their whole errors and the parts."""
    header = (
        "isotope",
        "reference",
        notation("d<r^2> (fm^2)"),
        "(stat)(syst)[atomic]",
        "rms radius (fm)",
    )
    rows = [
        (a, b, with_error(own.value, own.error) if own else "0", _printed(own) if own else "", rms)
        for a, b, own, rms in _rows(fit)
    ]
    width = 5 if fit.absolute else 4
    return Table(header[:width], tuple(row[:width] for row in rows))


def csv(fit: RadiiFit) -> str:
    """The radii at full precision."""
    absolute = {own.isotope: (own.value, own.error) for own in fit.absolute}
    parts = ("dr2", "error", "stat", "syst", "atomic")
    header = ["isotope", "reference", *(f"{part}_fm2" for part in parts)]
    if absolute:
        header += ["rms_fm", "rms_error_fm"]
    rows: list[Sequence[object]] = [header]
    for a, b, own, _ in _rows(fit):
        numbers = (own.value, own.error, own.stat, own.syst, own.atomic) if own else (0,) * 5
        rms = absolute.get(a, (None, None)) if absolute else ()
        rows.append((a, b, *numbers, *rms))
    return csv_text(rows)


def latex(fit: RadiiFit) -> str:
    """The radii as a tabular, after comments on what it holds."""

    def nucleus(label: str) -> str:
        number, tag = _split(label)
        element = latex_text(fit.element or "")
        if tag.startswith("("):  # a spin, which follows the symbol
            return f"$^{{{number}}}${element} (${tag[1:-1]}$)"
        isomer = rf"\mathrm{{{tag}}}" if tag else ""
        return f"$^{{{number}{isomer}}}${element}"

    def number(text: str) -> str:
        return re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", f"${text}$") if text else ""

    header = ["$A$", "$A'$", r"$\delta\langle r^2\rangle$ (fm$^2$)", "$R$ (fm)"]
    width = 4 if fit.absolute else 3
    rows = [
        [nucleus(a), nucleus(b), number(_printed(own) if own else "0"), number(rms)]
        for a, b, own, rms in _rows(fit)
    ]
    head, *body = (" & ".join(row[:width]) + r" \\" for row in (header, *rows))
    comments = (" ".join(text.split()) for text in (_PARTS, goodness(fit), *fit.warnings))
    lines = [*(f"% {comment}" for comment in comments), rf"\begin{{tabular}}{{{'l' * width}}}"]
    return "\n".join([*lines, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def _factors(factors: Sequence[Factors]) -> Table:
    header = (
        "transition",
        notation("F (MHz/fm^2)"),
        "K (GHz u)",
        "correlation",
        notation("a (u fm^2)"),
        notation("K - F a"),
    )
    rows = tuple(
        (
            own.transition,
            with_error(own.F_MHz_per_fm2, own.F_error),
            with_error(own.K_GHz_u, own.K_error),
            phrase("{:zg}", round(own.correlation, 5)),
            phrase("{:z.6g}", round(own.axis_shift_u_fm2, 6)),
            with_error(own.K_shifted_GHz_u, own.K_shifted_error),
        )
        for own in factors
    )
    return Table(header, rows)


def warnings(fit: RadiiFit) -> list[str]:
    return [phrase("Warning: {}.", doubt) for doubt in fit.warnings]


def summary(fit: RadiiFit) -> Summary:
    parts: list[str | Table] = [goodness(fit), *warnings(fit)]
    if fit.radii:
        parts += [table(fit), _PARTS]
    if fit.factors:
        parts.append(
            phrase(
                "F and K from the whole fit, with {}. On an axis shifted by a, the intercept "
                "$K - F a$ (GHz u) has no correlation with F.",
                _SIGNS,
            )
        )
        parts.append(_factors(fit.factors))
    if fit.predicted:
        rows = tuple(
            (p.transition, p.isotope, p.reference, with_error(p.shift_Hz / 1e6, p.error_Hz / 1e6))
            for p in fit.predicted
        )
        parts.append("Shifts that were not measured, as the fit predicts them:")
        parts.append(Table(("transition", "isotope", "reference", "shift (MHz)"), rows))
    return Summary(f"Charge radii: {fit.name}", (*parts, *fit.notes))
