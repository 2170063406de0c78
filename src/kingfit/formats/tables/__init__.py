"""Tables of shifts as physicists keep them: CSV, TSV, whitespace or xlsx; long or wide.

A file goes through `rows` or `workbook` (cells), `grid` (header and data), `columns` (roles),
`quantities` and `entries` (values in Hz) and `reading` (the data set).
"""

from kingfit.formats.tables.numbers import Number, parse_number
from kingfit.formats.tables.reading import read_table
from kingfit.formats.tables.writing import table_text

__all__ = ["Number", "parse_number", "read_table", "table_text"]
