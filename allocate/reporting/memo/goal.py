"""The memo's word on the goal, where the sections disagree on it or none of them speaks."""

from collections.abc import Sequence
from dataclasses import replace

from allocate.diagnostics import Diagnostic
from allocate.evaluation.evaluate import Evaluation
from allocate.model.design import Design
from allocate.reporting.memo.section import Section

_MISSED = "Do not rely on this design to meet its goal as it stands."
_NOT_PURSUED = "The study states a goal, but this memo does not work out how to reach it."
_KEEP = "Keep the design as it is."
_UNCONFIRMED = "Confirm that this design meets its goal before relying on it."


def with_goal_judged(design: Design, sections: Sequence[Section]) -> list[Section]:
    """The sections, with no advice to change nothing that the evidence does not bear out."""
    judged = [_with_shortfall_first(each) for each in sections]
    if design.goal is None:
        return judged
    if not any(each.recommendation for each in judged):
        judged.insert(0, _by_evaluation(judged))
    if not all(each.met for each in judged):
        return list(map(_overruled, judged))
    evaluation = next((found for each in judged if (found := each.result(Evaluation))), None)
    if evaluation is None or not (doubt := _doubt(evaluation)):
        return judged
    return [
        replace(each, recommendation=doubt, advises_no_change=False, would_change=())
        if each.advises_no_change
        else each
        for each in judged
    ]


def _doubt(evaluation: Evaluation) -> list[str]:
    """What takes the place of advice to keep the design, where its evaluation does not agree."""
    codes = ("undecided", "goal-unchecked", "goal-is-inherent")
    if reasons := [each.message for each in evaluation.diagnostics if each.code in codes]:
        return [_UNCONFIRMED, *reasons]
    return [_MISSED] if evaluation.meets_goal is False else []


def _with_shortfall_first(section: Section) -> Section:
    """A section that only reports a miss must still outrank another's advice."""
    return section if section.met or section.recommendation else _advising(_MISSED, section)


def _overruled(section: Section) -> Section:
    if not section.advises_no_change:
        return section
    return replace(
        section, recommendation=(), advises_no_change=False, summary=None, would_change=()
    )


def _advising(advice: str, section: Section) -> Section:
    """The section's first finding, as the reason for the advice."""
    reason, rest = section.findings[:1], section.findings[1:]
    return replace(
        section, recommendation=[advice, *reason], advises_no_change=advice is _KEEP, findings=rest
    )


def _by_evaluation(sections: Sequence[Section]) -> Section:
    """For a goal that no analysis can work toward, as when every component is fixed."""
    results = (found for each in sections if (found := each.result(Evaluation)))
    meets = next((each.meets_goal for each in results), None)
    if meets:
        return Section(
            title="The goal",
            blocks=[],
            recommendation=[_KEEP, "It meets its goal."],
            advises_no_change=True,
        )
    return Section(
        title="The goal",
        blocks=[],
        recommendation=[] if meets is None else [_MISSED],
        diagnostics=[Diagnostic("goal-not-pursued", _NOT_PURSUED, audience="signer")],
        met=meets is None,
    )
