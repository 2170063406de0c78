"""How a result shows itself: one description, rendered as plain text or as HTML."""

import html
import math
from dataclasses import dataclass

from kingfit.base.text import notation


@dataclass(frozen=True)
class Table:
    """Rows of cells that are already text."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]

    def as_text(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        rule = tuple("-" * width for width in widths)
        return "\n".join(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
            for row in (self.header, rule, *self.rows)
        )

    def as_html(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        return f"<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True)
class Summary:
    """A title, then paragraphs and tables."""

    title: str
    parts: tuple[str | Table, ...]

    def as_text(self) -> str:
        parts = (part if isinstance(part, str) else part.as_text() for part in self.parts)
        return "\n\n".join((self.title, *parts))

    def as_html(self) -> str:
        parts = (
            f"<p>{html.escape(part)}</p>" if isinstance(part, str) else part.as_html()
            for part in self.parts
        )
        return f"<div><p><strong>{html.escape(self.title)}</strong></p>{''.join(parts)}</div>"


def with_error(value: float, error: float) -> str:
    """'1.23(4)' or '1.4(4.7)e-10', with two digits of the error."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return notation(f"{value:.10g}")
    from uncertainties import ufloat

    return notation(f"{ufloat(value, error):.2uS}")


def finite(value: float) -> float | None:
    """`value` as a plain float, or None for NaN and infinity, which JSON lacks."""
    return float(value) if math.isfinite(value) else None


def number(value: float | None, missing: str = "-") -> str:
    """Three significant digits, or `missing` for None."""
    return missing if value is None else notation(f"{value:.3g}")


def probability(value: float | None) -> str:
    """A p-value, which underflows to zero where a model is far off."""
    return notation("< 1e-300") if value is not None and value < 1e-300 else number(value)


def counted(count: int, noun: str) -> str:
    """'1 pair' or '3 pairs'."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
