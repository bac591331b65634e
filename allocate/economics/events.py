"""The table of events: what the fleet does each year, which is all that costs are counted from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from allocate.arrays import Floats


class Downtime(NamedTuple):
    """The system's hours down in each year, on the calendar."""

    unplanned: Floats
    """What failures alone would cause."""
    planned: Floats
    """What planned work adds to that."""

    def of(self, driver: str) -> Floats:
        parts = {"unplanned_downtime_hour": self.unplanned, "planned_downtime_hour": self.planned}
        return parts.get(driver, self.unplanned + self.planned)

    def less(self, other: "Downtime") -> "Downtime":
        return Downtime(self.unplanned - other.unplanned, self.planned - other.planned)


@dataclass(frozen=True)
class Events:
    """Totals for the whole fleet, by formula or by simulation. NaN stands for what is not known.

    Each array has a row for each component and a column for each year from 0.
    """

    failures: Floats
    repair_hours: Floats
    preventive_actions: Floats
    preventive_hours: Floats
    downtime: Downtime | None = None
    """None where nothing needs it."""
    downtime_due_to: Mapping[tuple[str, ...], Downtime] = field(default_factory=dict)
    """What there would not be if these components never failed and needed no planned work."""
    stated_costs: Mapping[str, Floats] = field(default_factory=dict)
    """The money on tasks, crews and pools in each year, at today's prices, by its category."""
    stated_category: str = "Maintenance"
    """Where the cost breakdown shows that money."""

    def lack_of(self, row: int) -> tuple[str, str]:
        """For a component with counts that are not known: what it lacks, and the key to add."""
        has_rate = not np.isnan(self.failures[row]).any()
        return ("repair time", "an mttr") if has_rate else ("failure rate", "an mtbf")

    def by_component(self, driver: str) -> Floats:
        if driver == "maintenance_action":
            return self.failures + self.preventive_actions
        return {
            "failure": self.failures,
            "repair_hour": self.repair_hours,
            "preventive_action": self.preventive_actions,
            "preventive_hour": self.preventive_hours,
        }[driver]
