"""The events to come, on two clocks: the calendar, and one that stops while the system is down.

With the second clock an outage pauses every life at once, whatever the size of the system.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from enum import IntEnum
from heapq import heappop, heappush
from typing import Any

Action = Callable[[], object]
Event = list[Any]
"""Time, priority, order within the priority, serial number, and action (None once canceled)."""


class Priority(IntEnum):
    """The order of events that are due at the same instant."""

    FAILURE = 0
    PHASE_FAILED = 1
    DELIVERY = 2
    WORK = 3
    STORE_EMPTY = 4
    PHASE = 5
    INTERVAL_TASK = 6
    TRIGGERED_TASK = 7
    SYSTEM_DOWN_TASK = 8
    PHASE_DONE = 9


# Looking a member up on its enum costs as much as a call, so the busiest have names of their own.
FAILURE, DELIVERY, WORK = Priority.FAILURE, Priority.DELIVERY, Priority.WORK


ROUNDING = 1e-11
"""Dates that differ by less than this share are one date."""


def cancel(event: Event | None) -> None:
    if event is not None:
        event[4] = None


class Clock:
    __slots__ = ("_dates", "_end", "_serial", "events", "time")

    def __init__(self, end: float) -> None:
        self.time = 0.0
        self._end = end
        self.events: list[Event] = [[math.inf, 0, 0, 0, _never]]
        """A heap, which its last event keeps from ever being empty."""
        self._serial = 0
        self._dates: list[float] = []

    def at(self, time: float, priority: Priority, action: Action, order: int = 0) -> Event:
        self._serial = serial = self._serial + 1
        event = [time, priority, order, serial, action]
        if time < self._end:
            heappush(self.events, event)
        return event

    def common_date(self, time: float) -> float:
        """An earlier call's date, if only rounding sets the two apart, so that they tie."""
        dates = self._dates
        at = bisect_left(dates, time * (1 - ROUNDING))
        if at < len(dates) and self.time <= dates[at] <= time * (1 + ROUNDING):
            return dates[at]
        dates.insert(at, time)
        if dates[0] < self.time:
            del dates[: bisect_left(dates, self.time)]
        return time


def _never() -> None:
    raise AssertionError("This event lies beyond the end of every history.")


class Agenda:
    def __init__(self, end: float) -> None:
        self.calendar, self.uptime = Clock(end), Clock(end)
        self._end = end
        self._lost = 0.0
        """How far the second clock is behind the calendar; infinite while it is stopped."""

    def set_running(self, running: bool) -> None:
        self._lost = self.calendar.time - self.uptime.time if running else math.inf

    def advance(self) -> Action | None:
        """Move both clocks to the next event and give its action, or to the end and give None."""
        calendar, uptime = self.calendar, self.uptime
        dated, worn = calendar.events, uptime.events
        while dated[0][4] is None:
            heappop(dated)
        while worn[0][4] is None:
            heappop(worn)
        time, age = dated[0][0], worn[0][0]
        due = age + self._lost
        if age <= uptime.time or due < calendar.time:
            due = calendar.time
        if due < time or (due == time and worn[0][1:3] < dated[0][1:3]):
            time, events = due, worn
        else:
            age, events = time - self._lost, dated
        if time >= self._end:
            calendar.time = self._end
            return None
        calendar.time = time
        if age > uptime.time:
            uptime.time = age
        event = heappop(events)
        action: Action = event[4]
        event[4] = None  # Its owner keeps the event, and would be a cycle for the collector.
        return action
