"""A choice of redundancy in words and pictures."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from allocate import numerals
from allocate.allocation.redundancy.redundancy import Redundancy
from allocate.allocation.redundancy.rows import options_text
from allocate.model.keys.redundancy import PRICE
from allocate.reporting.document import Block, Paragraph, Table
from allocate.reporting.views.wording import MOST_ROWS, over_mission, rows_left_out

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CHANGES = 3


def summary(result: Redundancy) -> list[Block]:
    blocks: list[Block] = [Paragraph(conclusion(result), strong=True), design_table(result)]
    if result._design.limits:
        blocks.append(limits_table(result))
    blocks.append(Paragraph(f"Status: {result.status}. {proof(result)}"))
    if result._points:
        blocks.append(frontier_table(result))
    return blocks


def chance(result: Redundancy, row: Mapping[str, Any] | None = None) -> str:
    """The measure that was asked about: of the system, or of a row."""
    measure, figures = result._question.measure, row or vars(result)
    if math.isnan(figures[measure]):
        return numerals.UNDEFINED
    return numerals.probability(figures[measure], figures[f"un{measure}"])


def _rounded(value: float) -> float:
    """Sums of stated figures keep every digit; others get six, or all those before the point."""
    if round(value, 6) == value:
        return value
    return float(f"{value:.6g}") if value < 1e5 else round(value)


def amount(result: Redundancy, name: str, value: float, *, currency: bool = False) -> str:
    text = numerals.plain(_rounded(value))
    economics = result._design.economics
    unit = economics.currency if economics and currency and name == PRICE else None
    return f"{text} {unit}" if unit else text


def conclusion(result: Redundancy) -> str:
    question = result._question
    span = over_mission(result.mission) if question.measure == "reliability" else ""
    reached = f"{question.measure}{span}"
    name = question.minimize or PRICE
    cost = ""
    if name in result.totals:
        cost = f", for a total {name} of {amount(result, name, result.totals[name], currency=True)}"
    goal = numerals.probability(*question.goal) if question.goal else None
    if question.minimize is not None:
        return f"This design meets the goal of {goal}: its {reached} is {chance(result)}{cost}."
    found = "" if result.status == "optimal" else " found"
    text = f"The most {reached}{found} within the limits is {chance(result)}{cost}."
    if goal is not None:
        text += f" That {'meets' if result.meets_goal else 'misses'} the goal of {goal}."
    return text


def proof(result: Redundancy) -> str:
    question = result._question
    if result.status == "optimal":
        claim = f"No design within the limits has a higher {question.measure}"
        if question.minimize is not None:
            within = " within the limits" if result._design.limits else ""
            claim = f"No design meets the goal{within} at a lower {question.minimize}"
        margin = ", to within 0.01%" if result.gap else ""
        return f"{claim}: this is proved{margin}."
    opening = "This design is not proved the best"
    if result.status == "local":
        opening = "No small change improves this design, but it is not proved the best"
    if result.lower_bound == 0:
        return f"{opening}, and no bound on the best was found."
    if question.minimize is not None:
        least = amount(result, question.minimize, result.lower_bound, currency=True)
        bound = f"meets the goal at a {question.minimize} below {least}"
    else:
        bound = f"has an un{question.measure} below {numerals.number(result.lower_bound)}"
    return f"{opening}. No design {bound}: a gap of {numerals.percent(result.gap)}."


def design_table(result: Redundancy, most: int = MOST_ROWS, *, advice: bool = True) -> Table:
    """`advice` says how to write the rows that are left out, which has no place in a memo."""
    rows, measure = result._rows, result._question.measure
    caption = None
    if len(rows) > most:
        rows = sorted(rows, key=lambda row: -row[f"un{measure}"] if row[measure] >= 0 else 0)[:most]
        caption = f"The {most} components most likely to fail, of {len(result._rows):,}:"
    cells = {"Component": [row["name"] for row in rows]}
    cells["Quantity"] = [f"{row['quantity']:,}" for row in rows]
    cells["Added"] = [f"{row['added_quantity']:,}" for row in rows]
    if any(row["required"] > 1 for row in rows):
        cells["Required"] = [f"{row['required']:,}" for row in rows]
    if any(row["options"] for row in rows):
        cells["Parts"] = [options_text(row["options"]) or numerals.UNDEFINED for row in rows]
    if "target_reliability" in rows[0]:
        cells["Each copy"] = [_target(row) for row in rows]
    cells[measure.capitalize()] = [chance(result, row) for row in rows]
    uses = [[amount(result, name, row["totals"][name]) for row in rows] for name in result.totals]
    total = {"Component": "System", measure.capitalize(): chance(result)}
    last = [total.get(head, "") for head in cells]
    last += [amount(result, name, value) for name, value in result.totals.items()]
    return Table(
        [*cells, *map(heading, result.totals)],
        [*zip(*cells.values(), *uses, strict=True), last],
        caption=caption,
        text_columns=[at for at, head in enumerate(cells) if head in ("Component", "Parts")],
        strong_rows=[len(rows)],
        note=rows_left_out(len(result._rows), most) if advice else None,
    )


def heading(name: str) -> str:
    return name.capitalize() if name.islower() else name


def _target(row: Mapping[str, Any]) -> str:
    if row["target_reliability"] is None:
        return numerals.UNDEFINED
    return numerals.probability(row["target_reliability"], row["target_unreliability"])


def limits_table(result: Redundancy) -> Table:
    rows = []
    for name, limit in result._design.limits.items():
        used = result.totals[name]
        figures = (limit, used, round(limit - _rounded(used), 6) + 0.0)
        rows.append([name, *(amount(result, name, each) for each in figures)])
    return Table(["Limit on", "Allowed", "Used", "Left"], rows)


def frontier_table(result: Redundancy, most: int = MOST_ROWS) -> Table:
    assert result._points is not None
    name, points = result._question.minimize or PRICE, result._points
    total, chosen = len(points), chosen_point(result)
    if total > most:
        shown = {round(at * (total - 1) / (most - 2)) for at in range(most - 1)} | {chosen or 0}
        points = [points[at] for at in sorted(shown)]
    rows = [
        [
            amount(result, name, point["totals"][name]),
            chance(result, point),
            _changes(before["components"], point["components"]) if before else "",
        ]
        for before, point in zip([None, *points], points, strict=False)
    ]
    notes = [f"These are {len(points)} of the {total} found." if total > len(points) else ""]
    if not result._all_points:
        notes.append("Other designs may lie between them.")
    if unproved := sum(point["status"] != "optimal" for point in points):
        notes.append(f"{unproved} of them are not proved the best at their {name}.")
    return Table(
        [heading(name), result._question.measure.capitalize(), "Change from the row above"],
        rows,
        caption=f"The best design at each {name}:",
        text_columns=(2,),
        strong_rows=[
            at
            for at, each in enumerate(points)
            if chosen is not None and each is result._points[chosen]
        ],
        note=" ".join(filter(None, notes)) or None,
    )


def chosen_point(result: Redundancy) -> int | None:
    """The place on the frontier of the design itself."""
    points = enumerate(result._points or ())
    return next((at for at, point in points if point["components"] == result._rows), None)


def _changes(before: list[dict[str, Any]], after: list[dict[str, Any]]) -> str:
    changes = [
        f"{new['name']}: {options_text(new['options']) or new['quantity']}"
        for old, new in zip(before, after, strict=True)
        if (old["quantity"], old["options"]) != (new["quantity"], new["options"])
    ]
    if len(changes) > _MOST_CHANGES:
        changes[_MOST_CHANGES - 1 :] = [f"{len(changes) - _MOST_CHANGES + 1:,} more"]
    return "; ".join(changes) or "more reliable parts"


def plots(result: Redundancy) -> dict[str, Callable[[], "Figure"]]:
    from allocate.reporting.plots import redundancy as drawing

    question, limits = result._question, result._design.limits
    found: dict[str, Callable[[], Figure]] = {}
    if result._points:
        name, key = question.minimize or PRICE, f"un{question.measure}"
        found["frontier"] = partial(
            drawing.frontier,
            [(point["totals"][name], point[key]) for point in result._points],
            (result.totals[name], getattr(result, key)),
            goal=question.goal[1] if question.goal else None,
            limit=limits.get(name),
            x=f"Total {name}",
            y=f"System {key}",
        )
    found["quantities"] = partial(drawing.quantities, result._rows)
    if limits:
        found["limits"] = partial(drawing.limits_used, limits, result.totals)
    return found
