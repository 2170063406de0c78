"""Tables of shifts and radii as physicists keep them: in a file or in memory, long or wide.

`opening` makes a grid of cells of a file (`grid`) or of a table in memory (`memory`). `roles` gives
each column its one role. `quantities` and `entries` read the values, which `shifts` and `radii`
turn into data. `doubts` looks for signs of a wrong role, and `reading` takes these steps in order.
"""

from kingfit.formats.tables.numbers import Number, parse_number
from kingfit.formats.tables.reading import read_table
from kingfit.formats.tables.writing import table_text

__all__ = ["Number", "parse_number", "read_table", "table_text"]
