"""The present value of the study's cost lines, as the levers change failures and repair times."""

import math
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from allocate.allocation.problem.lives import restated
from allocate.allocation.problem.measures import Availability
from allocate.allocation.problem.stretch import Stretch, Stretcher
from allocate.arrays import Chances, Floats
from allocate.effectiveness.costing import Costing, failure_costs
from allocate.effectiveness.drivers import aging_failures, renewed_rate
from allocate.model.component import Component
from allocate.model.design import Design
from allocate.system.availability import repairs_of
from allocate.system.mission import MissionSystem

# The logs of the multiples of an aging life's scale at which its failures are tabulated.
_LOG_SCALES = np.sinh(np.linspace(0, 4.5, 46)) / 3


class Support:
    """A component's support cost is that of its failures, plus that of its repair hours."""

    def __init__(self, design: Design, system: MissionSystem, stretcher: Stretcher) -> None:
        if lines := partial_downtime_lines(design):
            raise design.error(
                ("costs", lines[0], "components"),
                "divide the downtime, but a design to life-cycle cost prices that of the whole "
                "system only. Price all of the downtime, or the repair_hour of these components.",
            )
        costing, self.prices = Costing(design), failure_costs(design)
        self.today = costing.cost.present_value
        self.stretcher, self.components = stretcher, list(design.components.values())
        levers, count, repairs = stretcher.levers, len(self.components), repairs_of(design)
        self._rates = repairs.rate
        self.repair_time = np.nan_to_num(repairs.time)
        self.parts = np.nan_to_num(repairs.rate) * np.array(
            [self.prices.per_failure_rate, self.prices.per_repair_load * self.repair_time]
        )
        """Today's cost of each component's failures, and of its repair hours."""
        aging = np.flatnonzero(self.prices.aging)
        for row in aging.tolist():
            self.parts[:, row] = self._aging_parts(row, 1.0)
        changing = np.intersect1d(aging, levers.slots)
        self.tables = {int(row): _tabulated(partial(self._aging_parts, row)) for row in changing}
        self.availability = None
        self.renewed: dict[int, Any] = {}
        """For aging parts that preventive actions renew, a table of `_log_renewed`."""
        if self.prices.per_unavailability:
            self.availability = Availability(design, system, stretcher)
            renewed = [row for row in aging.tolist() if self.components[row].preventive]
            self.renewed = {row: _tabulated(partial(self._log_renewed, row)) for row in renewed}
        self.is_convex = not self.tables and not self.availability and bool((self.parts >= 0).all())
        self.slopes = (
            self.parts.sum(axis=0) if self.is_convex and len(levers.owner) == count else None
        )
        """Where the cost is linear in each slot's factor, its slopes."""
        self.warnings = tuple(costing.warnings)
        if design.simulate:
            self.warnings += ("Support costs come from the formulas here, not from simulation.",)
        self.weight = 1.0
        self._today = float(self.parts.sum()) + self.downtime(levers.today)

    @property
    def can_fall(self) -> bool:
        """Whether any cost line depends on failures or repairs."""
        return bool(self.parts.any() or self.prices.per_unavailability)

    def _rescaled(self, row: int, scale: float) -> Component:
        component = self.components[row]
        assert component.life is not None
        life = component.life.distribution
        longer = restated(component.life, life.rescaled(life.scale_time * scale))
        return component.model_copy(update={"life": longer})

    def _aging_parts(self, row: int, scale: float) -> Floats:
        prices = self.prices
        failures = aging_failures(self._rescaled(row, scale), prices.service)
        by_year = [prices.per_failure[row], prices.per_repair_hour[row] * self.repair_time[row]]
        return np.asarray(by_year @ failures)

    def _log_renewed(self, row: int, scale: float) -> float:
        """The log of its failure rate at this scale, over today's with no preventive action."""
        return math.log(max(renewed_rate(self._rescaled(row, scale)) / self._rates[row], 1e-30))

    def _repair_factor(self, stretch: Stretch) -> Floats:
        count = len(self.components)
        factor = np.ones(count)
        factor[self.stretcher.levers.owner[count:]] = stretch.factor[count:]
        return factor

    def change(self, slots: Chances) -> tuple[float, Floats]:
        """The change from today, and its slope by each slot's chance of failing."""
        stretch, count = self.stretcher(slots), len(self.components)
        parts = self.parts * stretch.factor[:count]
        by_life = parts * stretch.slope[:count]
        for row, table in self.tables.items():
            at = min(math.log(stretch.scale[row]), _LOG_SCALES[-1])
            parts[:, row], by_life[:, row] = table(at), -table(at, 1) * stretch.scale_slope[row]
        shorter = self._repair_factor(stretch)
        repair_hours = parts[1] * shorter
        by_repair = repair_hours[self.stretcher.levers.owner[count:]] * stretch.slope[count:]
        value = float(parts[0].sum() + repair_hours.sum()) - self._today
        slope = np.append(by_life[0] + by_life[1] * shorter, by_repair)
        if self.availability is not None:
            for row, table in self.renewed.items():
                at = min(math.log(stretch.scale[row]), _LOG_SCALES[-1])
                stretch.factor[row] = math.exp(table(at))
                stretch.slope[row] = -table(at, 1) * stretch.scale_slope[row]
            hazard, by_downtime = self.availability.hazard_at(stretch)
            value -= self.prices.per_unavailability * math.expm1(-hazard)
            slope += self.prices.per_unavailability * math.exp(-hazard) * by_downtime
        return self.weight * value, self.weight * slope

    def weighted(self, weight: float) -> "Support":
        """As a search sees it when a saving counts for so many times its worth."""
        other = copy(self)
        other.weight, other.slopes = weight, None if self.slopes is None else weight * self.slopes
        return other

    def by_component(self, slots: Chances) -> Floats:
        """With no table in place of the renewal function."""
        stretch = self.stretcher(slots)
        parts = self.parts * stretch.factor[: len(self.components)]
        for row in self.tables:
            parts[:, row] = self._aging_parts(row, float(stretch.scale[row]))
        return np.asarray(parts[0] + parts[1] * self._repair_factor(stretch))

    def downtime(self, slots: Chances) -> float:
        if self.availability is None:
            return 0.0
        stretch = self.stretcher(slots)
        for row in self.renewed:
            stretch.factor[row] = math.exp(self._log_renewed(row, float(stretch.scale[row])))
        hazard = self.availability.hazard_at(stretch)[0]
        return -self.prices.per_unavailability * math.expm1(-hazard)

    def value(self, slots: Chances) -> float:
        """The present value of all the cost lines."""
        return self.today + (
            float(self.by_component(slots).sum()) + self.downtime(slots) - self._today
        )


def _tabulated(of_scale: Callable[[float], Any]) -> Any:
    """The renewal function is too slow to call at every step of a search."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(_LOG_SCALES, [of_scale(math.exp(at)) for at in _LOG_SCALES])


def partial_downtime_lines(design: Design) -> list[str]:
    """The cost lines that price only the downtime due to some components."""
    lines = design.costs.items()
    return [name for name, line in lines if line.components and line.per == "downtime_hour"]
