"""The intervals of all the parts together, which downtime ties to one another."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from allocate.arrays import Floats
from allocate.facility.replacement.downtime import Downtime, Outages
from allocate.facility.replacement.parts import Part
from allocate.facility.replacement.search import Renewal, own_interval, shared_interval

_MOST_ROUNDS = 100
# The cost is flat at its best, so an error in a price counts only by its square.
_SETTLED, _NEARLY_SETTLED = 1e-6, 1e-3


@dataclass(frozen=True)
class Plan:
    parts: Sequence[Part]
    downtime: Downtime
    intervals: Sequence[float | None]
    """None for a part that runs to failure."""
    shared_interval: float | None = None
    is_settled: bool = True

    @cached_property
    def rates(self) -> Floats:
        """For one unit of each part: its cost per hour without downtime, and its failures."""
        pairs = zip(self.parts, self.intervals, strict=True)
        return np.array([part.renewal.at(interval) for part, interval in pairs])

    @cached_property
    def outages(self) -> Outages:
        return self.downtime.at(self.rates[:, 1])

    @cached_property
    def cost_rate(self) -> float:
        return float(self.rates[:, 0] @ [part.quantity for part in self.parts]) + self.outages.cost

    def with_downtime(self, at: int, costs: Floats, failures: Floats) -> Floats:
        """The whole cost per hour of a unit of one part, while the other parts keep to the plan."""
        return costs + self.downtime.borne_by(at, failures, self.outages)

    def downtime_per_failure(self, at: int) -> float:
        """The mean cost of the downtime that a failure of one part brings."""
        if not (failures := self.rates[at, 1:])[0]:
            return float(self.outages.per_failure[at])
        return float(self.downtime.borne_by(at, failures, self.outages)[0] / failures[0])

    def failure_costs(self) -> Floats:
        """Of one more failure of each part."""
        direct: Floats = np.array([part.renewal.unplanned for part in self.parts])
        return direct + self.outages.per_failure


def best_plan(to_failure: Plan, sharing: Collection[str] = ()) -> Plan:
    """Prices each failure by the last plan and plans again, until the two agree.

    A unit's failure costs less downtime where its partners are renewed in good time.
    """
    prices = to_failure.failure_costs()
    if not to_failure.downtime.is_coupled:
        return _planned(to_failure, prices, sharing)
    best, closest = to_failure, np.inf
    steps, before = np.full(len(prices), 0.5), np.zeros(len(prices))
    for _ in range(_MOST_ROUNDS):
        plan = _planned(to_failure, prices, sharing)
        best = min(plan, best, key=lambda each: each.cost_rate)
        tiny = np.finfo(float).tiny
        errors = np.log(plan.failure_costs() + tiny) - np.log(prices + tiny)
        if (closest := min(closest, np.abs(errors).max())) < _SETTLED:
            break
        steps = np.where(errors * before < 0, steps / 2, np.minimum(1.25 * steps, 1.0))
        # A price that stays as it is needs no new search.
        moves = np.where(np.abs(errors) < _SETTLED, 0.0, steps * errors)
        prices, before = prices * np.exp(np.clip(moves, -5, 5)), errors
    return replace(best, is_settled=bool(closest < _NEARLY_SETTLED))


def _planned(plan: Plan, failure_costs: Floats, sharing: Collection[str]) -> Plan:
    renewals = {
        part.name: replace(part.renewal, unplanned=cost)
        for part, cost in zip(plan.parts, failure_costs.tolist(), strict=True)
        if not part.is_memoryless
    }
    counts = Counter[Renewal]()
    for part in plan.parts:
        if part.name in sharing and part.name in renewals:
            counts[renewals[part.name]] += part.quantity
    common = shared_interval(counts)

    def interval(name: str) -> float | None:
        if name not in renewals:
            return None
        if name not in sharing:
            return own_interval(renewals[name])
        return common if common and renewals[name].gains_at(common) else None

    return Plan(plan.parts, plan.downtime, [interval(part.name) for part in plan.parts], common)
