"""The memo on when to replace parts that wear out."""

from allocate.errors import quoted
from allocate.facility.replacement.parts import parts_of
from allocate.facility.replacement.replacement import replacement
from allocate.reporting.document import Block, Bullets, Paragraph, Picture
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.replacement import (
    NO_ADVICE,
    advice,
    discounted_advice,
    plots,
    remarks,
    tables,
    worth,
)

_TITLE = "Replacement intervals"
_MOST_ON_PAGE_ONE = 6
_COUPLED = (
    " With redundancy, that holds for each unit while the others keep to the advice; the "
    "intervals together are not proved to be the best."
)


def _is_asked(subject: Subject) -> bool:
    """Whether a part that ages has a cost for both a failure and a planned replacement."""
    design = subject.design
    has_lives = any(each.life for each in design.components.values())
    return has_lives and any(not part.is_memoryless for part in parts_of(design)[0])


def section(subject: Subject) -> Section | None:
    if not _is_asked(subject):
        return None
    result = subject.run(replacement)
    if not result._rows:
        return Section(title=_TITLE, blocks=[Paragraph(NO_ADVICE)], findings=[NO_ADVICE])
    best, tasks = tables(result)
    # Where the study has a goal, the recommendation must be about reaching it.
    verdict = [advice(result), worth(result), *discounted_advice(result)]
    has_goal = subject.design.goal is not None
    blocks: list[Block] = [
        Paragraph(" ".join(verdict)),
        best,
        Picture(lambda: plots(result)["cost"](), "The cost of each age of replacement"),
        tasks,
    ]
    reasons = list(remarks(result))
    losing = [row["name"] for row in result._rows if row["task_pays"] is False]
    finding = (
        f"As stated, preventive work on {quoted(losing)} saves no money over running to failure."
    )
    return Section(
        title=_TITLE,
        blocks=[*blocks, Bullets(reasons)] if reasons else blocks,
        recommendation=[] if has_goal else verdict,
        summary=best if len(best.rows) <= _MOST_ON_PAGE_ONE and not has_goal else None,
        findings=[" ".join(verdict)] * has_goal + [finding] * bool(losing),
        assumptions=[
            "Replacement intervals weigh money alone, in the long run, and are undiscounted unless "
            "marked; a failure that is a hazard may call for earlier replacement. Each replacement "
            "is as new."
        ],
        methods=[
            "The best age of replacement has the least expected cost of a cycle over its expected "
            "length. Every age is searched, and none is cheaper by more than 0.01%."
            + _COUPLED
            * result._plan.downtime.has_redundancy
        ],
    )
