"""The memo's word on the goal, where the sections disagree on it or none of them speaks."""

from collections.abc import Sequence
from dataclasses import replace

from allocate.evaluation.evaluate import Evaluation
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.model.design import Design
from allocate.reporting.memo.section import Section
from allocate.simulation.results import Simulation

_MISSED = "Do not rely on this design to meet its goal as it stands."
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
    if any(each.advises_no_change for each in judged) and _formulas_fall_short(design):
        return _by_simulation(design, judged)
    return judged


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
        warnings=["The study states a goal, but this memo does not work out how to reach it."],
        met=meets is None,
    )


def _formulas_fall_short(design: Design) -> bool:
    """Whether they leave out anything that moves the goal's measure. Repairs move only one."""
    if design.goal and design.goal.availability is not None:
        return simulation_only_warning(design) is not None
    parts = design.components.values()
    return bool(design.phases) or any(each.tasks or each.state_triggers for each in parts)


def _by_simulation(design: Design, sections: Sequence[Section]) -> list[Section]:
    """Simulation judges only a goal of availability, so any other is left in doubt."""
    if design.goal and design.goal.availability is not None:
        return [
            _advising(_KEEP if found.meets_goal else _UNCONFIRMED, each)
            if (found := each.result(Simulation))
            else _overruled(each)
            for each in sections
        ]
    doubt = [
        _UNCONFIRMED,
        "It meets the goal by formulas, but they leave out the study's phases, tasks or triggers.",
    ]
    return [
        replace(each, recommendation=doubt, advises_no_change=False, would_change=())
        if each.advises_no_change
        else each
        for each in sections
    ]
