"""The memo on missions that survive their failures."""

from allocate import numerals
from allocate.errors import StudyError
from allocate.reporting.document import Paragraph
from allocate.reporting.memo.figures import evaluate, figure
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.dependability import failures_table
from allocate.reporting.views.wording import over_mission


def section(subject: Subject) -> Section | None:
    try:
        design = subject.design
        if not design.repair_allowance or design.simulate or "dependability" in design.measures:
            return None
        analysis = subject.run(evaluate)._analysis
    except StudyError:
        return None
    found, reliability = analysis.value("dependability"), analysis.value("reliability")
    exact = analysis.exact_dependability
    if found is None or reliability is None:
        return None
    statement = (
        f"With up to {numerals.hours(design.repair_allowance)} of repairs forgiven, the chance of "
        f"completing the mission{over_mission(design.mission).replace('over', 'of')} is "
        f"{figure('dependability', found)}."
    )
    unaided = figure("reliability", reliability)
    method = (
        "Dependability is the chance that the repairs of a mission add up to no more than the "
        "allowance, summed over any number of failures."
        if exact and exact.mission
        else "With redundancy only the system's own downtime counts against the repair allowance. "
        "Its outages come from a rare-event formula."
    )
    return Section(
        title="Dependability",
        blocks=[
            Paragraph(f"{statement} With none forgiven it is {unaided}."),
            *(failures_table(exact) if exact else ()),
        ],
        findings=[] if subject.alternative else [statement],
        assumptions=[
            "The system is up when a mission starts, a repair starts at once, and routine "
            "preventive work is done between missions."
        ],
        methods=[method] if exact else [],
    )
