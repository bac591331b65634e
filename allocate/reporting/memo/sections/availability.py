"""The memo on how much of the time the design works, with repair."""

from collections.abc import Iterator

import numpy as np

from allocate import numerals
from allocate.errors import StudyError
from allocate.evaluation.evaluate import Evaluation
from allocate.model.values.units import complement
from allocate.reporting.document import Block, Paragraph, Table
from allocate.reporting.memo.figures import VERDICTS, evaluate, figure
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.evaluation import downtime, outputs_table, repair_rows
from allocate.reporting.views.wording import first_rows

_MOST_ROWS = 10


def section(subject: Subject) -> Section | None:
    try:
        result = subject.run(evaluate)
    except StudyError:
        return None
    found = result._analysis.value("availability")
    if found is None or not found.complement:
        return None
    statement = (
        f"As it stands, the system's availability is "
        f"{figure('availability', found)}: it is down for "
        f"repairs for {downtime(result)}."
    )
    goal = subject.design.goal
    leads = not subject.alternative
    if goal and goal.availability is not None:
        level = numerals.probability(goal.availability, complement(goal.availability))
        statement += f" That {VERDICTS[result.meets_goal]} the goal of {level}."
        # Page one words this itself where the goal is met only without planned work and delays.
        leads = all(each.code != "goal-is-inherent" for each in result.diagnostics)
    is_simulated = found.computed_by == "simulation"
    caption = "In the long run" + ", simulated" * is_simulated
    blocks: list[Block] = [
        Paragraph(statement),
        Table(["Measure", "Value"], list(repair_rows(result)), caption=caption),
        *filter(None, [outputs_table(result)]),
        *_causes(result),
    ]
    return Section(
        title="Availability",
        blocks=blocks,
        findings=[statement] if leads else [],
        assumptions=[
            "Availability is inherent unless it is named otherwise: it counts repairs and "
            "undetected failures, but neither planned work nor logistics delay."
        ],
        methods=[
            "Availability is the exact system equation at each item's long-run availability. The "
            "failure frequency adds up each item's, times the chance that the system depends on it."
        ]
        * (not is_simulated),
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
