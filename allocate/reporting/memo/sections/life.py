"""The memo on how long the design lasts without repair."""

from functools import partial

from allocate import numerals
from allocate.errors import StudyError
from allocate.evaluation.evaluate import evaluate
from allocate.reporting.document import Block, Picture, Table
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.evaluation import draw, life_rows


def section(subject: Subject) -> Section | None:
    """For a study with lives that are not exponential, dependent units, or a goal for its life."""
    design = subject.design
    try:
        analysis = subject.run(evaluate)._analysis
    except StudyError:
        return None
    aging = any(each.life and each.constant_rate is None for each in design.components.values())
    only_measure = analysis.reliability is None and analysis.availability is None
    asked = (
        aging or only_measure or analysis.system.containers or (design.goal and design.goal.mtbf)
    )
    if not asked or not analysis.has_life_curve:
        return None
    result = subject.run(evaluate, b_life=(1, 10, 50))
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
    finding = (
        f"As it stands, the system's mean time to failure is {numerals.hours(result.mttf)}, and "
        f"its B10 life is {numerals.hours(result._b_life['time'][1])}."
    )
    if goal := design.goal and design.goal.mtbf:
        verdict = "meets" if result.meets_goal else "misses"
        finding += f" That mean life {verdict} the goal of {numerals.hours(goal)}."
    return Section(
        title="Life",
        blocks=blocks,
        findings=[finding] if only_measure or goal else [],
        assumptions=["Lives count no repair, except within a container that states its crews."],
        methods=["The mean time to failure is the integral of the exact system reliability."],
    )
