"""The memo on a budget, or on a goal of availability or MTBF."""

from collections.abc import Iterator

from allocate.allocation.allocation import Allocation
from allocate.allocation.optimize import optimize
from allocate.reporting.document import Block, Heading, Paragraph, Table
from allocate.reporting.memo.improvement import (
    asks_for_targets,
    checked_section,
    cost_assumptions,
    life_specification,
    picture,
)
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.memo.specification import specification
from allocate.reporting.views.allocation import (
    conclusion,
    is_priced,
    status_sentence,
)

TITLE = "Component targets"
_ROWS_ON_PAGE_ONE = 8


def section(subject: Subject) -> Section | None:
    design = subject.design
    if design.goal is None or design.goal.mission_chances or not asks_for_targets(design):
        return None
    result = subject.run(optimize)
    if result._checked and (result.added_cost or result.status == "undecided"):
        return checked_section(TITLE, result)
    if result.already_met or result._level == result._today_level:
        return Section(
            title=TITLE,
            blocks=[],
            recommendation=["Keep the design as it is.", conclusion(result)],
            advises_no_change=True,
        )
    blocks = list(_blocks(result))
    tables = [each for each in blocks if isinstance(each, Table)]
    aim = (
        "to reach the system's goal" if result._budget is None else "as the best use of the budget"
    )
    scale = (
        []
        if is_priced(design)
        else ["The cost is on a relative scale of effort, and is not money."]
    )
    return Section(
        title=TITLE,
        recommendation=[
            f"Adopt the component targets in this memo, {aim}.",
            conclusion(result),
            *scale,
            status_sentence(result),
        ],
        summary=next((each for each in tables if len(each.rows) <= _ROWS_ON_PAGE_ONE), None),
        would_change=[
            "A new estimate of what any improvement costs would shift effort between components."
        ],
        blocks=blocks,
        assumptions=[*cost_assumptions(design), *_assumptions(result)],
        methods=[
            f"The targets are optimized on the exact system equation. {status_sentence(result)}"
        ],
    )


def _blocks(result: Allocation) -> Iterator[Block]:
    yield Paragraph(conclusion(result))
    yield picture(result, "targets", "Each component, today and at its target")
    if result._changes_repairs:
        yield picture(result, "levers", "How the effort divides between failures and repairs")
    if result._budget is None:
        yield from life_specification(result)
    elif limits := specification(result._design, result._components, result._floor):
        yield Heading("Specification", 2)
        yield from limits


def _assumptions(result: Allocation) -> Iterator[str]:
    if result._measure == "availability":
        yield "A repair time shortens only where the study gives it a floor, feasibility or cost."
    if result._measure == "mtbf":
        yield "The MTBF goal is for the mean time to failure, with no repair of redundant items."
