"""The wording of the fit of charge radii, and its table for a paper."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from kingfit.base.summary import Summary, Table, with_error
from kingfit.base.text import notation, phrase
from kingfit.formats.csv_export import csv_text
from kingfit.methods.radii.intervals import SIGMAS
from kingfit.methods.radii.result import Factors, Interval, RadiiFit, RadiusChange, Staggering
from kingfit.presentation.latex import latex_text
from kingfit.presentation.wording.line import chi2_test

_PARTS = (
    "The brackets hold the errors from statistics, from systematics, and from F and K or the "
    "known radii."
)
STAGGERING = phrase(
    "The odd-even staggering at A is the mean of $<r^2>$ at A - 1 and A + 1, less that at A. "
    "Its errors include the correlations of the three radii."
)
_PART_NAMES = ("error", "stat", "syst", "atomic")
_SIGNS = notation("nu(A) - nu(A') = K (1/m_A - 1/m_A') + F d<r^2>")


def goodness(fit: RadiiFit) -> str:
    """chi2, p and what they mean, in a sentence or two."""
    if fit.chi2 is None:
        return "The shifts have no errors: those here come from their scatter about the King line."
    if not fit.dof:
        return "There are just enough inputs to determine the result, so nothing tests them."
    test = chi2_test(fit.chi2, fit.dof)
    if fit.verdict == "ok":
        return test + ": the inputs agree."
    return phrase(
        "{}: poor fit. The inputs disagree, so the errors here are too small. Check them, "
        "then try {}.",
        test,
        fit.next_model,
    )


def has_intervals(fit: RadiiFit) -> bool:
    return any(own.intervals for own in fit.radii)


def for_a_paper(fit: RadiiFit) -> RadiiFit:
    """Figures and LaTeX show errors of one sigma, which need intervals only if F is poor."""
    if fit.poor_f:
        return fit
    return replace(
        fit,
        radii=tuple(replace(own, intervals=()) for own in fit.radii),
        staggering=tuple(replace(own, intervals=()) for own in fit.staggering),
    )


def _legend(fit: RadiiFit) -> str:
    """What the columns of errors mean."""
    if not has_intervals(fit):
        return _PARTS
    return _PARTS + " The intervals include all errors; the error of F makes them lopsided."


def _range(own: RadiusChange | Staggering, interval: Interval, infinity: str = "inf") -> str:
    """'[0.41, 0.82]', to the second digit of the error."""
    decimals = max(1 - math.floor(math.log10(own.error)), 0) if own.error else 6
    lower = "-" + infinity if interval.lower is None else f"{interval.lower:z.{decimals}f}"
    upper = infinity if interval.upper is None else f"{interval.upper:z.{decimals}f}"
    return f"[{lower}, {upper}]"


def _interval_titles(fit: RadiiFit, template: str) -> list[str]:
    return [phrase(template, sigmas) for sigmas in SIGMAS] if has_intervals(fit) else []


def _shown_ranges(fit: RadiiFit, own: RadiusChange | Staggering | None) -> list[str]:
    if own is None:
        return ["" for _ in _interval_titles(fit, "")]
    return [notation(_range(own, interval)) for interval in own.intervals]


def _printed(radius: RadiusChange | Staggering) -> str:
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
    header = ["isotope", "reference", notation("d<r^2> (fm^2)"), "(stat)(syst)[atomic]"]
    header += _interval_titles(fit, "${:g} sigma$")
    if fit.absolute:
        header.append("rms radius (fm)")
    rows = []
    for a, b, own, rms in _rows(fit):
        errors = (with_error(own.value, own.error), _printed(own)) if own else ("0", "")
        rows.append((a, b, *errors, *_shown_ranges(fit, own), rms)[: len(header)])
    return Table(tuple(header), tuple(rows))


def _staggering_table(fit: RadiiFit) -> Table:
    header = ["isotope", phrase("staggering ($fm^2$)"), "(stat)(syst)[atomic]"]
    header += _interval_titles(fit, "${:g} sigma$")
    rows = (
        (own.isotope, with_error(own.value, own.error), _printed(own), *_shown_ranges(fit, own))
        for own in fit.staggering
    )
    return Table(tuple(header), tuple(rows))


def _csv_titles(value: str) -> list[str]:
    return [f"{name}_fm2" for name in (value, *_PART_NAMES)]


def _numbers(own: RadiusChange | Staggering) -> list[float]:
    return [own.value, own.error, own.stat, own.syst, own.atomic]


def _end_titles(fit: RadiiFit) -> list[str]:
    levels = _interval_titles(fit, "{:g}sigma")
    return [f"{end}_{level}_fm2" for level in levels for end in ("lower", "upper")]


def _ends(own: RadiusChange | Staggering) -> list[float | None]:
    return [end for interval in own.intervals for end in (interval.lower, interval.upper)]


def csv(fit: RadiiFit) -> str:
    """The radii at full precision. The open end of an interval is blank."""
    absolute = {own.isotope: (own.value, own.error) for own in fit.absolute}
    header = ["isotope", "reference", *_csv_titles("dr2")]
    if absolute:
        header += ["rms_fm", "rms_error_fm"]
    rows: list[Sequence[object]] = [[*header, *_end_titles(fit)]]
    for a, b, own, _ in _rows(fit):
        rms = absolute.get(a, (None, None)) if absolute else ()
        if own is None:
            rows.append((a, b, 0, 0, 0, 0, 0, *rms, *(0 for _ in _end_titles(fit))))
        else:
            rows.append((a, b, *_numbers(own), *rms, *_ends(own)))
    return csv_text(rows)


def staggering_csv(fit: RadiiFit) -> str:
    """The odd-even staggering at full precision."""
    header = ["isotope", *_csv_titles("staggering"), *_end_titles(fit)]
    return csv_text(
        [header, *((own.isotope, *_numbers(own), *_ends(own)) for own in fit.staggering)]
    )


def _nucleus(fit: RadiiFit, label: str) -> str:
    number, tag = _split(label)
    element = latex_text(fit.element or "")
    if tag.startswith("("):  # a spin, which follows the symbol
        return f"$^{{{number}}}${element} (${tag[1:-1]}$)"
    isomer = rf"\mathrm{{{tag}}}" if tag else ""
    return f"$^{{{number}{isomer}}}${element}"


def _math(text: str) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", f"${text}$") if text else ""


def _latex_cells(fit: RadiiFit, own: RadiusChange | Staggering | None) -> list[str]:
    """The value with the parts of its error, then its intervals."""
    if own is None:
        return [_math("0"), *_shown_ranges(fit, None)]
    ranges = (_range(own, interval, r"\infty") for interval in own.intervals)
    return [_math(text) for text in (_printed(own), *ranges)]


def _tabular(fit: RadiiFit, shows: str, header: list[str], rows: list[list[str]]) -> str:
    head, *body = (" & ".join(row[: len(header)]) + r" \\" for row in (header, *rows))
    texts = (shows, goodness(fit), *fit.warnings)
    lines = [f"% {' '.join(text.split())}" for text in texts]
    lines.append(rf"\begin{{tabular}}{{{'l' * len(header)}}}")
    return "\n".join([*lines, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def _latex_interval_titles(fit: RadiiFit) -> list[str]:
    return [rf"${level}\sigma$ interval" for level in _interval_titles(fit, "{:g}")]


def latex(fit: RadiiFit) -> str:
    """The radii as a tabular, after comments on what it holds."""
    fit = for_a_paper(fit)
    header = ["$A$", "$A'$", r"$\delta\langle r^2\rangle$ (fm$^2$)", *_latex_interval_titles(fit)]
    if fit.absolute:
        header.append("$R$ (fm)")
    rows = [
        [_nucleus(fit, a), _nucleus(fit, b), *_latex_cells(fit, own), _math(rms)]
        for a, b, own, rms in _rows(fit)
    ]
    return _tabular(fit, _legend(fit), header, rows)


def staggering_latex(fit: RadiiFit) -> str:
    """The odd-even staggering as a tabular, after comments on what it holds."""
    fit = for_a_paper(fit)
    header = ["$A$", "staggering (fm$^2$)", *_latex_interval_titles(fit)]
    rows = [[_nucleus(fit, own.isotope), *_latex_cells(fit, own)] for own in fit.staggering]
    return _tabular(fit, f"{STAGGERING} {_legend(fit)}", header, rows)


def table_files(fit: RadiiFit) -> dict[str, str]:
    """The tables for a paper, by the names of their files."""
    files: dict[str, str] = {}
    if fit.radii:
        files |= {"radii.csv": csv(fit), "radii.tex": latex(fit)}
    if fit.staggering:
        files |= {"staggering.csv": staggering_csv(fit), "staggering.tex": staggering_latex(fit)}
    return files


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
        parts += [table(fit), _legend(fit)]
    if fit.staggering:
        parts += [STAGGERING, _staggering_table(fit)]
    if fit.factors:
        parts.append(
            phrase(
                "The field shift constant F and the mass shift constant K come from the whole "
                "fit, with {}. Their errors are correlated. If the origin of the King plot's "
                "radius axis is moved by a, the intercept becomes $K - F a$ (GHz u), which has no "
                "correlation with F.",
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
