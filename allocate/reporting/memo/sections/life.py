"""The memo on how long the design lasts without repair."""

from dataclasses import replace
from functools import partial

from allocate import numerals
from allocate.errors import StudyError
from allocate.evaluation.questions import questions_from
from allocate.reporting.document import Block, Paragraph, Picture, Table
from allocate.reporting.memo.figures import VERDICTS, evaluate, figure
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.evaluation import draw, life_rows


def section(subject: Subject) -> Section | None:
    """For a study with lives that are not exponential, dependent units, or a goal for its life."""
    design = subject.design
    try:
        result = subject.run(evaluate)
    except StudyError:
        return None
    analysis = result._analysis
    aging = any(each.life and each.constant_rate is None for each in design.components.values())
    only_measure = analysis.reliability is None and analysis.availability is None
    asked = (
        aging or only_measure or analysis.system.containers or (design.goal and design.goal.mtbf)
    )
    if not asked or (mttf := analysis.value("mttf")) is None:
        return None
    finding = f"As it stands, the system's mean time to failure is {figure('mttf', mttf)}"
    verdict = ""
    if goal := design.goal and design.goal.mtbf:
        verdict = (
            f" That mean life {VERDICTS[result.meets_goal]} the goal of {numerals.hours(goal)}."
        )
    if not analysis.has_life_curve:
        statement = f"{finding}.{verdict}"
        findings = [statement] if only_measure or goal else []
        return Section(title="Life", blocks=[Paragraph(statement)], findings=findings)
    result = replace(result, _questions=questions_from(design, (), (1, 10, 50), None, None))
    blocks: list[Block] = [
        Table(
            ["Measure", "Value"],
            list(life_rows(result)),
            caption="Life of the design as it stands",
            note="The B10 life is the time by which 10% of systems have failed.",
        ),
        Picture(partial(draw, result, "reliability"), "Reliability over time"),
    ]
    if aging:
        blocks.append(Picture(partial(draw, result, "hazard"), "The rate at which survivors fail"))
    finding += f", and its B10 life is {numerals.hours(result._b_life['time'][1])}.{verdict}"
    return Section(
        title="Life",
        blocks=blocks,
        findings=[finding] if only_measure or goal else [],
        assumptions=["Lives count no repair, except within a container that states its crews."],
        methods=["The mean time to failure is the integral of the exact system reliability."],
    )
