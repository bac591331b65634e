"""One piece of work on one unit, from the call for it to its end."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from allocate.simulation.events.agenda import WORK, Event, cancel
from allocate.simulation.planning.causes import CORRECTIVE, Cause
from allocate.simulation.planning.parts import WorkPlan

if TYPE_CHECKING:
    from allocate.simulation.events.maintenance.crews import CrewState
    from allocate.simulation.events.unit import Unit

Hook = Callable[["Job"], None]

_ANNOUNCED_AS = {Cause.CORRECTIVE: "corrective", Cause.INSPECTION: "inspection"}


class Job:
    """Crew and part are asked for together, and work starts once both are there."""

    __slots__ = (
        "_event", "_on_end", "_on_start", "accepted", "called", "crew", "crew_arrives",
        "duration", "has_started", "history", "part_arrives", "part_issued", "pool", "starts",
        "unit", "work",
    )  # fmt: skip

    def __init__(
        self, unit: "Unit", work: WorkPlan, on_end: Hook | None = None, on_start: Hook | None = None
    ) -> None:
        """Without `on_end`, the work ends by restoring the unit."""
        self.unit, self.work = unit, work
        self.history = history = unit.history
        self._on_start, self._on_end = on_start, on_end
        if (draw := unit.durations.get(work)) is None:
            key = (*unit.identity, *work.stream)
            draw = unit.durations[work] = history.streams.durations(key, work.duration)
        self.duration = draw()[0]
        self.crew: CrewState | None = None
        self.pool = None if work.pool is None else history.pools[work.pool]
        self.called = self.accepted = self.crew_arrives = self.part_arrives = history.now
        self.starts = self.part_issued = math.inf
        self.has_started = False
        self._event: Event | None = None

    def begin(self, takes_unit_down: bool = True) -> None:
        unit, work, history = self.unit, self.work, self.history
        if takes_unit_down:
            unit.job = self
        else:
            unit.look = self
        history.jobs[self] = None
        if work.stops == "system":
            history.outages.stop_for(unit)
        if work.cause is not CORRECTIVE:
            history.ledger.count_task(self)
            if takes_unit_down and unit.rotation is not None:
                unit.rotation.in_work.add(unit)
        if unit.is_watched:
            history.triggers.announce(_ANNOUNCED_AS.get(work.cause, "preventive"), unit)
        crews = (unit.own_crew,) if unit.own_crew and work is unit.part.repair else work.crews
        if crews:
            self.accepted = self.crew_arrives = math.inf
        if self.pool is not None:
            self.part_arrives = math.inf
            self.pool.request(self)
        if crews:
            history.crews.call(self, crews)
        elif self.pool is None:
            self._start()

    def supplied(self) -> None:
        """Called whenever the arrival of the crew or of the part becomes known."""
        crew, part = self.crew_arrives, self.part_arrives
        self.starts = starts = crew if crew > part else part
        if starts <= self.history.now:
            self._start()
        elif starts < math.inf:
            self._event = self.history.agenda.calendar.at(starts, WORK, self._start)

    def expected_end(self, crew_arrives: float) -> float:
        part_arrives = self.part_arrives
        if self.pool is not None and part_arrives == math.inf:
            part_arrives = self.pool.forecast(self)
        return max(crew_arrives, part_arrives) + self.duration

    def abandon(self) -> None:
        """Give up the work and return its part. What the crew has done is still paid for."""
        cancel(self._event)
        self.history.ledger.note(self.unit.name, f"{self.work.name} canceled")
        if self.pool is not None:
            self.pool.take_back(self)
        self._close()

    def _start(self) -> None:
        history = self.history
        self.has_started, self.starts = True, history.now
        if self.work.cost or history.ledger.keeps_diary:
            history.ledger.count_start(self)
        end = history.now + self.duration
        self._event = history.agenda.calendar.at(end, WORK, self._end, self.unit.row)
        if self._on_start is not None:
            self._on_start(self)

    def _end(self) -> None:
        unit, history = self.unit, self.history
        if history.ledger.keeps_diary:
            history.ledger.note(unit.name, f"{self.work.name} ends")
        self._close()
        if self._on_end is None:
            unit.restore(self.work)
        else:
            self._on_end(self)
        if unit.failure_known or unit.part.tasks:
            history.tasks.resume(unit)
        unit.update()

    def _close(self) -> None:
        unit, history = self.unit, self.history
        if unit.job is self:
            unit.job = None
            if unit.rotation is not None:
                unit.rotation.release(unit)
        else:
            unit.look = None
        del history.jobs[self]
        if self.work.stops == "system":
            history.outages.release(unit)
        if self.crew or self.pool or history.plan.with_drivers:
            history.ledger.close_job(self)
        if self.crew is not None:
            self.crew.release(self)
