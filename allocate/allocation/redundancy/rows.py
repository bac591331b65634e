"""A design as the rows of a result."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from allocate.allocation.redundancy.problem import Problem
from allocate.allocation.redundancy.record import Choice
from allocate.arrays import Floats
from allocate.model.design import Design
from allocate.model.keys.redundancy import PRICE


def named_totals(problem: Problem, amounts: Floats) -> dict[str, float]:
    resources = problem.resources
    return dict(zip(resources.names, (amounts / resources.scales).tolist(), strict=True))


def component_rows(
    design: Design, measure: str, problem: Problem, choice: Choice
) -> list[dict[str, Any]]:
    joint = any(position.least_failed for position in problem.positions)
    added = {
        row: int(extra @ counts)
        for position, counts in zip(choice.positions, choice.counts, strict=True)
        for row, extra in position.added_spares.items()
    }
    rows = []
    for at, name in enumerate(design.components):
        position, counts = choice.positions[at], choice.counts[at].tolist()
        quantity, use = sum(counts) + added.get(at, 0), choice.use[at]
        if added.get(at):
            use = position.use(np.array([[quantity]]))[0]
        row = {
            "name": name,
            "quantity": quantity,
            "added_quantity": quantity - design.components[name].quantity,
            "required": 0 if at in added else position.needed,
            "options": {key: n for key, n in zip(position.options, counts, strict=False) if n},
        }
        if joint:
            for key, side in zip(("reliability", "unreliability"), position.unit, strict=True):
                row[f"target_{key}"] = float(side[0]) if position.least_failed else None
        row[measure], row[f"un{measure}"] = (
            math.nan if position.held else float(side[at]) for side in choice.lines
        )
        rows.append(row | {"totals": named_totals(problem, use)})
    return rows


def options_text(options: Mapping[str, int]) -> str:
    return " + ".join(f"{count} x {name}" for name, count in options.items())


def row_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Rows as flat columns. A use is headed `uses.NAME`, so that it hides no other column."""
    columns: dict[str, list[Any]] = {}
    for row in rows:
        for key, value in row.items():
            cells = {key: value}
            if key == "totals":
                cells = {each if each == PRICE else f"uses.{each}": value[each] for each in value}
            elif key == "options":
                cells = {key: options_text(value)}
            elif key == "components":
                cells = {f"quantity.{each['name']}": each["quantity"] for each in value}
            for head, cell in cells.items():
                columns.setdefault(head, []).append(cell)
    return columns
