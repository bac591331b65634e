"""Whether planned work that is called for goes ahead."""

from functools import partial
from typing import TYPE_CHECKING

from allocate.simulation.events.maintenance import inspections
from allocate.simulation.events.maintenance.jobs import Job
from allocate.simulation.events.unit import Unit
from allocate.simulation.planning.causes import CORRECTIVE, INSPECTION
from allocate.simulation.planning.parts import TaskPlan, WorkPlan

if TYPE_CHECKING:
    from allocate.simulation.events.history import History


class Tasks:
    def __init__(self, history: "History") -> None:
        self._history = history
        self._await_system_down: dict[Unit, None] = {}
        self._queued_in_phase: set[tuple[Unit, WorkPlan]] = set()

    def call(self, unit: Unit, task: TaskPlan, *, has_waited: bool = False) -> bool:
        """Start, queue or drop the task. False if it was skipped to keep the system up."""
        history = self._history
        if not unit.present:
            return True
        if history.phase.root is None:
            self.queue(unit, task)
            self.resume(unit)
        elif (unit.last_called == history.now and not has_waited) or _conflicts(unit, task.work):
            history.ledger.note(unit.name, f"{task.work.name} dropped")
        elif task.takes_turns and unit.rotation is not None and unit.rotation.in_work:
            unit.last_called = history.now
            unit.rotation.wait(unit, task)
        elif task.rules.skip_if_system_stops and self._would_stop_system(unit, task.work):
            history.ledger.note(unit.name, f"{task.work.name} skipped")
            return False
        else:
            unit.last_called = history.now
            self._begin(unit, task)
        unit.update()
        return True

    def queue(self, unit: Unit, task: TaskPlan) -> None:
        """A maintenance phase does each task called for in turn, but only once, so that it ends."""
        is_under_way = unit.job is not None and unit.job.work is task.work
        if (unit, task.work) not in self._queued_in_phase and not is_under_way:
            unit.waiting_tasks.append(task)
        self._queued_in_phase.add((unit, task.work))

    def enter_phase(self) -> None:
        self._queued_in_phase.clear()

    def resume(self, unit: Unit) -> None:
        """Start whatever had to wait for the unit's last job, the repair of a failure first."""
        if unit.failure_known:
            self._history.repairs.call(unit)
        if unit.job is not None:
            return
        if unit.warned_by is not None and unit.look is None and unit.present:
            self._follow_up(unit, unit.warned_by)
        if unit.waiting_tasks and unit.job is None and unit.look is None:
            task = unit.waiting_tasks.pop(0)
            self._begin(unit, task)

    def system_went_down(self) -> None:
        waiting, self._await_system_down = self._await_system_down, {}
        for unit in waiting:
            self.resume(unit)
            unit.update()

    def _follow_up(self, unit: Unit, task: TaskPlan) -> None:
        assert task.follow_up is not None and task.rules.on_condition is not None
        if task.rules.on_condition.wait_for_system_down and self._history.up:
            self._await_system_down[unit] = None
        else:
            unit.warned_by = None
            Job(unit, task.follow_up).begin()

    def _begin(self, unit: Unit, task: TaskPlan) -> None:
        work = task.work
        if work.cause is INSPECTION:
            takes_down = work.stops != "nothing" or self._history.phase.root is None
            Job(unit, work, inspections.end, partial(inspections.start, task)).begin(takes_down)
        else:
            Job(unit, work).begin()

    def _would_stop_system(self, unit: Unit, work: WorkPlan) -> bool:
        history = self._history
        if not history.up or work.stops == "nothing" or history.phase.root is None:
            return False
        return work.stops == "system" or history.gates.would_stop(unit.node, history.phase.root)


def _must_stay_failed(unit: Unit) -> bool:
    """A phase defers only the repairs that it knows of. A plan without phases defers them all."""
    if unit.failed_at is None or unit.history.repairs.is_allowed(unit):
        return False
    return unit.failure_known or not unit.history.plan.has_phases


def _conflicts(unit: Unit, work: WorkPlan) -> bool:
    if unit.warned_by is not None:
        return True
    if work.stops != "nothing":
        return unit.job is not None or _must_stay_failed(unit)
    is_in_planned_work = unit.job is not None and unit.job.work.cause is not CORRECTIVE
    return unit.look is not None or is_in_planned_work
