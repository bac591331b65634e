"""When a task with an interval falls due, on the calendar, by running hours or by age."""

import math
from bisect import bisect_right
from itertools import accumulate

from allocate.simulation.events.agenda import Event, Priority, cancel
from allocate.simulation.events.unit import Unit


def task_order(unit: Unit, position: int) -> int:
    """Tasks due together go by the order of the components, then by that of their tasks."""
    return (unit.row << 20) + position


class Schedule:
    def __init__(self, unit: Unit, position: int) -> None:
        self.unit, self.task = unit, unit.part.tasks[position]
        self._order = task_order(unit, position)
        self._clock = self.task.rules.clock
        self.follows_use = self._clock != "calendar"
        self._intervals = self.task.rules.every or ()
        self._dates = list(accumulate(self._intervals))
        self._passed = 0
        """How many of its dates lie behind."""
        self._held = False
        self._event: Event | None = None
        self.age_changed()
        self.set_alarm()

    def age_changed(self) -> None:
        if self._clock != "age":
            return
        age = self.unit.wear.age
        self._held = False
        repeats = max(0, math.floor((age - self._dates[-1]) / self._intervals[-1]))
        self._passed = bisect_right(self._dates, age) + repeats

    def bring_forward(self, threshold: float) -> bool:
        """Give up the coming date if enough of its interval has gone, and say so."""
        self.unit.wear.catch_up()
        interval = self._intervals[min(self._passed, len(self._intervals) - 1)]
        if self._held or (self._due - self._reading) / interval > 1 - threshold + 1e-12:
            return False
        self._passed += 1
        self.set_alarm()
        return True

    @property
    def _due(self) -> float:
        repeats = self._passed - len(self._dates) + 1
        if repeats <= 0:
            return self._dates[self._passed]
        return self._dates[-1] + repeats * self._intervals[-1]

    @property
    def _reading(self) -> float:
        if self._clock == "calendar":
            return self.unit.history.now
        return self.unit.wear.age if self._clock == "age" else self.unit.wear.hours

    def set_alarm(self) -> None:
        cancel(self._event)
        unit, wear = self.unit, self.unit.wear
        pace = wear.rate if self._clock == "age" else wear.usage
        if self._clock == "calendar":
            clock, time = unit.history.agenda.calendar, self._due
        elif wear.usage > 0 and pace > 0 and not self._held:
            clock, time = unit.clock, unit.clock.time + max(self._due - self._reading, 0.0) / pace
        else:
            return
        self._event = clock.at(time, Priority.INTERVAL_TASK, self._fall_due, self._order)

    def _fall_due(self) -> None:
        self.unit.wear.catch_up()
        self._passed += 1
        self.set_alarm()
        if not self.unit.history.tasks.call(self.unit, self.task) and self._clock == "age":
            # A skipped task by age comes round only once the unit has been made younger.
            self._held = True
            cancel(self._event)
