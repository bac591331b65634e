"""Pairs of reliability and cost, from a list or a table."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from allocate.arrays import Chances, Floats
from allocate.errors import Problem, StudyError
from allocate.files.options import ReadingOptions
from allocate.files.tables.headers import Field
from allocate.files.tables.records import read_records
from allocate.model.checking.validation import validate_part
from allocate.model.raw.source import Source
from allocate.model.values.units import complement, parse_number, parse_probability

_FIELDS = [
    Field("reliability", "probability", ("r",)),
    Field("cost", "number", ("price", "quote", "unit cost", "unit price")),
]
_NEEDS = [("reliability",), ("cost",)]


def read_quotes(
    quotes: str | PathLike[str] | Iterable[Any], reading: Mapping[str, Any]
) -> tuple[Chances, Floats, list[str]]:
    """The reliabilities, the costs, and notices on how a table was read."""
    notices: list[str] = []
    if isinstance(quotes, str | PathLike) or hasattr(quotes, "columns"):
        source = Path(quotes) if isinstance(quotes, str | PathLike) else quotes
        options = validate_part(ReadingOptions, reading, Source())
        table = read_records(source, _FIELDS, _NEEDS, "list of quotes", options)
        if table.problems:
            raise StudyError(*table.problems)
        notices = list(table.notices)
        entries: list[tuple[str, Any]] = [
            (table.place(row, "cost"), (cells.get("reliability"), cells.get("cost")))
            for row, cells in table.rows.items()
        ]
    else:
        entries = [(f"quote {at}", pair) for at, pair in enumerate(quotes, 1)]
    problems, rows = [], []
    for place, pair in entries:
        try:
            rows.append(_quote(pair))
        except ValueError as error:
            problems.append(Problem(str(error), place))
    if problems:
        raise StudyError(*problems)
    working, failed, costs = np.array(rows).reshape(-1, 3).T
    return Chances(working, failed), costs, notices


def _quote(entry: Any) -> tuple[float, float, float]:
    is_row = isinstance(entry, Iterable) and not isinstance(entry, str | Mapping)
    if len(pair := list(entry) if is_row else []) != 2:
        raise ValueError("must be a reliability and a cost, such as (0.95, 1200).")
    key = "reliability"
    try:
        reliability = parse_probability(pair[0])
        key = "cost"
        if (cost := parse_number(pair[1])) < 0:
            raise ValueError(f"is {pair[1]}, but must be 0 or more.")
    except ValueError as error:
        raise ValueError(f"{key} {error}") from None
    return reliability, complement(reliability), cost
