"""Availability after damage, with redundant units serviced in turn as in achieved availability.

Service in turn counts to first order, so each figure is that of a base case plus its slope toward
a case with a little of that service. `PlannedStops` supplies both cases.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from allocate.arrays import Chances, Floats
from allocate.facility.resilience.damage import Damaged, Intact
from allocate.facility.resilience.schedule import State
from allocate.measures.formulas import Formulas
from allocate.measures.planned_stops import STEP

# The slope magnifies rounding, so a drop below this share of the unavailability is integrated.
_UNRESOLVED_IN_SLOPE = 1e-4


def _with_service(base: Floats, nudged: Floats) -> Floats:
    return base + (nudged - base) / STEP


class Baseline:
    """The undamaged system. `nudged` is None where no unit is serviced in turn."""

    def __init__(self, chances: Chances, base: Intact, nudged: Intact | None = None) -> None:
        self.chances, self.base, self.nudged = chances, base, nudged

    @classmethod
    def inherent(cls, formulas: Formulas) -> "Baseline":
        state = formulas.steady_state
        return cls(state.chances, Intact(state.system, state.repairs, formulas.roles.installed))

    @classmethod
    def achieved(cls, formulas: Formulas) -> "Baseline":
        system, repairs = formulas.system, formulas.steady_state.repairs
        stops, installed = formulas.planned_stops, formulas.roles.installed
        cases = [units for _, units, _ in stops.cases(repairs.chances, system.direct)]
        base, nudged = Intact(system, replace(repairs, chances=cases[0]), installed), None
        if stops.loads[:, ~stops.in_series].any():
            nudged = Intact(system, replace(repairs, chances=cases[-1]), installed, stops)
        return cls(formulas.achieved_availability, base, nudged)

    @cached_property
    def single_drops(self) -> Floats:
        """The fall in availability on losing one unit of each component; NaN if it is unknown."""
        if self.nudged is None:
            return self.base.single_drops
        drops = _with_service(self.base.single_drops, self.nudged.single_drops)
        working = self.chances.working
        return np.where(self.base.single_points, working, np.minimum(drops, working))


class Degraded:
    """A baseline as a function of how many units of some components are yet to be restored."""

    def __init__(self, baseline: Baseline, chances: Mapping[str, float]) -> None:
        self._usual, self.base = baseline.chances, Damaged(baseline.base, chances)
        self._nudged = Damaged(baseline.nudged, chances) if baseline.nudged else None

    def evaluate(self, states: Sequence[State]) -> Chances:
        base = self.base.evaluate(states)
        if self._nudged is None:
            return base
        sides = _with_service(np.array(base), np.array(self._nudged.evaluate(states)))
        sides[:, [not any(state) for state in states]] = np.array(self._usual)[:, None]
        return Chances(*np.clip(sides, 0.0, 1.0))

    def drops(self, states: Sequence[State]) -> Floats:
        """The fall in availability in each state."""
        if self._nudged is None:
            return self.base.drops(states)
        cases = (case.drops(states, _UNRESOLVED_IN_SLOPE) for case in (self.base, self._nudged))
        return np.minimum(_with_service(*cases), self._usual.working)
