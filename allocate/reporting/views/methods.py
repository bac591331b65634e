"""The handbook methods beside the optimum, in words and pictures."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from allocate import numerals
from allocate.allocation.allocation import OPTIMUM, Allocation
from allocate.allocation.handbook.methods import HANDBOOK_METHODS
from allocate.allocation.problem.measures import worded
from allocate.reporting.document import Block, Bullets, Paragraph, Table
from allocate.reporting.views.allocation import added_cost, shown_rows, status_sentence
from allocate.reporting.views.wording import first_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMES = {OPTIMUM: "Optimum", **HANDBOOK_METHODS}
_SHORT = NAMES | {
    "feasibility-of-objectives": "Objectives",
    "minimum-effort": "Min. effort",
    "repairable-systems": "Repairable",
}


def summary(result: Allocation) -> list[Block]:
    blocks: list[Block] = [
        Paragraph(conclusion(result), strong=True),
        costs_table(result),
        targets_table(result),
        Paragraph(f"Status of the optimum: {result.status}. {status_sentence(result)}"),
    ]
    if result.skipped_methods:
        reasons = [
            f"{NAMES[method]} is left out: {why}" for method, why in result.skipped_methods.items()
        ]
        blocks.append(Bullets(reasons))
    return blocks


def conclusion(result: Allocation) -> str:
    best = result._methods[OPTIMUM]
    assert best._goal_level is not None
    goal = worded(best._goal_level)
    subject = "The search's design" if best._checked else "The optimum"
    verb = "may meet" if best.status == "undecided" else "meets"
    text = f"{subject} {verb} the goal of {goal} at an added cost of {added_cost(best)}."
    others = [
        each for each in result._methods.values() if each is not best and each.status == "feasible"
    ]
    nearest = min(others, key=lambda each: each._log10_added_cost, default=None)
    if nearest is None:
        verb = "is shown to meet" if best._checked else "meets"
        return f"{text} No handbook method {verb} it within the ceilings."
    name = NAMES[nearest.method]
    return (
        f"{text} The cheapest handbook method that meets it, {name}, costs {added_cost(nearest)}."
    )


def costs_table(result: Allocation) -> Table:
    best = result._methods[OPTIMUM]
    rows = [
        [NAMES[method], added_cost(each), _ratio(each, best)]
        for method, each in result._methods.items()
    ]
    note = "A target below today's value costs nothing, and saves nothing."
    for method, each in result._methods.items():
        if each._misses_goal and not each._checked:
            note += " AGREE lets some failures pass, so its targets miss the goal."
        elif each._misses_goal or each.status == "undecided":
            verb = "miss" if each._misses_goal else "may miss"
            note += f" {NAMES[method]}: the targets {verb} the goal."
    return Table(
        ["Method", "Added cost", "Times the optimum"],
        rows,
        strong_rows=[0],
        note=note,
    )


def _ratio(allocation: Allocation, best: Allocation) -> str:
    decades = allocation._log10_added_cost - best._log10_added_cost
    return numerals.number(10**decades, 3) if -300 < decades < 300 else numerals.UNDEFINED


def targets_table(result: Allocation) -> Table:
    best = result._methods[OPTIMUM]
    rows, measure = shown_rows(best), best._measure
    # A component that states only its availability has no MTBF.
    by_life = measure == "mtbf" or (
        (measure == "availability" or best._checked is not None)
        and not np.isnan(best._components["mtbf"]).any()
    )
    heading = "MTBF in hours" if by_life else measure

    def cells(allocation: Allocation, prefix: str) -> list[str]:
        column = allocation._components
        if by_life:
            return [numerals.number(column[f"{prefix}mtbf"][row]) for row in rows]
        working, failed = column[f"{prefix}{measure}"], column[f"{prefix}un{measure}"]
        return [numerals.probability(working[row], failed[row]) for row in rows]

    columns = {
        "Component": [best._components["name"][row] for row in rows],
        "Today": cells(best, ""),
    }
    columns |= {_SHORT[method]: cells(each, "target_") for method, each in result._methods.items()}
    return Table(
        list(columns),
        list(zip(*columns.values(), strict=True)),
        caption=f"Target {heading} by each method",
        note=first_rows(
            len(rows),
            len(best._components["name"]),
            "components, by added cost",
            table="method_targets",
        ),
    )


def plots(result: Allocation) -> dict[str, Callable[[], "Figure"]]:
    from allocate.reporting.plots import allocation

    named = {NAMES[method]: each for method, each in result._methods.items()}
    return {
        "cost": lambda: allocation.method_costs(named, added_cost),
        "targets": lambda: allocation.method_targets(named),
    }
