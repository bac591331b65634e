"""Staggered work waits while another unit of its group is down for planned work."""

from typing import TYPE_CHECKING

from allocate.simulation.events.agenda import Priority
from allocate.simulation.planning.parts import TaskPlan, WorkPlan

if TYPE_CHECKING:
    from allocate.simulation.events.history import History
    from allocate.simulation.events.unit import Unit


class Rotation:
    def __init__(self, history: "History") -> None:
        self._history = history
        self.in_work: set[Unit] = set()
        self._waiting: dict[tuple[Unit, WorkPlan], TaskPlan] = {}

    def wait(self, unit: "Unit", task: TaskPlan) -> None:
        self._waiting[unit, task.work] = task
        self._history.ledger.note(unit.name, f"{task.work.name} waits its turn")

    def release(self, unit: "Unit") -> None:
        self.in_work.discard(unit)
        if self._waiting and not self.in_work:
            # Once this unit is back, and ahead of any task that falls due at this instant.
            history = self._history
            history.agenda.calendar.at(history.now, Priority.INTERVAL_TASK, self._call_next, -1)

    def _call_next(self) -> None:
        while self._waiting and not self.in_work:
            unit, work = next(iter(self._waiting))
            self._history.tasks.call(unit, self._waiting.pop((unit, work)), has_waited=True)
