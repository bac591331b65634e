"""The memo on the handbook methods, for a study that gives their weights or ratings."""

from dataclasses import replace

from allocate.allocation.optimize import optimize
from allocate.model.keys.improvement import RATING_KEYS
from allocate.reporting.document import Paragraph, Picture
from allocate.reporting.memo.improvement import asks_for_targets
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.methods import conclusion, costs_table, plots, targets_table

_KEYS = ("allocation_weight", "part_count", "essentiality", *RATING_KEYS)


def section(subject: Subject) -> Section | None:
    design = subject.design
    rated = design.block_weights or any(each.given(*_KEYS) for each in design.components.values())
    if (
        not rated
        or design.goal is None
        or design.goal.level is None
        or not asks_for_targets(design)
    ):
        return None
    result = subject.run(optimize, method="all")
    return Section(
        title="The handbook methods",
        findings=[conclusion(result)],
        blocks=[
            Paragraph(conclusion(result)),
            replace(costs_table(result), caption="What each method's targets would cost"),
            Picture(lambda: plots(result)["targets"](), "Each component's target by each method"),
            targets_table(result),
        ],
        methods=[
            "The handbook methods are those of MIL-HDBK-338B, section 6.3. They share out the goal "
            "without regard to cost; their targets are priced afterwards, as the optimum's are."
        ],
    )
