"""The lives of many components, evaluated together family by family."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from allocate.arrays import Chances, Floats, Ints, Mask
from allocate.collector import collector_paused
from allocate.model.distributions.laws import EXPONENTIAL_LAW, FIXED_LAW, ExponentialLaw, Law
from allocate.model.keys.failure import FailureKeys


@dataclass(frozen=True)
class _Family:
    """Components that share a law. Every array is a column, with one row for each."""

    law: Law
    rows: Ints
    age: Floats
    duty: Floats
    parameters: tuple[Floats, ...]

    def scaled(self, scales: Floats | None) -> tuple[Floats, ...]:
        scale, *others = self.parameters
        return self.parameters if scales is None else (scale * scales[self.rows, None], *others)

    def at_start(self, values: Floats) -> Floats:
        """What has been survived already; a new item has survived nothing, not even time zero."""
        return np.where(self.age > 0, values, 0.0)

    def hazard(self, times: Floats, parameters: tuple[Floats, ...]) -> Floats:
        hazard: Floats = self.law.hazard_over(self.age, self.duty * times, *parameters)
        return hazard

    def pull(self, ages: Floats, parameters: tuple[Floats, ...]) -> Floats:
        """The fall in cumulative hazard for a unit rise in the log of the scale."""
        lever = self.law.lever(ages, *parameters)
        return np.where(lever > 0, lever * self.law.hazard(ages, *parameters), 0.0)


@dataclass(frozen=True)
class Lives:
    """Results have one row per component and one column per time.

    `scales` multiplies each life's `scale_time`. A stated probability is the same at all times.
    """

    stated: Chances
    """The stated probabilities; NaN for the others."""
    timed: Mask
    families: tuple[_Family, ...]

    @property
    def unknown(self) -> Mask:
        return np.isnan(self.stated.failed) & ~self.timed

    def chances(self, times: Floats, scales: Floats | None = None) -> Chances:
        working, failed = np.empty((2, len(self.timed), len(times)))
        rest = ~self.timed
        working[rest], failed[rest] = (side[rest, None] for side in self.stated)
        with np.errstate(all="ignore"):
            for family in self.families:
                hazard = family.hazard(times, family.scaled(scales))
                working[family.rows], failed[family.rows] = Chances.from_hazard(hazard)
        return Chances(working, failed)

    def densities(self, times: Floats) -> Floats:
        """−dR/dt."""
        density = np.zeros((len(self.timed), len(times)))
        with np.errstate(all="ignore"):
            for family in self.families:
                working = np.exp(-family.hazard(times, family.parameters))
                rate = family.law.hazard(family.age + family.duty * times, *family.parameters)
                density[family.rows] = np.where(working > 0, family.duty * rate * working, 0.0)
        return density

    def scale_slopes(self, times: Floats, scales: Floats | None = None) -> Floats:
        """dR/d ln(scale); zero for a fixed life, whose step has no slope."""
        slope = np.zeros((len(self.timed), len(times)))
        with np.errstate(all="ignore"):
            for family in self.families:
                if family.law is not FIXED_LAW:
                    parameters = family.scaled(scales)
                    working = np.exp(-family.hazard(times, parameters))
                    pull = family.pull(family.age + family.duty * times, parameters)
                    pull -= family.at_start(family.pull(family.age, parameters))
                    slope[family.rows] = np.where(working > 0, working * pull, 0.0)
        return slope

    def times_at(self, hazard: float, scales: Floats | None = None) -> Floats:
        """When each life has met this much hazard; infinite for a stated probability."""
        times = np.full(len(self.timed), np.inf)
        with np.errstate(all="ignore"):
            for family in self.families:
                law, parameters = family.law, family.scaled(scales)
                survived = family.at_start(law.cumulative_hazard(family.age, *parameters))
                ages = law.time_at(survived + hazard, *parameters)
                times[family.rows] = ((ages - family.age) / family.duty)[:, 0]
        return times

    def onsets(self, scales: Floats | None = None) -> Floats:
        """When each life first can end, where its curve has a corner or a step; otherwise 0."""
        times = np.zeros(len(self.timed))
        for family in self.families:
            if family.law is FIXED_LAW or isinstance(family.law, ExponentialLaw):
                onset = family.scaled(scales)[0 if family.law is FIXED_LAW else 1]
                times[family.rows] = np.maximum((onset - family.age) / family.duty, 0.0)[:, 0]
        return times


@collector_paused()
def lives_of(components: Iterable[FailureKeys]) -> Lives:
    stated: dict[int, tuple[float, float]] = {}
    tables: dict[tuple[Law, int], list[tuple[float, ...]]] = {}
    constant = tables[EXPONENTIAL_LAW, 2] = []
    row = -1
    for row, each in enumerate(components):
        if (rate := each.constant_rate) is not None:
            if rate:
                constant.append((row, 0.0, each.duty_cycle, 1 / rate, 0.0))
            else:
                stated[row] = 1.0, 0.0
        elif each.life is not None:
            law, parameters = each.life.distribution.form
            entry = (row, each.age, each.duty_cycle, *parameters)
            tables.setdefault((law, len(parameters)), []).append(entry)
        elif (chances := each.fixed_chances) is not None:
            stated[row] = chances
    pairs = np.full((row + 1, 2), math.nan)
    pairs[list(stated)] = np.reshape(list(stated.values()), (-1, 2))
    timed, families = np.zeros(row + 1, dtype=bool), []
    for (law, _), entries in tables.items():
        if entries:
            rows, age, duty, *columns = np.array(entries).T.copy()[:, :, None]
            families.append(_Family(law, rows[:, 0].astype(np.intp), age, duty, tuple(columns)))
            timed[families[-1].rows] = True
    return Lives(Chances(*pairs.T), timed, tuple(families))
