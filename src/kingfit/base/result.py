"""What makes a result print itself, and hand its tables to pandas."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from kingfit.base.summary import Summary, Table
from kingfit.base.text import without_parts
from kingfit.errors import KingfitError, unknown

if TYPE_CHECKING:
    from pandas import DataFrame

#: A table's rows, each with its cells by the name of their column.
Rows = list[dict[str, Any]]


class PandasMissingError(KingfitError, ImportError):
    """A DataFrame was asked for, and pandas is not installed."""


class Summarised(ABC):
    """A result that prints its `summary()` in a terminal and in Jupyter.

    Declare the dataclass with `repr=False`. Its methods import their words and figures from
    `kingfit.presentation` when they are called, so that computing a number loads neither.
    """

    @abstractmethod
    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""

    def _tables(self) -> dict[str, Rows]:
        """The tables of `to_frame` by name, the main one first.

        A result that holds numbers overrides this, which gives the first printed table as text.
        """
        printed = [part for part in self.summary().parts if isinstance(part, Table)]
        rows = [dict(zip(t.header, row, strict=True)) for t in printed[:1] for row in t.rows]
        return {"summary": rows}

    def to_frame(self, table: str | None = None) -> "DataFrame":
        """The main table as a pandas DataFrame, or another `table`, such as a fit's "points".

        A number that does not exist, such as the end of an unbounded interval, is NaN.
        """
        try:
            import pandas
        except ImportError as error:
            raise PandasMissingError(
                "to_frame() needs pandas, which kingfit does not install by itself. "
                "Install it with: pip install pandas"
            ) from error
        tables = self._tables()
        if table is not None and table not in tables:
            raise unknown("table", table, tables)
        rows = next(iter(tables.values())) if table is None else tables[table]
        frame = pandas.DataFrame([without_parts(row) for row in rows])
        # pandas keeps a column that holds only None as objects, which cannot be plotted.
        return frame.astype({name: float for name in frame if frame[name].isna().all()})

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def cells(record: Any) -> dict[str, Any]:
    """The fields of a dataclass that hold one value each. A `pair` gives its two isotopes."""
    row: dict[str, Any] = {}
    for name, value in vars(record).items():
        if name == "pair":
            row |= {"isotope": str(value[0]), "reference": str(value[1])}
        elif not isinstance(value, tuple):
            row[name] = value
    return row


def rows_of(records: Iterable[Any]) -> Rows:
    """The `cells` of each record."""
    return [cells(record) for record in records]


def pairs_text(pairs: Iterable[tuple[object, object]]) -> str:
    """'42-40, 44-40', for one cell."""
    return ", ".join(f"{isotope}-{reference}" for isotope, reference in pairs)
