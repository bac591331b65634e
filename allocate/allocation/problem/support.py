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
from allocate.measures.costing import Costing, failure_costs
from allocate.measures.drivers import aging_failures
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
        self._per_unavailability = float(self.prices.per_downtime_hour @ costing.service.hours)
        self._yearly = None
        """The downtime, where it is priced and aging parts make it differ from year to year."""
        if (self.prices.per_downtime_hour * costing.service.hours).any():
            self.availability = Availability(design, system, stretcher)
            if (yearly := costing.downtime) and yearly.parts:
                self._yearly = yearly
                self._worth = yearly.slices.worth(self.prices.per_downtime_hour)
                rows = yearly.parts.keys() & self.tables.keys()
                self._log_odds = {row: _log_tabulated(partial(self._odds, row)) for row in rows}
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
        return bool(self.parts.any() or self.availability)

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

    def _odds(self, row: int, scale: float) -> Floats:
        assert self._yearly is not None
        return self._yearly.odds_of(row, self._rescaled(row, scale))

    def _units(
        self, stretch: Stretch, changed: dict[int, Floats]
    ) -> tuple[Chances, dict[int, Floats]]:
        """Each part's availability, and the aging parts' odds with their shorter repairs."""
        assert self._yearly is not None and self.availability is not None
        shorter = self._repair_factor(stretch)
        odds = {row: each * shorter[row] for row, each in (self._yearly.odds | changed).items()}
        return self.availability.units(stretch.factor), odds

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
            cost, by_downtime = self._downtime_with_slope(stretch)
            value, slope = value + cost, slope + by_downtime
        return self.weight * value, self.weight * slope

    def _downtime_with_slope(self, stretch: Stretch) -> tuple[float, Floats]:
        assert self.availability is not None
        if self._yearly is None:
            hazard, slope = self.availability.hazard_at(stretch)
            price = self._per_unavailability
            return -price * math.expm1(-hazard), price * math.exp(-hazard) * slope
        at = {row: min(math.log(stretch.scale[row]), _LOG_SCALES[-1]) for row in self._log_odds}
        odds = {row: np.exp(table(at[row])) for row, table in self._log_odds.items()}
        falls = {row: -table(at[row], 1) for row, table in self._log_odds.items()}
        cost, done = 0.0, 0
        by_odds, by_scale = np.zeros((2, len(self.components)))
        for down, slopes in self._yearly.differentiate(*self._units(stretch, odds)):
            batch, done = slice(done, done + len(down)), done + len(down)
            worth = self._worth[batch]
            cost, by_odds = cost + float(down @ worth), by_odds + slopes @ worth
            for row, fall in falls.items():
                by_scale[row] += (slopes[row] * fall[batch]) @ worth
        slope, rows = by_odds[self.stretcher.levers.owner] * stretch.slope, list(falls)
        slope[rows] = by_scale[rows] * stretch.scale_slope[rows]
        return cost, slope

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
        if self._yearly is None:
            return self._downtime_with_slope(stretch)[0]
        odds = {row: self._odds(row, float(stretch.scale[row])) for row in self._log_odds}
        return float(self._yearly.unavailability(*self._units(stretch, odds)) @ self._worth)

    def value(self, slots: Chances) -> float:
        """The present value of all the cost lines."""
        return self.today + (
            float(self.by_component(slots).sum()) + self.downtime(slots) - self._today
        )


def _tabulated(of_scale: Callable[[float], Any]) -> Any:
    """The renewal function is too slow to call at every step of a search."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(_LOG_SCALES, [of_scale(math.exp(at)) for at in _LOG_SCALES])


def _log_tabulated(of_scale: Callable[[float], Floats]) -> Any:
    """A slice's failures may stop altogether as a life lengthens, where a spline would ring."""
    from scipy.interpolate import PchipInterpolator

    values = [of_scale(math.exp(at)) for at in _LOG_SCALES]
    return PchipInterpolator(_LOG_SCALES, np.log(np.maximum(values, 1e-100)))


def partial_downtime_lines(design: Design) -> list[str]:
    """The cost lines that price only the downtime due to some components."""
    lines = design.costs.items()
    return [name for name, line in lines if line.components and line.per == "downtime_hour"]
