"""The memo on the failure modes that matter most."""

from allocate.facility.fmeca.fmeca import fmeca
from allocate.reporting.document import Block, Paragraph, Picture
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.fmeca import conclusion, plots, tables


def section(subject: Subject) -> Section | None:
    if not subject.design.failure_modes:
        return None
    result = subject.run(fmeca)
    blocks: list[Block] = [Paragraph(conclusion(result)), *tables(result)]
    if matrix := plots(result).get("matrix"):
        blocks.insert(1, Picture(matrix, "The criticality matrix: the upper right comes first"))
    methods = []
    if result._has("mode_criticality"):
        methods.append(
            "A mode's criticality is the product of its item's failure rate, its share of that "
            "rate, the chance of its effect and the operating time. Redundant units have the "
            "effective rate of chapter 6 of the UFC on facility energy resilience."
        )
    if result._has("rpn"):
        methods.append(
            "A risk priority number (RPN) is severity times occurrence, times detection where "
            "that is rated. With M of N units needed, occurrence is multiplied by M / (N − 1)."
        )
    return Section(
        title="Failure modes and criticality",
        blocks=blocks,
        findings=[conclusion(result)],
        assumptions=["Failure modes are judged one at a time, and their ratings are the author's."],
        methods=methods,
    )
