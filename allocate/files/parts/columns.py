"""Chooses among the columns of a parts list where a header could mean several things."""

import re
from dataclasses import replace
from itertools import pairwise

from allocate.files.parts.fields import COUNTS, GROUPS, IDENTIFIERS, NAMES
from allocate.files.tables.cells import is_blank
from allocate.files.tables.headers import Column, words
from allocate.files.tables.numbers import typed_number
from allocate.files.tables.table import Table
from allocate.files.text import refusal

HIERARCHY_KEYS = ("parent", "level", "path")

_WHOLE = re.compile(r"\d+")
_DATE = re.compile(r"\b(?:(?:19|20)\d\d|date)\b")
_CLASS_CODE = re.compile(r"[A-Za-z][A-Za-z0-9]{2}-\w{3}")
_READ_ONLY_BESIDE = {
    "length": ("equipment_class",),
    "observed.exposure": ("observed.failures", "observed.downtime"),
    "observed.trials": ("observed.passes",),
}
# Ordinary words, which head columns of remarks as often as columns of figures.
_COMMON_WORDS = ("environment", "intricacy", "state_of_the_art", "price")


def is_spelled(column: Column, spellings: tuple[str, ...]) -> bool:
    joined = words(column.header).replace(" ", "")
    return column.rank >= 0 and any(joined == each.replace(" ", "") for each in spellings)


def settle_columns(table: Table) -> None:
    """Leaves one column for the name, at most one for the hierarchy, and those of figures."""
    names = [each for each in table.columns if each.key == "name"]
    names.sort(key=lambda each: each.rank)
    _refuse_second_table(table, names)
    name = _name_column(table, names)
    others = [each for each in names if each is not name]
    hierarchy = _hierarchy_columns(table, others)
    if name is None and not any(each.key == "path" for each in hierarchy):
        hierarchy = [next(each for each in table.columns if each.key == "path")]
    figures = [
        _resolved(table, each, name)
        for each in table.columns
        if each.key not in ("name", "id", *HIERARCHY_KEYS) and _holds_figures(table, each)
    ]
    table.columns = [*([name] if name else []), *hierarchy, *figures]


def _refuse_second_table(table: Table, names: list[Column]) -> None:
    for first, second in pairwise(names):
        is_repeated = first.header == second.header and table.filled(first) != table.filled(second)
        if is_repeated and any(first.index < each.index < second.index for each in table.columns):
            advice = "Put tables that stand side by side one below the other."
            place = table.sheet.place(table.header.row, second.index)
            raise refusal(place, f'"{second.header}" heads a second column of names. {advice}')


def _as(table: Table, column: Column, key: str) -> Column:
    return replace(column, field=table.vocabulary.fields[key])


def _name_column(table: Table, names: list[Column]) -> Column | None:
    if len(names) < 2 or names[0].rank < 0 or is_spelled(names[0], NAMES):
        return next(iter(names), None)

    def merit(column: Column) -> tuple[bool, bool, bool]:
        filled = table.filled(column)
        # A total and a note may leave it empty.
        is_complete = bool(filled) and len(filled) >= most - 2
        return is_complete, len(set(filled)) == len(filled), not all(map(_WHOLE.fullmatch, filled))

    most = max(len(table.filled(column)) for column in names)
    return max(names, key=merit)


def _hierarchy_columns(table: Table, spare_names: list[Column]) -> list[Column]:
    candidates = [each for each in table.columns if each.key in HIERARCHY_KEYS]
    candidates = [each for each in candidates if each.rank < 0 or _is_hierarchy(table, each)]
    candidates.sort(key=lambda each: (each.rank >= 0, HIERARCHY_KEYS.index(each.key)))
    candidates += [_as(table, each, "parent") for each in spare_names if is_spelled(each, GROUPS)]
    if not candidates or candidates[0].key != "parent":
        return candidates[:1]
    parent = candidates[0]
    parents = set(table.filled(parent))
    keys = [each for each in table.columns if each.key == "id"]
    for column in sorted(spare_names, key=lambda each: not is_spelled(each, IDENTIFIERS)):
        is_other = column.index != parent.index and not is_spelled(parent, GROUPS)
        if is_other and not parents.isdisjoint(table.filled(column)):
            keys.append(_as(table, column, "id"))
    return [parent, *keys[:1]]


def _is_hierarchy(table: Table, column: Column) -> bool:
    filled = [cell for cell in table.filled(column) if not is_blank(cell)]
    if column.key == "level":
        # A level may also be one of quality or of maintenance.
        return any(re.fullmatch(r"\.*\d[\d.]*", cell) for cell in filled)
    if words(column.header) == "sheet":
        return any("/" in cell for cell in filled)
    return bool(filled)


def _holds_figures(table: Table, column: Column) -> bool:
    if column.rank < 0:
        return True
    if column.key == "extended_failure_rate":
        return all(each.key not in ("failure_rate", "mtbf") for each in table.columns)
    if column.key == "equipment_class":
        return any(map(_CLASS_CODE.fullmatch, table.filled(column)))
    if column.key in _READ_ONLY_BESIDE:
        partners = _READ_ONLY_BESIDE[column.key]
        return any(each.key in partners and _holds_figures(table, each) for each in table.columns)
    if words(column.header) == "duty":
        return any(cell.lower() != "continuous" for cell in table.filled(column))
    if words(column.header) == "installed":
        return not all(map(_DATE.search, table.filled(column)))
    if column.field.kind == "yaml":
        return any(cell.startswith(("{", "[")) for cell in table.filled(column))
    if column.key in _COMMON_WORDS or words(column.header) in ("for", "age"):
        return any(typed_number(cell, "number") for cell in table.filled(column))
    return True


def _resolved(table: Table, column: Column, name: Column | None) -> Column:
    keys = [each.key for each in table.columns]
    if column.key == "operating_time" and column.rank >= 0:
        if re.fullmatch(r"1 ?- ?10", column.unit or ""):
            return _as(table, column, "performance_time")
        is_only = keys.count("operating_time") == 1 and "performance_time" not in keys
        if column.unit is None and "intricacy" in keys and is_only:
            ask(table, column, "hours or a rating", "operating_time", "performance_time")
    if column.key == "quantity" and is_spelled(column, COUNTS):
        if keys.count("quantity") > 1:
            return _as(table, column, "part_count")
        if name is not None and is_spelled(name, GROUPS):
            ask(table, column, "its copies or the parts inside it", "quantity", "part_count")
    return column


def ask(table: Table, column: Column, doubt: str, *keys: str, row: int | None = None) -> None:
    flags = " or ".join(f'--columns "{column.header}={key}"' for key in keys)
    table.complain(row or table.header.row, column, f"could mean {doubt}. Give {flags}.")
