"""The age of replacement that costs least per hour, searched over all ages.

A part is renewed at failure or at age t, at a cost per hour of N(t) / U(t), where
N = planned + (unplanned − planned) F(t) and U = ∫ R from 0 to t. Both rise with t, so
N(a) / U(b) is a floor on the cost between a and b, whatever the shape of the life.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from allocate.arrays import Floats
from allocate.model.distributions.distribution import Distribution
from allocate.system.quadrature import integrate

GAP = 1e-4
"""No age is cheaper than the one found by more than this share; a smaller saving is none."""

_KNOT_HAZARDS = np.concatenate([np.geomspace(1e-12, 1, 25), np.geomspace(1.5, 700, 16)])
_LAST_HAZARD = 20.0
_TIMES_AT_ONCE = 1000
_FIRST_CELLS, _PIECES = 64, 8


@dataclass(frozen=True)
class Renewal:
    """One unit. Times are the system's operating hours, each of which wears it by `duty`."""

    life: Distribution
    duty: float
    planned: float
    unplanned: float

    @cached_property
    def _knots(self) -> Floats:
        ages = np.append(self.life.time_at_hazard(_KNOT_HAZARDS), self.life.onset)
        return np.unique(ages[(ages > 0) & np.isfinite(ages)] / self.duty)

    @cached_property
    def mean_life(self) -> float:
        if self.life.cumulative_hazard(0.0) > 0 and self._knots.size:
            # What a normal life puts below zero fails at once, not earlier.
            return float(self.uptime(self._knots[-1:])[0])
        return self.life.mean_time / self.duty

    @property
    def run_to_failure(self) -> float:
        return self.unplanned / self.mean_life

    @property
    def may_gain(self) -> bool:
        return self.planned < self.unplanned and self.run_to_failure > 0

    def working(self, times: Floats) -> Floats:
        return np.exp(-self.life.cumulative_hazard(times * self.duty))

    def failed(self, times: Floats) -> Floats:
        return -np.expm1(-self.life.cumulative_hazard(times * self.duty))

    def spent(self, times: Floats) -> Floats:
        return self.planned + (self.unplanned - self.planned) * self.failed(times)

    def uptime(self, times: Floats) -> Floats:
        """The mean time in service before replacement at each of these rising times."""
        areas = []
        for start in range(0, len(times), _TIMES_AT_ONCE):
            ends = times[start : start + _TIMES_AT_ONCE]
            edges = np.union1d(self._knots[self._knots < ends[-1]], np.append(ends, 0.0))
            rule = integrate(self.working, edges)
            cells = np.searchsorted(edges, rule.times)
            pieces = np.bincount(cells, rule.weights * self.working(rule.times), len(edges))
            areas.append(np.cumsum(pieces)[np.searchsorted(edges, ends)])
        return np.concatenate(areas)

    def cost_rate(self, times: Floats) -> Floats:
        return self.spent(times) / self.uptime(times)

    def at(self, time: float) -> tuple[float, float]:
        """Cost and failures per hour."""
        times = np.array([time])
        uptime = self.uptime(times)[0]
        return float(self.spent(times)[0] / uptime), float(self.failed(times)[0] / uptime)

    def gains_at(self, time: float) -> bool:
        return self.at(time)[0] < self.run_to_failure * (1 - GAP)

    def slope(self, time: float) -> float:
        times = np.array([time])
        uptime, hazard = self.uptime(times), self.duty * self.life.hazard_rate(times * self.duty)
        rise = (self.unplanned - self.planned) * hazard * uptime - self.spent(times)
        working = float(self.working(times)[0])
        return working and working * float((rise / uptime**2)[0])


@lru_cache(maxsize=4096)
def own_interval(part: Renewal) -> float | None:
    return shared_interval({part: 1})


def shared_interval(counts: Mapping[Renewal, int]) -> float | None:
    """The one interval at which the parts cost least in all; None if none gains at any.

    A part that would lose at an interval is run to failure instead.
    """
    parts = {part: count for part, count in counts.items() if part.may_gain}
    if not parts:
        return None
    times, costs = _searched(parts)
    best = int(costs.argmin())
    found = float(times[best])
    if not (joining := {part: count for part, count in parts.items() if part.gains_at(found)}):
        return None
    return _polished(joining, times[max(best - 1, 0)], found, times[min(best + 1, len(times) - 1)])


def _searched(parts: Mapping[Renewal, int]) -> tuple[Floats, Floats]:
    """Times and their costs, made finer wherever the floor leaves room for a better one."""
    # Sooner than this, planned work alone costs more than failures; later, nothing survives.
    first = min(part.planned / part.run_to_failure for part in parts)
    last = max(float(part.life.time_at_hazard(_LAST_HAZARD)) / part.duty for part in parts)
    # The best time may be a corner: the end of a failure-free time, or just short of a fixed life.
    corners = [p.life.onset / p.duty * (1 - 1e-12) for p in parts if p.life.onset]
    times = np.union1d(np.geomspace(first, max(last, 2 * first), _FIRST_CELLS), corners)
    while True:
        costs, floors = np.zeros(len(times)), np.zeros(len(times) - 1)
        for part, count in parts.items():
            spent, uptime = part.spent(times), part.uptime(times)
            costs += count * np.minimum(spent / uptime, part.run_to_failure)
            floors += count * np.minimum(spent[:-1] / uptime[1:], part.run_to_failure)
        wide = times[1:] > times[:-1] * (1 + GAP / 2)
        if not (cells := np.flatnonzero(wide & (floors < costs.min() * (1 - GAP)))).size:
            return times, costs
        finer = np.geomspace(times[cells], times[cells + 1], _PIECES + 1)[1:-1]
        times = np.union1d(times, finer)


def _polished(parts: Mapping[Renewal, int], low: float, found: float, high: float) -> float:
    """The point nearby at which the slope is zero, if it is no worse."""
    from scipy.optimize import brentq

    def slope(time: float) -> float:
        return math.fsum(count * part.slope(time) for part, count in parts.items())

    def cost(time: float) -> float:
        return math.fsum(count * part.at(time)[0] for part, count in parts.items())

    if not slope(low) < 0 < slope(high) < math.inf:
        return found
    root = float(brentq(slope, low, high, xtol=1e-13 * found))
    return root if cost(root) <= cost(found) * (1 + 1e-14) else found
