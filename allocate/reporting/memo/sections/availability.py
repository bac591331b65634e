"""The memo on how much of the time the design works, with repair."""

from collections.abc import Iterator

import numpy as np

from allocate import numerals
from allocate.errors import StudyError
from allocate.evaluation.evaluate import Evaluation, evaluate
from allocate.model.values.units import complement
from allocate.reporting.document import Block, Paragraph, Table
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.evaluation import downtime, outputs_table, repair_rows
from allocate.reporting.views.wording import first_rows

_MOST_ROWS = 10


def section(subject: Subject) -> Section | None:
    try:
        result = subject.run(evaluate)
    except StudyError:
        return None
    if result.availability is None or not result.unavailability:
        return None
    statement = (
        f"As it stands, the system's availability is "
        f"{numerals.probability(result.availability, result.unavailability)}: it is down for "
        f"repairs for {downtime(result)}."
    )
    goal = subject.design.goal
    leads = not subject.alternative
    if goal and goal.availability is not None:
        verdict = {True: "meets", False: "misses", None: "may or may not meet"}[result.meets_goal]
        level = numerals.probability(goal.availability, complement(goal.availability))
        statement += f" That {verdict} the goal of {level}."
        leads = True
    blocks: list[Block] = [
        Paragraph(statement),
        Table(["Measure", "Value"], list(repair_rows(result)), caption="In the long run"),
        *filter(None, [outputs_table(result)]),
        *_causes(result),
    ]
    return Section(
        title="Availability",
        blocks=blocks,
        findings=[statement] if leads else [],
        assumptions=[
            "For availability, a failed item is repaired at once and as new while the others run "
            "on; waiting for crews or parts counts only where the structure or the repair time "
            "includes it."
        ],
        methods=[
            "Availability is the exact system equation at each item's long-run availability. The "
            "failure frequency adds up each item's, times the chance that the system depends on it."
        ],
    )


def _causes(result: Evaluation) -> Iterator[Table]:
    items = result._items
    names, shares = items["name"], items["downtime_criticality"]
    rows = [
        [names[row], numerals.number(items["unavailability"][row]), numerals.percent(shares[row])]
        for row in np.argsort(-shares, kind="stable")[:_MOST_ROWS]
    ]
    if len(rows) > 1 and result._analysis.steady:
        yield Table(
            ["Component", "Unavailability", "Downtime saved if it never failed"],
            rows,
            caption="What causes the downtime",
            note=first_rows(len(rows), len(names)),
        )
