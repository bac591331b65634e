"""The memo on how much reliability pays for itself, for a study that prices improvement."""

from collections.abc import Iterator
from dataclasses import replace

from allocate.allocation.allocation import Allocation
from allocate.allocation.frontier import frontier
from allocate.allocation.optimize import optimize
from allocate.allocation.problem.problem import allocation_problem
from allocate.allocation.problem.support import partial_downtime_lines
from allocate.allocation.request import LIFE_CYCLE_COST
from allocate.allocation.target_keys import has_costs
from allocate.errors import quoted
from allocate.reporting.document import Block, Paragraph, Picture
from allocate.reporting.memo.improvement import (
    MOST_COMPONENTS,
    asks_for_targets,
    checked_section,
    cost_assumptions,
    life_specification,
    picture,
)
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.allocation import (
    conclusion,
    has_savings,
    is_priced,
    life_cycle_table,
    status_sentence,
)
from allocate.reporting.views.frontier import plots

TITLE = "Design to life-cycle cost"


def section(subject: Subject) -> Section | None:
    design = subject.design
    has_budget = design.goal is not None and design.goal.budget is not None
    if not has_costs(design) or has_budget or not is_priced(design) or not asks_for_targets(design):
        return None
    if design.improved:
        return None
    if lines := partial_downtime_lines(design):
        why = f"only part of the downtime is priced by {quoted(lines)}"
        return Section(
            title=TITLE,
            blocks=[],
            findings=[f"No targets for the least life-cycle cost are given, as {why}."],
        )
    support = allocation_problem(design, None, life_cycle=True).support
    if support is None or not support.can_fall:
        return None
    result = subject.run(optimize, minimize=LIFE_CYCLE_COST)
    if result.status == "undecided":
        return checked_section(TITLE, result)
    if not result.added_cost:
        return Section(title=TITLE, blocks=[], findings=[conclusion(result)])
    table = replace(life_cycle_table(result), caption="Life-cycle cost, today and at the targets")
    advice = "For the least life-cycle cost, improve the components to the targets under"
    return Section(
        title=TITLE,
        recommendation=[f'{advice} "{TITLE}".', conclusion(result), status_sentence(result)],
        summary=table,
        would_change=[
            "Dearer improvement, or less use of the fleet, would lower the targets that pay."
        ],
        blocks=[Paragraph(conclusion(result)), table, *_evidence(subject, result)],
        assumptions=[
            *cost_assumptions(design),
            "Improvement is paid for once, in year 0, and serves every unit from the start.",
        ],
        methods=[
            "The design to life-cycle cost minimizes the cost of improvement plus the present "
            f"value of the cost lines at the new failure rates. {status_sentence(result)}"
        ],
    )


def _evidence(subject: Subject, result: Allocation) -> Iterator[Block]:
    if has_savings(result):
        yield picture(result, "payback", "What each improvement costs, and what it saves")
    if len(subject.design.components) <= MOST_COMPONENTS:
        curve = subject.run(frontier, minimize=LIFE_CYCLE_COST, points=15)
        yield Picture(
            lambda: plots(curve)["life-cycle-cost"](), "Where improvement stops paying back"
        )
    yield from life_specification(result)
