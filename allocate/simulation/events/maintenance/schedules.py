"""When a task with an interval falls due, on the calendar, by running hours or by age."""

import math
from bisect import bisect_right
from itertools import accumulate

from allocate.simulation.events.agenda import ROUNDING, Event, Priority, cancel
from allocate.simulation.events.unit import Unit


def task_order(unit: Unit, position: int) -> int:
    """Tasks due together go by the order of the components, then by that of their tasks."""
    return (unit.row << 20) + position


def schedules_of(unit: Unit, first_dates: dict[int, float]) -> list["Schedule"]:
    return [
        Schedule(unit, position, first_dates.get(position, 1.0))
        for position, task in enumerate(unit.part.tasks)
        if task.rules.every
    ]


class Schedule:
    def __init__(self, unit: Unit, position: int, first_date: float) -> None:
        """`first_date` is a share of the first interval. The later dates follow from it."""
        self.unit, self.task = unit, unit.part.tasks[position]
        self._order = task_order(unit, position)
        self._clock = self.task.rules.clock
        self.follows_use = self._clock != "calendar"
        self._intervals = self.task.rules.every or ()
        self._dates = list(accumulate(self._intervals[1:], initial=first_date * self._intervals[0]))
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
        unit, wear, due = self.unit, self.unit.wear, self._due
        if self._clock == "calendar":
            clock, time = unit.history.agenda.calendar, due
        elif self._held or unit.is_out:
            return
        else:
            clock = unit.clock
            pace, reading = (
                (wear.rate, wear.age) if self._clock == "age" else (wear.usage, wear.hours)
            )
            left = due - reading
            if wear.usage > 0 and pace > 0:
                time = clock.common_date(clock.time + left / pace if left > 0 else clock.time)
            elif abs(left) <= due * ROUNDING and unit.present:
                # Stopped by the work on another unit that fell due at the same moment.
                time = clock.time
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
