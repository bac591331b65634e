"""Signs, in what is not read, that a parts list means something other than what is read."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise

from allocate.files.parts.columns import ask
from allocate.files.parts.lines import Line, agree
from allocate.files.tables.headers import Column, Field, is_derived, words
from allocate.files.tables.numbers import typed_number
from allocate.files.tables.sheet import Styled
from allocate.files.tables.table import Table, row_list
from allocate.model.values.units import HOURS_PER_YEAR, shown

# What the words of a header suggest that its column holds.
_HEADERS = {
    "quantity": re.compile(
        r"^(?:units|pieces|pcs|copies|instances|amount|used|n|q|no|nb|num|number|nombre|#)$"
        r"|^(?:(?:no|number) of|#) "
    ),
    "failure_rate": re.compile(r"\b(?:failure rate|fits?|fpmh|lambda)\b"),
    "mtbf": re.compile(r"\b(?:mtbf|mttf)\b|^life\b"),
    "required": re.compile(r"redundan|\b(?:parallel|standby|voting|k (?:out )?of n|koon|moon)\b"),
    "life": re.compile(r"\b(?:distribution|weibull)\b"),
    "duty_cycle": re.compile(r"^(?:usage|utili[sz]ation|on time)\b"),
    "in_system": re.compile(r"^(?:dnp|dnf|do not (?:populate|fit)|excluded?|not fitted)$"),
}
_REMARKS = {
    "required": re.compile(
        r"\b\doo[2-9]\b|(?<!not )(?<!non.)\bredundant|\b(?:hot|cold|warm) standby|\bn ?\+ ?[12]\b"
    ),
    "in_system": re.compile(r"\b(?:dnp|dnf|not fitted|not installed|do not populate)\b"),
}
_AS_BY_DEFAULT = ("no", "n", "false", "0", "series", "1oo1", "exponential", "exp", "constant")
_DESIGNATORS = r"[A-Z]+\d+(?:(?:[,;] ?| |-)[A-Z]+\d+)+"
_SEVERAL = re.compile(rf"{_DESIGNATORS}$|\d+ ?[x×] \D|.*(?: |\()(?:[x×] ?\d+|\d+ (?:off|pcs))\)?$")
_FACTOR = re.compile(r"^(?:π|pi) ?[a-z]{1,2}$|(?:quality|stress|temperature) factor")
_PER_COPY = re.compile(r"\b(?:unit|each|per (?:item|part|piece|device)|base)\b")
_WHOLE_LINE = re.compile(r"\b(?:total|extended|ext|line) (?:failure rate|fr|fits?|fpmh|lambda|λ)")
_SHARE = re.compile(r"%|percent|share|contribution", re.IGNORECASE)


def _unread(table: Table) -> Iterator[Column]:
    for at, header in table.unread_headers():
        if not table.vocabulary.is_stated(header):
            yield Column(at, header, Field("", "number"))


def query_unread_columns(table: Table) -> None:
    """Columns that are not read, but look as if they would change the answer."""
    for column in table.headers_like("quantity"):
        ask(table, column, "the quantity in the system, or another", "quantity", "ignore")
    suspects = {
        each.index: key for key in ("mttr", "duty_cycle") for each in table.headers_like(key)
    }
    read = {each.key for each in table.columns}
    has_base_rate = any("base" in words(each.header).split() for each in table.columns)
    for column in _unread(table):
        said, cells = words(column.header), table.filled(column)
        hinted = (key for key, pattern in _HEADERS.items() if pattern.search(said))
        key = suspects.get(column.index) or next(hinted, None)
        if has_base_rate and _FACTOR.search(said) and set(cells) - {"1"}:
            _warn_unread(table, column, "multiply it into the failure rate")
        elif key is None:
            _query_remarks(table, column, read)
        elif not (key == "quantity" and key in read) and _matters(column, key, cells):
            _warn_unread(table, column, f"state it as {key}")


def _matters(column: Column, key: str, cells: list[str]) -> bool:
    if key in ("required", "life", "in_system"):
        return any(words(cell) not in _AS_BY_DEFAULT for cell in cells)
    if key == "quantity":
        counts = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 5]
        is_serial = len(counts) > 2 and all(one < other for one, other in pairwise(counts))
        return 2 * len(counts) > len(cells) and set(counts) != {1} and not is_serial
    return not is_derived(column.header) and any(typed_number(cell, "number") for cell in cells)


def _warn_unread(table: Table, column: Column, cure: str) -> None:
    table.warn(
        table.header.row,
        column,
        f'the column "{column.header}" is not read. If it matters, {cure}; '
        f'if not, give --columns "{column.header}=ignore".',
    )


def _query_remarks(table: Table, column: Column, read: set[str]) -> None:
    patterns = {key: pattern for key, pattern in _REMARKS.items() if key not in read}
    text = "\n".join(set(table.filled(column))).lower()
    for key, pattern in patterns.items():
        if pattern.search(text):
            row, cell = next(
                each for each in table.cells_of(column) if pattern.search(each[1].lower())
            )
            table.warn(
                row,
                column,
                f"the remark {shown(cell)} is not read. If it matters, state it as {key}; "
                f'if not, give --columns "{column.header}=ignore".',
            )


def query_rows(table: Table, lines: list[Line], columns: dict[str, Column]) -> None:
    """Rows that are struck out or stand for several parts, and rates that others contradict."""
    name, parts = table.columns[0], [line for line in lines if not line.parts]
    names = ((line.row, table.sheet.rows[line.row].get(name.index)) for line in lines)
    if struck := sorted({row for row, cell in names if isinstance(cell, Styled) and cell.struck}):
        advice = "Remove what is not fitted, or give it a quantity of 0."
        table.warn(struck[0], name, f"what is struck out is counted: {row_list(struck)}. {advice}")
    if "quantity" not in columns:
        _query_several(table, parts)
    if (rates := columns.get("failure_rate")) and rates.rank >= 0:
        _query_rates(table, parts, rates)


def _query_several(table: Table, parts: list[Line]) -> None:
    designators = [
        each.index for each in _unread(table) if re.match("ref|designator", words(each.header))
    ]
    for line in parts:
        cells = table.sheet.rows[line.row]
        for text in (line.name, *(cells.get(at, "") for at in designators)):
            if _SEVERAL.match(text):
                table.warn(
                    line.row,
                    table.columns[0],
                    f'"{text}" counts as one part. Add a quantity column.',
                )
                break


def _comparisons(
    table: Table, parts: list[Line], rates: Column
) -> Iterator[tuple[Column, list[tuple[float, float]]]]:
    """Each unread column of numbers, with each row's quantity and ratio of it to the rate."""
    own = None
    for column in _unread(table):
        if not any(typed_number(cell, "number") for cell in table.filled(column)[:10]):
            continue
        own = own or table.bare_numbers(rates.index)
        other = table.bare_numbers(column.index)
        both = [line for line in parts if own.get(line.row) and other.get(line.row)]
        if len(both) > max(1, len(parts) / 2):
            yield (
                column,
                [(each.count("quantity"), other[each.row] / own[each.row]) for each in both],
            )


