"""Any table of a result as it stands, for a view that has no wording of its own for it."""

from typing import Any

from allocate import numerals
from allocate.reporting.document import Table
from allocate.result import Columns, records


def plain_table(columns: Columns) -> Table | None:
    """Headed by the columns' own names, with spaces so that they wrap. None if it has no rows."""
    if not (rows := [list(row.values()) for row in records(columns)]):
        return None
    texts = [at for at in range(len(columns)) if any(isinstance(row[at], str) for row in rows)]
    header = [name.replace("_", " ") for name in columns]
    return Table(header, [list(map(_cell, row)) for row in rows], text_columns=texts)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and 0.9 < value < 1:
        return numerals.probability(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e9:
        return numerals.plain(value)
    if value is None or isinstance(value, float):
        return numerals.number(value, 6)
    return str(value)
