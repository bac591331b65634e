"""The system's downtime year by year, where some parts age.

A unit's time in service is cut into slices. Within each, an aging part fails at the mean rate that
its renewal function gives, and the system equation turns those rates into an unavailability.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from allocate.arrays import Chances, Floats, Ints
from allocate.measures.measures import Measures
from allocate.model.component import Component
from allocate.operation.failures import failures_by
from allocate.operation.fleet import Service
from allocate.operation.units import ages
from allocate.system.availability import with_repairs
from allocate.system.mission import MissionSystem
from allocate.system.slopes import Link
from allocate.system.undefined import missing_repair

# Slices to a year, and to a preventive interval.
CUTS = 12
_SLICES_PER_CUT, _VALUES_PER_CUT = 1500, 2_500_000
_VALUES_AT_ONCE = 1_000_000
# Times closer than this share of the whole differ only by rounding.
_SAME = 1e-9


@dataclass(frozen=True)
class Slices:
    """Stretches of one unit's hours in service, which the units of every year's intake share."""

    edges: Floats
    serving: Floats
    """Units, by intake and year."""
    year_ends: Ints
    """The edge that each intake starts from, and then has reached by the end of each year."""

    @classmethod
    def of(cls, service: Service, steps: Sequence[float]) -> "Slices":
        """Cut at the end of each year, and at every multiple of each step."""
        serving, hours = (np.array(each) for each in zip(*service.cohorts(), strict=True))
        last, hours = hours.max(), np.pad(hours, ((0, 0), (1, 0)))
        edges = np.unique(np.concatenate([hours.ravel(), *(np.arange(0, last, s) for s in steps)]))
        edges = edges[np.diff(edges, prepend=-np.inf) > _SAME * last]
        return cls(edges, serving, np.searchsorted(edges, hours, side="right") - 1)

    def by_year(self, unavailability: Floats) -> Floats:
        """The fleet's hours down."""
        so_far = np.append(0.0, np.cumsum(unavailability * np.diff(self.edges)))[self.year_ends]
        return np.asarray((self.serving * np.diff(so_far)).sum(axis=0))

    def worth(self, prices: Floats) -> Floats:
        """What it would cost to be down throughout each slice, from each year's hourly price."""
        each, steps = self.serving * prices, np.zeros(len(self.edges))
        np.add.at(steps, self.year_ends[:, :-1], each)
        np.add.at(steps, self.year_ends[:, 1:], -each)
        return np.asarray(np.cumsum(steps)[:-1] * np.diff(self.edges))


