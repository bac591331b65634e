"""How often each unit fails and is worked on in the long run, at one level of use."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocate.arrays import Floats
from allocate.measures.roles import Role, Roles
from allocate.model.component import Component
from allocate.model.keys.tasks import Task
from allocate.operation.failures import dormant_rate, undetected_time
from allocate.operation.units import ages, is_hidden, is_plain, mean_of, tasks_of
from allocate.operation.work import task_rate, terms_of
from allocate.system.availability import Repairs, from_odds
from allocate.system.mission import MissionSystem, UnitFlows


@dataclass(frozen=True)
class UnitRates:
    """Each array has an entry for one copy of each component, and rates are per calendar hour.

    Time under repair is not taken off a unit's hours, unless its failures are hidden.
    """

    system: MissionSystem
    roles: Roles
    continuous: Repairs
    """The units in continuous running, as inherent availability has them."""
    utilization: float

    @cached_property
    def special(self) -> dict[int, Component]:
        """By row, those with more than a life and a repair time."""
        components = enumerate(self.system.design.components.values())
        return {row: component for row, component in components if not is_plain(component)}

    @cached_property
    def repairs(self) -> Repairs:
        """On the calendar: failures come with use, and repairs and waits run at all hours."""
        use, stated = self.utilization, self.continuous
        adjusted = {r: c for r, c in self.special.items() if c.dormant_life or c.corrective}
        if use == 1 and not adjusted:
            return stated
        rate, time = stated.rate * use, stated.time.copy()
        scale = np.full_like(rate, use)
        for row, component in adjusted.items():
            rate[row] += dormant_rate(component, use) - use * dormant_rate(component)
            delay = terms_of(self.system.design, component.corrective).delay
            if (repair := component.mean_repair_time) is None:
                # A stated availability does not tell how often the wait comes, or the rate itself.
                scale[row] = math.nan if delay or dormant_rate(component, use) else use
            else:
                time[row] = repair + delay + undetected_time(component, rate[row])
        with np.errstate(all="ignore"):
            scaled = scale * stated.chances.failed / stated.chances.working
            return Repairs(
                rate, time, from_odds(np.where(np.isnan(rate * time), scaled, rate * time))
            )

    @cached_property
    def _flows(self) -> UnitFlows:
        return self.system.unit_flows(self.repairs.rate)

    @cached_property
    def failures(self) -> Floats:
        failures = self._flows.failures.copy()
        for row, component in self.special.items():
            if is_hidden(component) and not self.roles[row].is_in_group:
                failures[row] *= np.nan_to_num(self.repairs.chances.working[row], nan=1.0)
        return failures

    @cached_property
    def repair_time(self) -> Floats:
        """Hands-on hours for each failure; NaN where the study does not say."""
        time = self.continuous.time.copy()
        for row, component in self.special.items():
            time[row] = (
                math.nan if component.mean_repair_time is None else component.mean_repair_time
            )
        if math.isnan(time.sum()):
            unstated = np.isnan(time) & (self.continuous.rate == 0)
            components = self.system.design.components.values()
            time[unstated & ~np.array([ages(component) for component in components])] = 0.0
        return time

    @cached_property
    def tasks(self) -> list[tuple[int, Task, float]]:
        """Each task with its component's row, and how often one copy gets it."""
        found = []
        for row, component in self.special.items():
            for _, task in tasks_of(component):
                rate = task_rate(component, task, self.utilization)
                if task.clock != "calendar" and self.roles[row] in (Role.GROUP, Role.MARKOV):
                    rate *= float(self._flows.running[row])
                found.append((row, task, rate))
        return found

    @cached_property
    def preventive(self) -> tuple[Floats, Floats]:
        """Preventive actions, and their hours. An inspection is no maintenance action."""
        actions, hours = np.zeros((2, len(self.continuous.rate)))
        for row, task, rate in self.tasks:
            if task.kind == "preventive":
                actions[row] += rate
                hours[row] += rate * mean_of(task.duration)
        return actions, hours
