"""Whether a rate is that of one copy, as the other columns show."""

import math
import re
from collections.abc import Iterator

from allocate.files.parts.columns import ask
from allocate.files.parts.lines import Line, agree
from allocate.files.tables.headers import Column, words
from allocate.files.tables.table import Table
from allocate.model.values.units import HOURS_PER_YEAR

_PER_COPY = re.compile(r"\b(?:unit|each|per (?:item|part|piece|device)|base)\b")
_WHOLE_LINE = re.compile(r"\b(?:total|extended|ext|line) (?:failure rate|fr|fits?|fpmh|lambda|λ)")
_RATE = re.compile(r"λ|lambda|rate|\b(?:fr|fits?|fpmh|base|generic|each)\b")
_SHARE = re.compile(r"%|percent|share|contribution", re.IGNORECASE)

# Each part, with the ratio of another column to its rate.
Ratios = list[tuple[Line, float]]


def query_rates(table: Table, parts: list[Line], rates: Column) -> None:
    for column, rows in _comparisons(table, parts, rates):
        has_copies = not _is_constant([line.count("quantity") for line, _ in rows])
        # In a few rows, a weight or a price may fit by chance.
        may_be_rate = len(rows) > 3 or _RATE.search(words(column.header))
        if has_copies and may_be_rate and all(agree(e.count("quantity") * r, 1) for e, r in rows):
            doubt = f'the rate of a whole row, as it is "{column.header}" times the quantity'
            ask(table, rates, doubt, "extended_failure_rate", "failure_rate")
        elif _WHOLE_LINE.search(words(column.header)) and "%" not in column.header:
            if not _is_extended(rows) and not _is_rounded_total(table, rows, column):
                table.complain(
                    table.header.row,
                    column,
                    f'is not "{rates.header}" times the quantity. Give --columns "{column.header}='
                    f'ignore", or use it with --columns "{column.header}=extended_failure_rate" '
                    f'--columns "{rates.header}=ignore".',
                )
        elif (
            has_copies and _holds_shares(table, column, rows) and _is_constant([r for _, r in rows])
        ):
            sign = f'the shares under "{column.header}" leave out the quantities'
            query_extended(table, table.header.row, rates, sign)


def _holds_shares(table: Table, column: Column, rows: Ratios) -> bool:
    if not _SHARE.search(column.header):
        return False
    numbers = table.bare_numbers(column.index)
    return sum(numbers[line.row] for line, _ in rows) < 105


def query_extended(table: Table, row: int, rates: Column, sign: str) -> None:
    doubt = f"the rate of a whole row or of one copy: {sign}"
    ask(table, rates, doubt, "extended_failure_rate", "failure_rate", row=row)


def is_for_one_copy(table: Table, parts: list[Line], rates: Column) -> bool:
    """Whether the user, the header or another column says that each rate is that of one copy."""
    if rates.rank < 0 or _PER_COPY.search(words(rates.header)):
        return True
    return any(
        _is_extended(rows) and any(line.count("quantity") > 1 for line, _ in rows)
        for _, rows in _comparisons(table, parts, rates)
    )


def restates_the_rate(table: Table, parts: list[Line], column: Column) -> bool:
    """Whether a column is the rate or the MTBF again, in any unit, for one copy or for all."""
    numbers = table.bare_numbers(column.index)
    rates = ((line, line.hazard()) for line in parts if numbers.get(line.row))
    both = [(line, numbers[line.row], rate[1]) for line, rate in rates if rate and rate[1]]
    return any(
        _is_change_of_unit(
            [number**power / rate / line.count("quantity") ** copies for line, number, rate in both]
        )
        for power in (1, -1)
        for copies in (0, 1, -1)
        if all(line.count("quantity") > 0 for line, _, _ in both)
    )


def _comparisons(table: Table, parts: list[Line], rates: Column) -> Iterator[tuple[Column, Ratios]]:
    own = None
    for column in filter(table.holds_numbers, table.unread_columns()):
        own = own or table.bare_numbers(rates.index)
        other = table.bare_numbers(column.index)
        both = [line for line in parts if own.get(line.row) and other.get(line.row)]
        if len(both) > max(1, len(parts) / 2):
            yield column, [(line, other[line.row] / own[line.row]) for line in both]


def _is_extended(rows: Ratios) -> bool:
    """Whether the other column is the rate times the quantity, and perhaps the duty cycle."""
    each = [(line, ratio / line.count("quantity")) for line, ratio in rows]
    return _is_change_of_unit([ratio for _, ratio in each]) or _is_change_of_unit(
        [ratio / (line.count("duty_cycle") or 1) for line, ratio in each]
    )


def _is_rounded_total(table: Table, rows: Ratios, column: Column) -> bool:
    """Whether it is the rate times the quantity, to the digits that it shows."""
    totals = table.bare_numbers(column.index)
    for line, ratio in rows:
        total = totals[line.row]
        digits = len(f"{total:.12f}".rstrip("0").partition(".")[2])
        if abs(total / ratio * line.count("quantity") - total) > 0.501 * 10**-digits:
            return False
    return True


def _is_constant(values: list[float]) -> bool:
    # Shares are often shown to two digits.
    return math.isclose(min(values), max(values), rel_tol=0.05)


def _is_change_of_unit(ratios: list[float]) -> bool:
    """Whether all are one power of a thousand, with or without the hours in a year."""
    if not ratios:
        return False
    scales = (abs(ratios[0]) * factor for factor in (1, HOURS_PER_YEAR, 1 / HOURS_PER_YEAR))
    return _is_constant(ratios) and any(
        1e-99 < each < 1e99 and _is_constant([each, 1000.0 ** round(math.log(each, 1000))])
        for each in scales
    )
