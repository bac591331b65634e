"""Rows that may be no part, or several."""

import re

from allocate.diagnostics import Diagnostic
from allocate.files.parts.lines import Line, is_measure, query_row
from allocate.files.tables.cells import is_blank
from allocate.files.tables.headers import Column, words
from allocate.files.tables.sheet import Styled
from allocate.files.tables.table import Table, row_list

_DESIGNATORS = r"[A-Z]{1,3}\d+(?:[,;] ?[A-Z]{1,3}\d+)+|([A-Z]{1,3})\d+(?:(?: | ?- ?)\1\d+)+"
_SEVERAL = re.compile(
    rf"(?:{_DESIGNATORS})$|(?!1 ?[x×])\d+ ?[x×] \D"
    r"|.*(?:(?<!\d)(?<!PCIe) |\()(?:[x×] ?(?!1\b)\d+|(?!1 )\d+ (?:off|pcs))\)?$"
)
_SUMMARY = re.compile(
    r"(?:system |design )?(?:target|goal|margin|budget|requirement|spec|average|mean)s?"
    r"|(?:whole |complete )?system"
    r"|(?:ambient|operating) (?:temp\w*|hours)(?:\W+(?:\w{1,4}\b\W*){0,3})?",
    re.IGNORECASE,
)
_LONGEST_MEASURE = 30


def query_rows(table: Table, lines: list[Line], columns: dict[str, Column]) -> None:
    name, parts = table.columns[0], [line for line in lines if not line.parts]
    for line in lines:
        cell = table.sheet.rows[line.row].get(name.index)
        if isinstance(cell, Styled) and cell.struck:
            query_row(table, line, "is struck out")
    for line in parts if len(parts) > 1 else ():
        if _SUMMARY.fullmatch(line.name):
            query_row(table, line, "may be a result or a setting")
    # Results are worked out below the parts.
    for line in parts[:-4:-1] if len(parts) > 1 else ():
        if 2 < len(line.name) < _LONGEST_MEASURE and is_measure(table, line.name):
            query_row(table, line, "may be a result or a setting")
    _query_several(table, [line for line in parts if "quantity" not in line.values])
    if quantities := columns.get("quantity"):
        _warn_of_quantities(table, lines, quantities)
    hidden = sorted(table.sheet.hidden_rows.intersection(line.row for line in parts))
    # In a hierarchy they are only folded away.
    if (hidden := [row for row in hidden if row not in table.confirmed]) and parts == lines:
        advice = "Remove what is not fitted, or show it."
        table.warn(
            hidden[0],
            None,
            Diagnostic(
                "hidden-rows-counted",
                f"what is hidden is counted: {row_list(hidden)}. {advice}",
                audience="signer",
            ),
        )


def _query_several(table: Table, parts: list[Line]) -> None:
    name = table.columns[0]
    designators = [c for c in table.unread_columns() if re.match("ref|designator", words(c.header))]
    for line in (each for each in parts if each.row not in table.confirmed):
        cells = table.sheet.rows[line.row]
        for column in (name, *designators):
            if _SEVERAL.match(text := cells.get(column.index, "")):
                table.complain(
                    line.row,
                    column,
                    f'is "{text}", which may be several parts. State its quantity, or count it '
                    f'once with --rows "{cells.get(name.index, "")}=part".',
                )
                break


def _warn_of_quantities(table: Table, lines: list[Line], column: Column) -> None:
    unstated = [line for line in lines if line.values and "quantity" not in line.values]
    if unstated:
        rows = [line.row for line in unstated]
        table.notices.append(f"An empty quantity counts as 1: {row_list(rows)}.")
    cells = ((e.row, table.sheet.rows[e.row].get(column.index)) for e in unstated if not e.parts)
    if dashes := [row for row, cell in cells if cell and is_blank(cell)]:
        sentence = f"a dash or NA counts as a quantity of 1: {row_list(dashes)}. For none, write 0."
        table.warn(dashes[0], column, Diagnostic("dash-quantity", sentence))
    copied = [line for line in lines if line.parts and line.count("quantity") > 1]
    if copied:
        table.notices.append("The quantity of a part is taken per one copy of its assembly.")
    for line in copied if column.rank >= 0 else ():
        copies = line.count("quantity")
        if not line.hazard() and all(each.count("quantity") % copies == 0 for each in line.parts):
            table.warn(
                line.row,
                column,
                Diagnostic(
                    "quantity-per-assembly",
                    f'the quantities in "{line.name}" are taken for each of its {copies:g} copies, '
                    "though they could be for all together. If so, divide them; if not, give "
                    f'--columns "{column.header}=quantity".',
                    audience="signer",
                ),
            )
