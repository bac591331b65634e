"""What the fleet does each year: the quantities that cost lines put a price on.

Every yearly array has one entry for each year from 0, which is now, to the last.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from allocate.arrays import Floats
from allocate.effectiveness.renewal import expected_failures
from allocate.model.component import Component
from allocate.model.distributions.distribution import Distribution
from allocate.model.keys.costs import Fleet, Series


@dataclass(frozen=True)
class Drivers:
    """Totals for the whole fleet: a row for each component, and NaN for what is not known.

    They may come from formulas or from simulation.
    """

    failures: Floats
    repair_hours: Floats
    preventive_actions: Floats
    preventive_hours: Floats
    downtime_hours: Floats
    """The system's unplanned downtime: one row in all."""
    stated_costs: Mapping[str, Floats] = field(default_factory=dict)
    """Money that a simulation charges by itself, by name, at today's prices."""
    downtime_due_to: Mapping[tuple[str, ...], Floats] = field(default_factory=dict)
    """The downtime that there would not be if these components never failed."""

    def by_component(self, driver: str) -> Floats:
        if driver == "maintenance_action":
            return self.failures + self.preventive_actions
        return {
            "failure": self.failures,
            "repair_hour": self.repair_hours,
            "preventive_action": self.preventive_actions,
            "preventive_hour": self.preventive_hours,
        }[driver]


def yearly(series: Series, years: int, otherwise: float = 0.0) -> Floats:
    """A series as an array. Years that it does not name get `otherwise`."""
    values = [otherwise] * (years + 1)
    if isinstance(series, dict):
        for year, value in series.items():
            if year <= years:
                values[year] = value
    elif isinstance(series, tuple):
        values[1 : len(series) + 1] = series[:years]
    else:
        values[1:] = [series] * years
    return np.array(values, dtype=np.float64)


@dataclass(frozen=True)
class Service:
    """The fleet, year by year."""

    units: Floats
    hours_each: Floats

    @classmethod
    def of(cls, fleet: Fleet, years: int) -> "Service":
        return cls(yearly(fleet.units, years), yearly(fleet.hours_per_year, years))

    @cached_property
    def hours(self) -> Floats:
        return self.units * self.hours_each

    def cohorts(self) -> Iterator[tuple[Floats, Floats]]:
        """For each year's new units: how many serve in each year, and their hours by its end.

        When the fleet shrinks, the oldest units retire first.
        """
        change = np.diff(self.units, prepend=0.0)
        entered, retired = np.cumsum(np.maximum(change, 0)), np.cumsum(np.maximum(-change, 0))
        for first in np.flatnonzero(change > 0):
            begun = np.arange(len(change)) >= first
            serving = np.clip(entered[first] - retired, 0, change[first]) * begun
            yield serving, np.cumsum(self.hours_each * begun)


def ages(component: Component) -> bool:
    """Whether its failure rate changes with use."""
    return component.life is not None and component.constant_rate is None


def failures_by(component: Component, hours: Floats) -> Floats:
    """The expected failures of one aging copy in its first hours of system operation.

    Each failure renews it, and so does each preventive action.
    """
    life, duty = component.lifetime, component.duty_cycle
    assert life is not None
    if component.preventive is None or component.preventive.every > hours.max(initial=0.0):
        return expected_failures(life, hours * duty, component.age)
    every = component.preventive.every
    periods, rest = np.divmod(hours, every)
    wear = np.append(rest, every) * duty
    first, later = (expected_failures(life, wear, age) for age in (component.age, 0.0))
    after_first = first[-1] + (periods - 1) * later[-1] + later[:-1].reshape(rest.shape)
    return np.where(periods == 0, first[:-1].reshape(rest.shape), after_first)


def renewed_rate(component: Component) -> float:
    """The long-run failures per system hour of an aging copy that preventive actions renew."""
    assert component.lifetime is not None and component.preventive is not None
    every = component.preventive.every
    return _failures_in_interval(component.lifetime, every * component.duty_cycle) / every


@lru_cache(maxsize=2**14)
def _failures_in_interval(life: Distribution, wear: float) -> float:
    return float(expected_failures(life, np.array([wear]))[0])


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
                rate = renewed_rate(component)
            if repair is None:
                repair = 0.0 if rate == 0 and not ages(component) else math.nan
            rows.append((rate, repair, *((1 / task.every, task.duration) if task else (0.0, 0.0))))
        return cls(components, installed, *np.array(rows).reshape(-1, 4).T)

    def drivers(self, service: Service, downtime: Floats, known: Mapping[int, Floats]) -> Drivers:
        """`known` holds, by row, the failures of aging components that need no working out."""
        hours = service.hours
        failures = (self.installed * self.failure_rate)[:, None] * hours
        for row, component in enumerate(self.components):
            if row in known:
                failures[row] = known[row]
            elif ages(component):
                failures[row] = self.installed[row] * aging_failures(component, service)
        preventive = (self.installed * self.preventive_rate)[:, None] * hours
        return Drivers(
            failures=failures,
            repair_hours=failures * self.repair_time[:, None],
            preventive_actions=preventive,
            preventive_hours=preventive * self.preventive_time[:, None],
            downtime_hours=downtime,
        )