class YearlyDowntime:
    """Aging parts come as `odds`: by row, the hours down per hour up in each slice."""

    def __init__(self, measures: Measures, service: Service, cuts: int = CUTS) -> None:
        self.measures, self.service, self._most_cuts = measures, service, cuts
        self.state = measures.needed(Measures.unplanned_state)
        system = self.state.system
        self.held = {int(row) for model in system.containers for row in model.place.rows}
        self.parts: dict[int, Component] = {}
        """The aging parts that can bring downtime. With none, every year is like the long run."""
        for row, part in enumerate(measures.upkeep.components):
            if not (ages(part) and service.hours.any()):
                continue
            if system.direct[row] and part.mean_repair_time is None and self._ever_works(row):
                raise missing_repair(measures.design, system.names[row])
            is_used = system.direct[row] or row in self.held
            if is_used and part.mean_repair_time and self._ever_works(row):
                self.parts[row] = part

    def _ever_works(self, row: int) -> bool:
        return bool(self.state.repairs.chances.working[row] > 0)

    @cached_property
    def _periods(self) -> list[float]:
        """The times over which a rate changes. In a series only its mean over each year counts."""
        if self.measures.layout.system.series_counts is not None:
            return []
        direct = (part for row, part in self.parts.items() if row not in self.held)
        return [*{self._year, *(part.preventive.every for part in direct if part.preventive)}]

    @property
    def _year(self) -> float:
        return float(self.service.hours_each.max())

    @cached_property
    def cuts(self) -> int:
        """How many slices each of those times gets: fewer than asked, if that is too much work."""
        count = sum(self.service.hours_each.sum() / each for each in self._periods)
        room = min(_SLICES_PER_CUT, _VALUES_PER_CUT / len(self.state.system.names))
        return int(self._most_cuts * min(1.0, room / count)) if count else self._most_cuts

    @cached_property
    def slices(self) -> Slices:
        return Slices.of(self.service, [each / self.cuts for each in self._periods if self.cuts])

    @cached_property
    def _member_edges(self) -> Ints:
        """A container is slow to solve, so its members keep one rate for `CUTS` times as long."""
        edges = self.slices.edges
        changes = np.arange(0, edges[-1], self._year * CUTS / self._most_cuts) * (1 - _SAME)
        return np.union1d(self.slices.year_ends, np.searchsorted(edges, changes))

    def odds_of(self, row: int, part: Component) -> Floats:
        edges = self.slices.edges
        at = self._member_edges if row in self.held else np.arange(len(edges))
        failures = np.diff(failures_by(part, edges[at[1:]]), prepend=0.0).clip(0)
        odds = self.state.repairs.time[row] * failures / np.diff(edges[at])
        return np.repeat(odds, np.diff(at))

    @cached_property
    def odds(self) -> dict[int, Floats]:
        return {row: self.odds_of(row, part) for row, part in self.parts.items()}

    @cached_property
    def hours(self) -> Floats:
        """The fleet's unplanned downtime in each year."""
        if not self.parts:
            return self.service.hours * float(self.state.chances.failed)
        return self.hours_at(self.odds)

    def hours_at(self, odds: Mapping[int, Floats]) -> Floats:
        return self.slices.by_year(self.unavailability(self.state.repairs.chances, odds))

    @property
    def overlap_share(self) -> float:
        """About how much of the long-run downtime takes more than one failure.

        With all the odds halved, what takes one failure is halved and what takes two is quartered.
        """
        if not (whole := float(self.state.chances.failed)):
            return 0.0
        working, failed = (side[:, None] for side in self.state.repairs.chances)
        total = working + failed / 2
        halved = self._system.evaluate(Chances(working / total, failed / 2 / total)).failed
        return float(np.clip(2 - 4 * halved[0] / whole, 0, 1))

    def due_to(self, names: Sequence[str]) -> Floats:
        """The hours that there would not be if these parts never failed."""
        without = YearlyDowntime(self.measures.without_failures_of(names), self.service)
        if not without.parts:
            return self.hours - without.hours
        # On the same slices, so that their error is not mistaken for a share.
        without.slices = self.slices
        return self.hours - without.hours_at({row: self.odds[row] for row in without.parts})

    def unavailability(self, others: Chances, odds: Mapping[int, Floats]) -> Floats:
        """The system's in each slice. `others` holds the availabilities that do not change."""
        batches = self._batches(others, odds)
        return np.concatenate([self._system.evaluate(each).failed for each in batches])

    def differentiate(
        self, others: Chances, odds: Mapping[int, Floats]
    ) -> Iterator[tuple[Floats, Floats]]:
        """For some slices at a time, the unavailability and its slope by each part's log odds."""
        for units in self._batches(others, odds):
            system, importance = self._system.differentiate(units)
            yield system.failed, np.nan_to_num(importance * units.working * units.failed)

    def _batches(self, others: Chances, odds: Mapping[int, Floats]) -> Iterator[Chances]:
        count, width = len(self.slices.edges) - 1, max(1, _VALUES_AT_ONCE // len(others.failed))
        for at in range(0, count, width):
            working, failed = (np.repeat(s[:, None], min(width, count - at), 1) for s in others)
            for row, each in odds.items():
                working[row] = 1 / (1 + each[at : at + width])
                failed[row] = each[at : at + width] * working[row]
            yield Chances(working, failed)

    @cached_property
    def _system(self) -> MissionSystem:
        system = with_repairs(self.state.system, self.state.repairs)
        links = tuple(_SolvedOnChange(link.rows, link.function) for link in system.links)
        return replace(system, links=links) if links else system


class _SolvedOnChange(Link):
    """A container that is solved again only in a slice where one of its members has changed."""

    def chances(self, components: Chances) -> Chances:
        distinct, back = self._distinct(components)
        working, failed = super().chances(distinct)
        return Chances(working[back], failed[back])

    def slopes(self, components: Chances) -> Floats:
        distinct, back = self._distinct(components)
        return super().slopes(distinct)[:, back]

    def _distinct(self, components: Chances) -> tuple[Chances, Ints]:
        members = np.nan_to_num(components.failed[self.rows])
        is_new = np.append(True, np.diff(members).any(axis=0))
        return Chances(*(side[:, is_new] for side in components)), np.cumsum(is_new) - 1
