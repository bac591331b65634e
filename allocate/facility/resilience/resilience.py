"""How hard does an event hit, and for how long?"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from allocate.effectiveness.measures import Measures
from allocate.errors import quoted
from allocate.facility.resilience.recovery import UNKNOWN_LOSS, Facility, Recovery
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.model.published.levels import resilience_levels
from allocate.result import Result, records
from allocate.study import GoalArgument, StudyArgument, TimeArgument, as_study, design_of

_FIGURES = (
    "name",
    "availability",
    "unavailability",
    "degraded_availability",
    "degraded_unavailability",
    "downtime_per_week",
    "robustness",
    "recovery_time",
    "lost_availability",
    "reserve_margin",
    "crews",
    "status",
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Resilience(Result):
    """`table` has a row for each event; in a study with none, for each component's loss."""

    _view: ClassVar[str] = "resilience"
    _main_table: ClassVar[str] = "events"

    availability: float
    """With nothing damaged, and preventive work counted as downtime."""
    unavailability: float
    events: Mapping[str, Recovery]
    requirement_level: Mapping[str, str] | None
    """The UFC's level of `robustness` and of `recovery`: low, medium, high or unclassified."""
    _facility: Facility

    @property
    def _single_losses(self) -> dict[str, Any]:
        losses = self._facility.single_losses
        return {
            "name": self._facility.usual.system.names,
            "degraded_availability": losses.working,
            "degraded_unavailability": losses.failed,
            "robustness": self._facility.usual.single_drops,
        }

    def _columns(self) -> Mapping[str, Any]:
        if not self.events:
            return self._single_losses
        return {key: [getattr(each, key) for each in self.events.values()] for key in _FIGURES}

    def _facts(self) -> dict[str, Any]:
        return {
            "availability": self.availability,
            "unavailability": self.unavailability,
            "requirement_level": self.requirement_level,
            "events": [
                {key: getattr(each, key) for key in _FIGURES}
                | {"repairs": [repair._asdict() for repair in each.repairs]}
                for each in self.events.values()
            ],
            "components": records(self._single_losses),
        }


def resilience(
    study: StudyArgument,
    *,
    alternative: str | None = None,
    goal: GoalArgument = None,
    mission: TimeArgument = None,
) -> Resilience:
    """The drop in availability and the best recovery for each event, and for each single loss."""
    study = as_study(study)
    design = design_of(study, alternative=alternative, goal=goal, mission=mission)
    facility = Facility(Measures(design))
    keys, level = facility.keys, None
    if keys.criticality and keys.remoteness:
        level = resilience_levels(keys.criticality, keys.remoteness, bool(keys.duplicated))
    return Resilience(
        title=design.title,
        availability=float(facility.usual.chances.working),
        unavailability=float(facility.usual.chances.failed),
        events={each.name: each for each in facility.events},
        requirement_level=level,
        warnings=(*design.warnings, *_warnings(facility)),
        _facility=facility,
    )


def _warnings(facility: Facility) -> Iterator[str]:
    system = facility.usual.system
    yield from system.availability_warnings()
    yield from filter(None, [simulation_only_warning(facility.design)])
    for each in facility.events:
        yield from each._warnings()
    if (unknown := np.flatnonzero(np.isnan(facility.usual.single_drops))).size:
        yield (
            f"The loss of {quoted(system.names[row] for row in unknown)} is not worked out: each "
            f"is {UNKNOWN_LOSS}."
        )
