"""What the system's downtime costs, as a function of how often the parts fail."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from allocate.arrays import Chances, Floats
from allocate.facility.replacement.parts import Part
from allocate.model.design import Design
from allocate.system.availability import steady_state, with_repairs
from allocate.system.copies import Copies
from allocate.system.mission import mission_system

# A part that never fails would hide what its spare units are worth.
_LEAST_SHARE_OF_FAILURES = 1e-12


class Outages(NamedTuple):
    """Money per operating hour. The arrays have an entry for each part."""

    cost: float
    per_failure: Floats
    """What one more failure adds."""
    while_down: Floats
    """With redundancy: what it adds to have too few of the part's units."""


class Downtime:
    """In series every failure stops the system. Otherwise that depends on what else is down."""

    def __init__(self, design: Design, parts: Sequence[Part]) -> None:
        self._hours = np.array([part.outage for part in parts])
        self._counts = np.array([part.quantity for part in parts], dtype=np.float64)
        self._prices = np.array([part.downtime_price for part in parts])
        self._least = _LEAST_SHARE_OF_FAILURES / np.array([p.renewal.mean_life for p in parts])
        self.is_coupled = False
        self.warnings: list[str] = []
        if not (lines := [line for line in design.costs.values() if line.per == "downtime_hour"]):
            return
        system = mission_system(design)
        row_of = {name: row for row, name in enumerate(system.names)}
        self._rows = rows = np.array([row_of[part.name] for part in parts])
        if system.series_counts is not None:
            self._prices *= system.series_counts[rows] / self._counts
            return
        self.is_coupled, self._state = True, steady_state(design, system)
        copies, direct = system.copies, system.direct[rows]
        self._copies = Copies(
            np.where(direct, copies.quantity[rows], 1), np.where(direct, copies.needed[rows], 1)
        )
        self._lines: dict[tuple[int, ...], float] = defaultdict(float)
        for line in lines:
            named = tuple(sorted({row_of[name] for name in line.components or ()}))
            self._lines[named] += (line.amount or 0.0) * line.factor
        self.warnings += system.availability_warnings()
        self._of_others = self._priced(np.zeros(len(parts)))[0]

    def at(self, failures: Floats) -> Outages:
        """`failures` are those of one unit of each part, per hour."""
        if not self.is_coupled:
            each = self._prices * self._hours
            return Outages(float(self._counts * each @ failures), each, self._prices)
        failures = np.maximum(failures, self._least)
        cost, slopes = self._priced(failures)
        slopes, unit = np.maximum(slopes[self._rows], 0.0), _chances(failures * self._hours)
        own = self._copies.differentiate(unit)[1]
        return Outages(
            cost - self._of_others,
            slopes * unit.working**2 * self._hours / self._counts,
            np.divide(slopes, own, out=np.zeros_like(own), where=own > 0),
        )

    def borne_by(self, at: int, failures: Floats, outages: Outages) -> Floats:
        """One unit's share of the cost that there would not be if its part never failed."""
        if not self.is_coupled:
            return np.asarray(outages.per_failure[at] * failures)
        copies = Copies(self._copies.quantity[[at]], self._copies.needed[[at]])
        too_few = copies.evaluate(_chances(failures[None, :] * self._hours[at])).failed[0]
        return np.asarray(outages.while_down[at] * too_few / self._counts[at])

    def _priced(self, failures: Floats) -> tuple[float, Floats]:
        """The cost per hour, and its slope by each component's unavailability."""
        rates = self._state.repairs.rate.copy()
        rates[self._rows] = failures
        down, slopes = self._unavailability(rates)
        price = sum(self._lines.values())
        cost, slopes = price * down, price * slopes
        # A line that names components pays only for what would not happen without them.
        for named, price in self._lines.items():
            if named:
                down, others = self._unavailability(rates, list(named))
                others[list(named)] = 0.0
                cost, slopes = cost - price * down, slopes - price * others
        return cost, slopes

    def _unavailability(self, rates: Floats, faultless: Sequence[int] = ()) -> tuple[float, Floats]:
        rates, times = rates.copy(), self._state.repairs.time.copy()
        times[self._rows] = self._hours
        for row in faultless:
            rates[row], times[row] = 0.0, np.nan_to_num(times[row])
        repairs = replace(self._state.repairs, time=times).at_rates(rates)
        chances, slopes = with_repairs(self._state.system, repairs).differentiate(repairs.chances)
        return float(chances.failed), slopes


def _chances(hours_down_per_hour_up: Floats) -> Chances:
    return Chances.from_hazard(np.log1p(hours_down_per_hour_up))
