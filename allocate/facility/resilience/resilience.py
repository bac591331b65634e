"""How hard does an event hit, and for how long?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from allocate.diagnostics import Diagnostic
from allocate.errors import quoted
from allocate.facility.resilience.recovery import HOURS_PER_WEEK, UNKNOWN_LOSS, Facility, Repair
from allocate.facility.tables import ResultOfTables, Tables, columns_of
from allocate.measures.formulas import Formulas
from allocate.model.published.levels import resilience_levels
from allocate.result import Columns
from allocate.study import StudyArgument, TimeArgument, as_study, design_of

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
class Resilience(ResultOfTables):
    """`table` has a row for each event; in a study with none, for each component's loss."""

    _view = "resilience"

    availability: float
    """With nothing damaged, and preventive work counted as downtime."""
    unavailability: float
    robustness_level: str | None
    """The level that the UFC requires: low, medium, high or unclassified."""
    recovery_level: str | None
    """The same for recovery."""
    _facility: Facility

    @property
    def _main_table(self) -> str:
        return "events" if self._facility.events else "components"

    def _events(self) -> Columns:
        return columns_of(self._facility.events, _FIGURES)

    def _repairs(self) -> Columns:
        rows = [(each.name, *repair) for each in self._facility.events for repair in each.repairs]
        return {key: [row[at] for row in rows] for at, key in enumerate(("event", *Repair._fields))}

    def _single_losses(self) -> Columns:
        losses = self._facility.single_losses
        return {
            "name": self._facility.usual.system.names,
            "degraded_availability": losses.working,
            "degraded_unavailability": losses.failed,
            "downtime_per_week": HOURS_PER_WEEK * losses.failed,
            "robustness": self._facility.usual.single_drops,
        }

    @property
    def _tables(self) -> Tables:
        return {"events": self._events, "repairs": self._repairs, "components": self._single_losses}

    def _facts(self) -> dict[str, Any]:
        return {
            "availability": self.availability,
            "unavailability": self.unavailability,
            "robustness_level": self.robustness_level,
            "recovery_level": self.recovery_level,
            **self._lists(),
        }


def resilience(
    study: StudyArgument,
    *,
    alternative: str | None = None,
    mission: TimeArgument = None,
) -> Resilience:
    """The drop in availability and the best recovery for each event, and for each single loss."""
    study = as_study(study)
    design = design_of(study, alternative=alternative, mission=mission)
    facility = Facility(Formulas(design))
    keys, levels = facility.keys, {}
    if keys.criticality and keys.remoteness:
        levels = resilience_levels(keys.criticality, keys.remoteness, bool(keys.duplicated))
    return Resilience(
        title=design.title,
        availability=float(facility.usual.chances.working),
        unavailability=float(facility.usual.chances.failed),
        robustness_level=levels.get("robustness"),
        recovery_level=levels.get("recovery"),
        diagnostics=(*design.warnings, *_warnings(facility)),
        _facility=facility,
    )


def _warnings(facility: Facility) -> Iterator[Diagnostic | str]:
    system = facility.usual.system
    yield from system.availability_warnings()
    yield from facility.event_warnings()
    if (helpful := np.flatnonzero(facility.usual.single_drops < 0)).size:
        yield (
            f"Losing a unit of {quoted(system.names[row] for row in helpful)} raises the "
            "availability, as it no longer ties up a crew or a switch. Check that its container "
            "describes how the plant is run."
        )
    if (unknown := np.flatnonzero(np.isnan(facility.usual.single_drops))).size:
        yield (
            f"The loss of {quoted(system.names[row] for row in unknown)} is not worked out: each "
            f"is {UNKNOWN_LOSS}."
        )
