"""What the fleet does each year: the quantities that cost lines put a price on.

Every yearly array has one entry for each year from 0, which is now, to the last.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from allocate.arrays import Floats
from allocate.economics.events import Downtime, Events
from allocate.model.component import Component
from allocate.operation.failures import failures_by, running_rate
from allocate.operation.fleet import Service
from allocate.operation.units import ages


def aging_failures(component: Component, service: Service) -> Floats:
    """The fleet's failures of one copy in each year, counted from each unit's entry."""
    if not (cohorts := list(service.cohorts())):
        return np.zeros_like(service.units)
    serving, hours = (np.array(each) for each in zip(*cohorts, strict=True))
    so_far = np.where(hours > 0, failures_by(component, hours), 0.0)
    return np.asarray((serving * np.diff(so_far, axis=1, prepend=0.0)).sum(axis=0))


@dataclass(frozen=True)
class Upkeep:
    """The long-run maintenance of each component, for one copy and one hour of operation."""

    components: Sequence[Component]
    installed: Floats
    failure_rate: Floats
    repair_time: Floats
    preventive_rate: Floats
    preventive_time: Floats

    @classmethod
    def of(cls, components: Sequence[Component], installed: Floats, rates: Floats) -> "Upkeep":
        rows = []
        for component, rate in zip(components, rates.tolist(), strict=True):
            task, repair = component.preventive, component.mean_repair_time
            if task is not None and ages(component):
                rate = running_rate(component) or 0.0
            if repair is None:
                repair = 0.0 if rate == 0 and not ages(component) else math.nan
            rows.append((rate, repair, *((1 / task.every, task.duration) if task else (0.0, 0.0))))
        return cls(components, installed, *np.array(rows).reshape(-1, 4).T)

    def drivers(self, service: Service, downtime: Floats, known: Mapping[int, Floats]) -> Events:
        """`known` holds, by row, the failures of aging components that need no working out."""
        hours = service.hours
        failures = (self.installed * self.failure_rate)[:, None] * hours
        for row, component in enumerate(self.components):
            if row in known:
                failures[row] = known[row]
            elif ages(component):
                failures[row] = self.installed[row] * aging_failures(component, service)
        preventive = (self.installed * self.preventive_rate)[:, None] * hours
        return Events(
            failures=failures,
            repair_hours=failures * self.repair_time[:, None],
            preventive_actions=preventive,
            preventive_hours=preventive * self.preventive_time[:, None],
            downtime=Downtime(downtime, 0 * downtime),
        )
