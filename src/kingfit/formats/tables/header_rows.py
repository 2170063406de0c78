"""Headers of several rows: names above groups of columns, and units below them."""

from kingfit.formats.tables.headings import heading, is_unit
from kingfit.formats.tables.numbers import is_missing
from kingfit.formats.tables.rows import Row


def has_groups(header: Row) -> bool:
    """Whether the columns are 'shift, error, shift, error', and so named by the row above."""
    headings = map(heading, header.cells)
    return sum(found.role == "shift" and not found.name for found in headings) > 1


def is_subheader(row: Row, header: Row) -> bool:
    """Whether a row holds only units, or words such as 'value' and 'error'."""
    return min(row.filled, header.filled) <= len(row.cells) >= header.filled and all(
        is_missing(cell.strip("()[]")) or is_unit(cell) or heading(cell).is_generic
        for cell in row.cells
    )


def joined(upper: Row, lower: Row) -> Row:
    """One header from two rows; a name in the upper one spans the blanks to its right."""
    titles, group = [], ""
    for column in range(max(len(upper.cells), len(lower.cells))):
        top, bottom = ((*row.cells[column : column + 1], "")[0] for row in (upper, lower))
        group = top or group
        if is_missing(bottom.strip("()[]")):
            titles.append(top)
        elif is_unit(bottom):
            unit = bottom.strip("()[] ")
            titles.append(top if heading(top).unit == unit else f"{top} ({unit})")
        elif heading(bottom).is_generic:
            both = heading(bottom).unit and heading(group).unit
            titles.append(f"{heading(group).name if both else group} {bottom}".strip())
        else:
            titles.append(bottom)
    return Row(upper.place, tuple(titles))
