"""Dependability: the chance that a mission's repairs add up to no more than its allowance."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from allocate.arrays import Floats
from allocate.measures.downtime_grid import grid_by_failures, grid_chances
from allocate.measures.stoppages import (
    TIE,
    Stoppages,
    listed_by_failures,
    listed_chances,
)
from allocate.model.component import Component
from allocate.model.design import Design
from allocate.model.distributions.distribution import Distribution
from allocate.system.mission import mission_hazard

TOLERANCE = 1e-4


@dataclass(frozen=True)
class Mission:
    """The failures that a series system meets in its mission."""

    allowance: float
    fatal: float
    """The expected number of those that cannot be repaired in time."""
    streams: tuple[Stoppages, ...]


@dataclass(frozen=True)
class Dependability:
    """`working` is the dependability, and `failed` its complement to full precision."""

    working: float
    failed: float
    is_lower_bound: bool = False
    """Set where it is only the reliability of a structure with redundancy."""
    failed_between: tuple[float, float] | None = None
    """Where repair times were rounded, the bounds that enclose `failed`."""
    mission: Mission | None = None
    interval: tuple[float, float] | None = None
    """Where it is simulated, the 95% confidence interval of `failed`."""

    @cached_property
    def by_failures(self) -> tuple[float, ...]:
        """The chance of success with up to 0, 1, ... 5 failures; empty where none is forgiven."""
        if self.mission is None:
            return ()
        streams, allowance = self.mission.streams, self.mission.allowance
        terms = listed_by_failures(streams, allowance) or grid_by_failures(streams, allowance)
        spared = math.exp(-self.mission.fatal)
        return tuple(min(self.working, spared * total) for total in accumulate(terms))


def series_dependability(
    design: Design, counts: Floats, tolerance: float = TOLERANCE
) -> Dependability:
    """The cdf at the allowance of the compound Poisson sum of the mission's repairs.

    `counts` holds how many copies of each component are in the series.
    """
    mission = _mission(design, counts)
    spared, struck = math.exp(-mission.fatal), -math.expm1(-mission.fatal)
    between = None
    if (chances := listed_chances(mission.streams, mission.allowance)) is None:
        estimate = grid_chances(mission.streams, mission.allowance, tolerance)
        chances = float(estimate.best[0]), float(estimate.best[1])
        low, high = (
            struck + spared * float(b[1]) for b in (estimate.optimistic, estimate.pessimistic)
        )
        between = (low, high) if low < high else None
    working, failed = spared * chances[0], struck + spared * chances[1]
    working, failed = (1 - failed, failed) if failed < 0.5 else (working, 1 - working)
    return Dependability(working, failed, failed_between=between, mission=mission)


def _mission(design: Design, counts: Floats) -> Mission:
    allowance, fatal = design.repair_allowance, 0.0
    uncapped: dict[float | Distribution, float] = defaultdict(float)
    capped = []
    for component, count in zip(design.components.values(), counts.tolist(), strict=True):
        expected = count and count * expected_in_mission(component, design.mission)
        repair, spares = _repair(component), component.spares
        if expected == 0:
            continue
        is_too_long = isinstance(repair, float) and repair > allowance * (1 + TIE)
        if repair is None or is_too_long or spares == 0 or math.isinf(expected):
            fatal += expected
        elif spares is None or (isinstance(repair, float) and spares * repair > allowance):
            uncapped[repair] += expected
        else:
            capped.append(Stoppages(expected, repair, spares))
    streams = [Stoppages(expected, repair) for repair, expected in uncapped.items()]
    return Mission(allowance, fatal, (*streams, *capped))


def expected_in_mission(component: Component, mission: float | None) -> float:
    """The cumulative hazard: the mean count of failures if a repair leaves the part as it was."""
    if (chances := component.fixed_chances) is None:
        assert mission is not None
        return mission_hazard(component, mission)
    if chances[1] < 0.5:
        return -math.log1p(-chances[1])
    return -math.log(chances[0]) if chances[0] else math.inf


def _repair(component: Component) -> float | Distribution | None:
    if component.repair is not None and component.repair.fixed is None:
        return component.repair.distribution
    return component.mean_repair_time
