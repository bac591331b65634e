"""How the units' events on the calendar follow the levers, where that is not in proportion."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocate.allocation.problem.long_run import ProofTestedUnit
from allocate.allocation.problem.stretch import Stretcher
from allocate.arrays import Chances, Floats, Ints
from allocate.measures.unit_rates import UnitRates
from allocate.operation.units import is_hidden
from allocate.system.availability import from_odds


@dataclass(frozen=True)
class UnitEvents:
    """At one level of use. By component, `factor` multiplies the failure rate in continuous
    running, and `shorter` the repair time."""

    rates: UnitRates
    stretcher: Stretcher

    @cached_property
    def idle_rate(self) -> Floats:
        """Failures per calendar hour that come between periods of use, which no lever lowers."""
        rates = self.rates
        return np.nan_to_num(rates.repairs.rate - rates.utilization * rates.continuous.rate)

    @cached_property
    def _idle_share(self) -> Floats:
        idle = self.idle_rate
        return np.divide(idle, self.rates.repairs.rate, out=np.zeros_like(idle), where=idle > 0)

    def _rate_factor(self, factor: Floats) -> Floats:
        return self._idle_share + (1 - self._idle_share) * factor

    @cached_property
    def _proof_tested(self) -> dict[int, ProofTestedUnit]:
        return {
            row: ProofTestedUnit(unit.component, float(self.rates.repairs.rate[row]), 1.0)
            for row, unit in self.stretcher.proof_tested.items()
        }

    @cached_property
    def _today(self) -> tuple[Floats, Floats]:
        """The odds of being down, and the share of the time down that is the repair itself."""
        repairs = self.rates.repairs
        with np.errstate(all="ignore"):
            odds = repairs.chances.failed / repairs.chances.working
            return odds, np.nan_to_num(np.nan_to_num(self.rates.repair_time) / repairs.time, nan=1)

    def outage_factor(self, shorter: Floats) -> Floats:
        """What multiplies the time down for each failure, of which waits are a fixed part."""
        return 1 + self._today[1] * (shorter - 1)

    def availabilities(self, factor: Floats, shorter: Floats) -> tuple[Chances, Floats, Floats]:
        """With the elasticity of each unit's odds of being down by `factor`, and by `shorter`."""
        today, hands_on = self._today
        rate, outage = self._rate_factor(factor), self.outage_factor(shorter)
        with np.errstate(all="ignore"):
            odds, by_repair = rate * outage, hands_on * shorter / outage
            by_rate = np.nan_to_num(1 - self._idle_share / rate, nan=1.0)
        for row, unit in self._proof_tested.items():
            odds[row], elasticity, by_repair[row] = unit.at(float(rate[row]), float(shorter[row]))
            by_rate[row] *= elasticity
        return from_odds(today * odds), by_rate, by_repair

    @cached_property
    def _hidden(self) -> list[int]:
        roles, special = self.rates.roles, self.rates.special.items()
        return [row for row, each in special if is_hidden(each) and not roles[row].is_in_group]

    @cached_property
    def coupled(self) -> list[Ints]:
        """The sets of rows whose failures are not in proportion to their rates.

        A unit does not fail while its failure is hidden, and a spare only once it is called on.
        """
        system, rate = self.rates.system, self.rates.repairs.rate
        failures, running = system.unit_flows(rate)
        differs = (np.nan_to_num(failures - rate) != 0) | (running != 1)
        groups = [m.place.rows for m in system.containers if differs[m.place.rows].any()]
        grouped = {row for rows in groups for row in rows.tolist()}
        return groups + [np.array([row]) for row in self._hidden if row not in grouped]

    def flows(self, factor: Floats, shorter: Floats) -> tuple[Floats, Floats]:
        """One copy's failures per calendar hour, and the share of the time that it runs."""
        rates = self.rates
        failures, running = rates.system.unit_flows(rates.repairs.rate * self._rate_factor(factor))
        if hidden := self._hidden:
            working = self.availabilities(factor, shorter)[0].working[hidden]
            failures[hidden] *= np.nan_to_num(working, nan=1.0)
        return np.nan_to_num(failures), running
