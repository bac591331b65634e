"""The memo on a goal that is shared out early in a design, before there is failure data."""

import math
from collections.abc import Iterator

from allocate import numerals
from allocate.allocation.allocation import Allocation
from allocate.allocation.handbook.methods import HANDBOOK_METHODS
from allocate.allocation.optimize import optimize
from allocate.errors import quoted
from allocate.model.base import listed
from allocate.model.design import Design
from allocate.model.keys.improvement import RATING_KEYS
from allocate.reporting.document import Paragraph, Table
from allocate.reporting.memo.improvement import equation_of
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.memo.specification import at_least, at_most, safe_chances
from allocate.reporting.views.allocation import conclusion, status_sentence
from allocate.reporting.views.wording import first_rows

TITLE = "Component targets"
_ROWS_ON_PAGE_ONE = 8
_METHOD_KEYS = {
    "weighted": ("allocation_weight",),
    "feasibility-of-objectives": RATING_KEYS,
    "agree": ("part_count",),
}


def section(subject: Subject) -> Section | None:
    design = subject.design
    if not (blanks := [n for n, each in design.components.items() if not each.has_failure_data]):
        return None
    if design.goal is None or design.goal.level is None:
        advice = "has no failure data. Add its mtbf, or give the study a goal to share out."
        raise design.error(("components", blanks[0]), advice)
    method, *unused = _methods_asked_for(design)
    result = subject.run(optimize, method=method)
    table = _limits(design, result)
    count = len(table.rows)
    return Section(
        title=TITLE,
        recommendation=[
            "Adopt the component targets in this memo as a first apportionment of the goal."
            if result.status == "feasible"
            else f"Review the component targets before adopting them. {status_sentence(result)}",
            conclusion(result),
            f"With no failure data for {quoted(blanks, 3)}, it is not known whether the targets "
            "can be met, or at what cost.",
        ],
        summary=Table(
            table.header,
            table.rows[:_ROWS_ON_PAGE_ONE],
            note=first_rows(_ROWS_ON_PAGE_ONE, count, "components"),
        ),
        would_change=list(_would_change(unused)),
        blocks=[Paragraph(conclusion(result)), table],
        methods=[
            "The goal is shared out by a method of MIL-HDBK-338B, section 6.3, without regard to "
            f"cost, on {equation_of(result)}."
        ],
    )


def _methods_asked_for(design: Design) -> Iterator[str]:
    """There is at least one: a component can lack failure data only if it has such a key."""
    for method, keys in _METHOD_KEYS.items():
        if any(each.given(*keys) for each in design.components.values()):
            yield method


def _would_change(unused: list[str]) -> Iterator[str]:
    yield "Failure data for every component would let the targets be set at least cost."
    if unused:
        names = listed([f'"{HANDBOOK_METHODS[each]}"' for each in unused], "and")
        yield f"The study also has figures for {names}, which would give other targets."


def _limits(design: Design, result: Allocation) -> Table:
    columns, parts = result._columns(), design.components
    rows = [row for row, name in enumerate(columns["name"]) if not parts[name].fixed]
    cells = {"Component": [columns["name"][row] for row in rows]}
    if (measure := result._measure) != "mtbf":
        pairs = zip(columns[f"target_{measure}"], columns[f"target_un{measure}"], strict=True)
        least = [numerals.UNDEFINED if math.isnan(a) else safe_chances(a, b)[0] for a, b in pairs]
        cells[f"Minimum {measure}"] = [least[row] for row in rows]
    cells["Minimum MTBF (h)"] = [at_least(columns["target_mtbf"][row]) for row in rows]
    if measure == "availability":
        cells["Maximum MTTR (h)"] = [at_most(columns["target_mttr"][row]) for row in rows]
    cells = {head: each for head, each in cells.items() if set(each) != {numerals.UNDEFINED}}
    note = "Limits are for one unit, and are rounded to the safe side."
    return Table(
        list(cells),
        list(zip(*cells.values(), strict=True)),
        caption="Limits for the suppliers' specifications",
        note=note + " Fixed components stay as they are." * (len(rows) < len(parts)),
    )
