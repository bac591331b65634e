"""What is asked: the most within the limits, or the least for a goal."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from allocate.errors import StudyError, did_you_mean, quoted
from allocate.model.component import Component
from allocate.model.design import Design
from allocate.model.keys.redundancy import PRICE, Option
from allocate.model.values.units import complement

Measure = Literal["reliability", "availability"]
MEASURES: tuple[Measure, ...] = ("reliability", "availability")


@dataclass(frozen=True)
class Question:
    measure: Measure
    goal: tuple[float, float] | None
    """The chances of working and of failing that the study asks for, in this measure."""
    minimize: str | None
    """The resource to spare; None where the measure is to be as high as the limits allow."""

    @property
    def spent(self) -> str:
        """The resource that is set against the measure, in a frontier or a summary."""
        return self.minimize or PRICE


def asks_for_redundancy(design: Design) -> bool:
    """A price alone may be in a parts list for other reasons."""
    return bool(design.limits) or any(
        each.options or each.max_quantity for each in design.components.values()
    )


def _parts(design: Design) -> Iterator[Component | Option]:
    for component in design.components.values():
        yield component
        yield from (component.options or {}).values()


def resource_names(design: Design) -> tuple[str, ...]:
    """Price first, and then the others as the study first names them."""
    names = dict.fromkeys(name for part in _parts(design) for name in part.resources)
    return tuple(sorted(names, key=lambda name: name != PRICE))


def read_question(design: Design, maximize: str | None, minimize: str | None) -> Question:
    names = resource_names(design)
    for name in design.limits:
        if name not in names:
            advice = did_you_mean(name, names) or " State it on the components, or remove it."
            raise design.error(("limits", name), f"limits what no component states.{advice}")
    measure, goal = _goal(design)
    if maximize is not None:
        if minimize is not None:
            raise StudyError("Choose one of maximize and minimize, not both.")
        for wanted in MEASURES:
            if wanted == maximize:
                if goal is not None and wanted != measure:
                    raise design.error(
                        ("goal",),
                        f"is for {measure}, which cannot be held while {wanted} is maximized. "
                        "Remove it with --set goal=null.",
                    )
                return Question(wanted, goal, None)
        raise StudyError(f'Redundancy can maximize reliability or availability, not "{maximize}".')
    if goal is None:
        if minimize is not None:
            raise design.error(
                ("goal",), f"is needed to minimize {minimize}. Add it, or pass --goal."
            )
        if not design.limits and not any(each.max_quantity for each in design.components.values()):
            raise design.error(
                (),
                'has neither a goal nor limits. Add "goal: {reliability: 0.99}" for the least '
                'price, or "limits: {price: 1000}" for the most reliability.',
            )
        return Question(measure, None, None)
    if minimize is None and PRICE not in names and design.limits:
        return Question(measure, goal, None)
    minimize = minimize or PRICE
    if minimize not in names:
        others = f" Or minimize one of {quoted(names)}." if names else ""
        advice = did_you_mean(minimize, names) or f" State it on each.{others}"
        raise design.error(("components",), f'state no "{minimize}" to minimize.{advice}')
    return Question(measure, goal, minimize)


def _goal(design: Design) -> tuple[Measure, tuple[float, float] | None]:
    goal = design.goal
    if goal is None:
        stated = any(part.stated_availability for part in _parts(design))
        return "availability" if stated else "reliability", None
    if goal.availability is not None:
        return "availability", (goal.availability, complement(goal.availability))
    if goal.mission_chances is not None:
        return "reliability", goal.mission_chances
    advice = "Put a budget under limits, as price." if goal.budget is not None else "State one."
    raise design.error(
        ("goal",), f"must be a reliability, unreliability or availability for redundancy. {advice}"
    )
