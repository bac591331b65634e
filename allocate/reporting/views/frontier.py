"""A cost frontier in words and pictures."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from allocate import numerals
from allocate.allocation.frontier import Frontier
from allocate.allocation.problem.measures import worded
from allocate.reporting.document import Block, Paragraph, Table
from allocate.reporting.views.allocation import (
    MEASURE_WORDS,
    cost_text,
    how_computed,
    largest,
    measure_phrase,
)
from allocate.reporting.views.wording import MOST_ROWS, first_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summary(result: Frontier) -> list[Block]:
    return [Paragraph(conclusion(result), strong=True), points_table(result)]


def conclusion(result: Frontier) -> str:
    return _outcome(result) + how_computed(result.computed_by)


def _outcome(result: Frontier) -> str:
    levels, costs, marked = result._levels, result._points["added_cost"], result._marked
    text = (
        f"Raising the system's {measure_phrase(result._measure, result.mission)} from "
        f"{worded(levels[0])} to {worded(levels[-1])} adds {cost_text(costs[-1])} to the cost."
    )
    if marked is None:
        return text
    subject = {"Goal": "The goal of", "Budget": "The budget buys"}.get(
        result._mark, "Life-cycle cost is least at"
    )
    if result._checked and result._mark == "Goal":
        verb = "may be" if result._points["status"][marked] == "undecided" else "is"
        level, cost = worded(levels[marked]), cost_text(costs[marked])
        return f"{text} The goal {verb} met at {level}, which adds {cost}."
    if result._checked and result._has_support:
        subject = "Of these points, life-cycle cost is least at"
    joint = " adds" if result._mark == "Goal" else ", for an added"
    return f"{text} {subject} {worded(levels[marked])}{joint} {cost_text(costs[marked])}."


def points_table(result: Frontier) -> Table:
    points, count = result._points, len(result._levels)
    rows = sorted({*range(min(count, MOST_ROWS)), result._marked or 0})
    labels = {result._marked: result._mark.partition(" ")[0], 0: "Today"}
    name = MEASURE_WORDS[result._measure]
    cells = {
        "": [labels.get(row, "") for row in rows],
        name[0].upper() + name[1:]: [worded(result._levels[row]) for row in rows],
        "Added cost": [cost_text(points["added_cost"][row]) for row in rows],
    }
    if result._has_support:
        cells["Life-cycle cost"] = [numerals.money(points["life_cycle_cost"][row]) for row in rows]
    cells["Largest share"] = [_largest(result, row) for row in rows]
    cells["Status"] = [points["status"][row] for row in rows]
    return Table(
        list(cells),
        list(zip(*cells.values(), strict=True)),
        text_columns=(0, len(cells) - 2, len(cells) - 1),
        strong_rows=[rows.index(result._marked)] if result._marked else (),
        note=first_rows(MOST_ROWS, count, "points", table="frontier"),
    )


def _largest(result: Frontier, row: int) -> str:
    shares = result._shares[row]
    if not (shares > 0).any():
        return numerals.UNDEFINED
    first, *tied = largest(shares)
    name = f"{len(tied) + 1:,} alike" if tied else result._names[first]
    return f"{name} ({numerals.percent(float(shares[first]))})"


def plots(result: Frontier) -> dict[str, Callable[[], "Figure"]]:
    from allocate.reporting.plots import frontier

    drawings: dict[str, Callable[[], Figure]] = {
        "frontier": lambda: frontier.cost_against_level(result),
        "shares": lambda: frontier.shares_against_level(result),
    }
    if result._has_support:
        return {"life-cycle-cost": lambda: frontier.life_cycle_cost(result), **drawings}
    return drawings
