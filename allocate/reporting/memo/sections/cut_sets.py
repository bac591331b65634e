"""The memo on how the design can fail: single points of failure, cut sets and the equation."""

from dataclasses import replace

from allocate.errors import StudyError
from allocate.evaluation.explain import explain
from allocate.reporting.document import Block, Paragraph
from allocate.reporting.memo.figures import evaluate
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views import explanation as view
from allocate.system.compiling.budget import TooLargeError

_LISTED = 10
# Beyond this many decision nodes the cut sets would take longer than the rest of the memo.
_LARGEST_EQUATION = 500_000

_TITLE = "How it can fail"
_TOO_LARGE = Section(
    title=_TITLE, blocks=[Paragraph("The system is too large for this memo to give its cut sets.")]
)


def section(subject: Subject) -> Section | None:
    """Only for a system with redundancy: in a plain series, each component is a cut set."""
    design = subject.design
    if design.system is None and not any(each.required for each in design.components.values()):
        return None
    try:
        equation = subject.run(evaluate)._analysis.system.equation
        if len(equation.condition) > _LARGEST_EQUATION:
            return _TOO_LARGE
        result = subject.trial(explain, cut_sets=_LISTED)
    except TooLargeError:
        return _TOO_LARGE
    except StudyError:
        return None  # The section on the system says why it cannot be evaluated.
    if len(result.single_points_of_failure) == len(result._events.by_node):
        return None
    if result.measure:
        # Its warnings are repeated, except where they only ask for a mission.
        subject.run(explain, cut_sets=_LISTED)
    blocks: list[Block] = [Paragraph(" ".join(view.findings(result)))]
    tables = [view.cut_set_table(result) if result._cut_sets else None, view.equation_table(result)]
    blocks += [replace(each, caption=(each.caption or "").rstrip(":")) for each in tables if each]
    return Section(
        title=_TITLE,
        blocks=blocks,
        findings=[view.single_points(result)] if result.single_points_of_failure else [],
        methods=[
            "A minimal cut set is a set of failures that stops the system, none of which can be "
            "left out. Its share is the chance that it has failed, given that the system has; sets "
            "overlap, so the shares can add up to more than 100%."
        ],
    )