def _is_constant(values: list[float]) -> bool:
    # Shares are often shown to two digits.
    return math.isclose(min(values), max(values), rel_tol=0.05)


def _is_change_of_unit(ratio: float) -> bool:
    scales = (abs(ratio) * factor for factor in (1, HOURS_PER_YEAR, 1 / HOURS_PER_YEAR))
    return any(
        1e-99 < each < 1e99 and agree(each, 10 ** round(math.log10(each))) for each in scales
    )


def _query_rates(table: Table, parts: list[Line], rates: Column) -> None:
    compared = list(_comparisons(table, parts, rates))
    for column, rows in compared:
        has_copies = not _is_constant([copies for copies, _ in rows])
        if has_copies and all(agree(copies * ratio, 1) for copies, ratio in rows):
            doubt = f'the rate of a whole row, as it is "{column.header}" times the quantity'
            ask(table, rates, doubt, "extended_failure_rate", "failure_rate")
        elif _WHOLE_LINE.search(words(column.header)) and "%" not in column.header:
            if not all(_is_change_of_unit(ratio / copies) for copies, ratio in rows):
                table.warn(
                    table.header.row,
                    column,
                    f'"{column.header}" is not read, and is not "{rates.header}" times the '
                    f'quantity. To use it, give --columns "{column.header}=extended_failure_rate" '
                    f'--columns "{rates.header}=ignore".',
                )
        elif has_copies and _SHARE.search(column.header) and _is_constant([r for _, r in rows]):
            sign = f'the shares under "{column.header}" leave out the quantities'
            warn_of_extended_rates(table, table.header.row, rates, sign)


def is_for_one_copy(table: Table, lines: list[Line], rates: Column) -> bool:
    """Whether the user, the header or another column says that each rate is that of one copy."""
    if rates.rank < 0 or _PER_COPY.search(words(rates.header)):
        return True
    parts = [line for line in lines if not line.parts]
    return any(
        all(_is_change_of_unit(ratio / copies) for copies, ratio in rows)
        and any(copies > 1 for copies, _ in rows)
        for _, rows in _comparisons(table, parts, rates)
    )


def warn_of_extended_rates(table: Table, row: int, rates: Column, sign: str) -> None:
    table.warn(
        row,
        rates,
        f"{sign}, yet each rate is taken for one copy and multiplied by its quantity. If the rates "
        f'already include it, give --columns "{rates.header}=extended_failure_rate"; if not, '
        f'--columns "{rates.header}=failure_rate".',
    )
