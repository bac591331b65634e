"""The memo on what each level of the goal's measure costs."""

from dataclasses import replace

from allocate.allocation.frontier import frontier
from allocate.allocation.optimize import optimize
from allocate.errors import GoalOutOfReachError
from allocate.reporting.document import Paragraph, Picture
from allocate.reporting.memo.improvement import MOST_COMPONENTS, asks_for_targets
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.frontier import conclusion, plots, points_table

_POINTS = 9


def section(subject: Subject) -> Section | None:
    design = subject.design
    if (
        design.goal is None
        or not asks_for_targets(design)
        or len(design.components) > MOST_COMPONENTS
    ):
        return None
    try:
        if not subject.run(optimize)._added_cost > 0:
            return None
    except GoalOutOfReachError:
        return None
    result = subject.run(frontier, points=_POINTS)
    return Section(
        title="The cost of each level",
        blocks=[
            Paragraph(conclusion(result)),
            Picture(
                lambda: plots(result)["frontier"](),
                "The least added cost of each level, by component",
            ),
            replace(points_table(result), caption="The least added cost of each level"),
        ],
        methods=[
            "Each point of the cost curve is an allocation of its own, with that level as its goal."
        ],
    )
