"""When a failed unit is repaired."""

import math
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING

from allocate.simulation.events.agenda import Priority
from allocate.simulation.events.maintenance.jobs import Job
from allocate.simulation.events.unit import Unit

if TYPE_CHECKING:
    from allocate.simulation.events.history import History


class Repairs:
    def __init__(self, history: "History") -> None:
        self._history = history
        self._mission = 0
        self._spares_used: Counter[int] = Counter()

    def is_allowed(self, unit: Unit) -> bool:
        return unit.present and unit.row not in self._history.phase.deferred

    def call(self, unit: Unit) -> None:
        """Start a repair if the failure is known and nothing stands in the way."""
        if not unit.failure_known or unit.job is not None or not self.is_allowed(unit):
            return
        work = unit.part.repair
        if work is None and self._history.phase.root is None:
            work = next((task.follow_up for task in unit.part.tasks if task.follow_up), None)
        if work is not None and (
            unit.part.spares is None or self._take_spare(unit, unit.part.spares)
        ):
            Job(unit, work).begin()

    def give_back_spare(self, job: Job) -> None:
        if job.work is job.unit.part.repair and self._spares_used[job.unit.row] > 0:
            self._spares_used[job.unit.row] -= 1

    def _take_spare(self, unit: Unit, spares: int) -> bool:
        """A component's `spares` serve all its copies, and are made good as each mission starts."""
        history = self._history
        length = history.plan.mission / (history.plan.duty_cycle or 1.0)
        mission = math.floor(history.now / length + 1e-9)
        if mission != self._mission:
            self._mission, self._spares_used = mission, Counter()
        if self._spares_used[unit.row] < spares:
            self._spares_used[unit.row] += 1
            return True
        history.ledger.note(unit.name, "has no spares left")
        if spares:
            next_mission = (mission + 1) * length
            history.agenda.calendar.at(next_mission, Priority.DELIVERY, partial(self._retry, unit))
        return False

    def _retry(self, unit: Unit) -> None:
        self.call(unit)
        unit.update()
