"""Standby, load sharing, shared repair and priority-AND: a chain if rates are constant."""

from functools import cached_property

import numpy as np

from allocate import numerals
from allocate.arrays import Chances, Floats
from allocate.errors import quoted
from allocate.system.availability import has_memory, is_memoryless, repairs_of, steady_outages
from allocate.system.chain import MOST_STATES, MOST_STATES_OVER_TIME, Chain
from allocate.system.containers.base import ContainerModel, Place
from allocate.system.containers.integral import Unfolding
from allocate.system.containers.markov import chain_outages, rate_of, too_many_states
from allocate.system.containers.resolution import Resolution, resolution_for
from allocate.system.containers.rules import Rules
from allocate.system.containers.states import (
    DORMANT,
    REPAIR,
    RUNNING,
    SWITCH,
    Explorer,
    StateSpace,
    TooManyStatesError,
)
from allocate.system.containers.units import Item, Unit, is_constant
from allocate.system.undefined import missing_repair

_VALUES_AT_ONCE = 1_000_000
_WARNED = 1e-6


class DependentUnits(ContainerModel):
    def __init__(self, place: Place, rules: Rules) -> None:
        super().__init__(place)
        self.rules = rules
        self.repairs_in_service = rules.crews is not None

    def reliability(self, times: Floats, scales: Floats) -> Chances:
        items = [item.scaled(scale) for item, scale in zip(self.items, scales, strict=True)]
        if self._first_failure_states is not None:
            return self._first_failure_states.chain(self._rates(items)).first_failure(times)
        # Keeping an old member's digits is slow, so only the times that need it pay.
        longest = max((item.slight_time for item in items if not item.is_old), default=0.0)
        if not (brief := (times > 0) & (times < longest)).any():
            return self._integrated(items, times)
        sides = np.empty((2, len(times)))
        old = [item.over(times[brief].min()) for item in items]
        sides[:, brief] = self._integrated(old, times[brief])
        if not brief.all():
            sides[:, ~brief] = self._integrated(items, times[~brief])
        return Chances(*sides)

    def _integrated(self, items: list[Item], times: Floats) -> Chances:
        mesh, work, _ = self._resolution
        batches = np.array_split(times, min(len(times), 1 + len(times) * work // _VALUES_AT_ONCE))
        parts = [Unfolding(self.rules, items, each, mesh, np.inf).chances() for each in batches]
        return Chances(*(np.concatenate(side) for side in zip(*parts, strict=True)))

    def long_run(self, rates: Floats, lasting: float = 0.0) -> tuple[Chances, float]:
        return chain_outages(self.place, self._repairable_chain, rates, lasting)

    def rates_in_role(self, rates: Floats) -> Floats:
        rules, rates = self.rules, rates.copy()
        paces = rules.paces([unit.count for unit in rules.units])
        for number, (unit, pace) in enumerate(zip(rules.units, paces, strict=True)):
            columns = list(unit.columns)
            is_active = number < rules.active
            rates[columns] = rates[columns] * pace if is_active else self._dormant_rates[columns]
        return rates

    def point_availability(self, times: Floats, rates: Floats) -> Chances:
        chain = self._repairable_chain(rates)
        if len(chain.down) > MOST_STATES_OVER_TIME:
            raise too_many_states(self.place, MOST_STATES_OVER_TIME)
        return chain.chances(chain.states_at(times))

    def onsets(self, scales: Floats) -> Floats:
        items = [item.scaled(scale) for item, scale in zip(self.items, scales, strict=True)]
        return np.array([item.onset for item in items])

    def non_monotone(self, *, long_run: bool) -> tuple[str, ...]:
        rules, names = self.rules, self.place.names
        if rules.in_order:
            # A member that lasts longer is likelier to fail after those listed before it.
            return tuple(names[at] for unit in rules.units[1:] for at in unit.columns)
        # A unit that lasts longer leaves the switch and the spares longer in which to fail.
        decays = rules.switch.lifetime or any(each.dormant_life for each in self.place.components)
        # With repair, it also keeps a better unit waiting behind a switch that may miss.
        misses = rules.switch.miss and (long_run or self.repairs_in_service)
        return names if (decays or misses) and rules.active < len(rules.units) else ()

    @property
    def error(self) -> float:
        return self._resolution.error if self._first_failure_states is None else 0.0

    def reliability_warnings(self) -> list[str]:
        warnings = self._averaged("reliability") if self.rules.crews else []
        if self.error > _WARNED:
            warnings.append(
                f"The unreliability of {self.place.label} is integrated to a relative error of "
                f"about {numerals.number(self.error, 1)}."
            )
        return warnings + self._left_out()

    def availability_warnings(self) -> list[str]:
        return self._averaged("availability") + self._left_out()

    def _left_out(self) -> list[str]:
        keys = ["the switch's delay"] * bool(self.rules.switch.delay)
        keys += ["switch_back"] * self.rules.switch_back
        sentence = f"The formulas for {self.place.label} leave out {' and '.join(keys)}."
        return [f"{sentence} Use simulate to see the effect."] if keys else []

    def _averaged(self, measure: str) -> list[str]:
        members = self.place.components
        names = [
            unit.name
            for unit in self.rules.units
            if not all(is_memoryless(members[at]) for at in unit.columns)
            or len({members[at].mean_repair_time for at in unit.columns}) > 1
            or (unit.block and unit.block.series_counts is None)
            or any(has_memory(members[at].dormant_life) for at in unit.columns)
        ]
        switch = self.rules.switch
        if has_memory(switch.life) or has_memory(switch.repair):
            names.append("switch")
        if not names:
            return []
        return [
            f"The {measure} of {self.place.label} is "
            f"approximate: it takes the times of {quoted(names)} as exponential, with their "
            "means. Use simulate to check it."
        ]

    def _explorer(self, *, until_failure: bool) -> Explorer:
        members = self.place.components
        warm = tuple(any(members[at].dormant_life for at in u.columns) for u in self.rules.units)
        repairs = not until_failure or self.rules.crews is not None
        return Explorer(self.rules, warm, repairs, until_failure)

    @cached_property
    def _first_failure_states(self) -> StateSpace | None:
        """None where it must be integrated instead."""
        lives = [self.rules.switch.lifetime]
        lives += [life for item in self.items for life in (item.life, item.dormant)]
        simple = all(
            not unit.block or unit.block.series_counts is not None for unit in self.rules.units
        )
        if simple and all(life is None or is_constant(life) for life in lives):
            try:
                return self._explorer(until_failure=True).state_space(MOST_STATES_OVER_TIME)
            except TooManyStatesError:
                if self.rules.crews:
                    raise too_many_states(self.place, MOST_STATES_OVER_TIME) from None
        elif self.rules.crews:
            raise self.place.undefined(
                "has crews, so its reliability has a formula only if every unit has a constant "
                "failure rate. Use simulate."
            )
        return None

    @cached_property
    def _repairable_states(self) -> StateSpace:
        switch = self.rules.switch
        if self.rules.in_order:
            raise self.place.undefined("has no formula for its availability. Use simulate.")
        if switch.lifetime is not None and switch.mean_repair_time is None:
            raise self.place.undefined(
                "has a switch with a life but no repair time, so no availability. Add its mttr."
            )
        try:
            return self._explorer(until_failure=False).state_space(MOST_STATES)
        except TooManyStatesError:
            raise too_many_states(self.place, MOST_STATES) from None

    def _rates(self, items: list[Item]) -> Floats:
        rates = np.array([item.duty / item.life.mean_time for item in items])
        return self._rate_table(rates, repairs=self.rules.crews is not None)

    def _repairable_chain(self, rates: Floats) -> Chain:
        return self._repairable_states.chain(self._rate_table(rates, repairs=True))

    @cached_property
    def _dormant_rates(self) -> Floats:
        lives = (member.dormant_life for member in self.place.components)
        return np.array([rate_of(life.distribution.mean_time) if life else 0.0 for life in lives])

    def _rate_table(self, rates: Floats, *, repairs: bool) -> Floats:
        dormant, switch = self._dormant_rates, self.rules.switch
        table = np.zeros((3, len(self.rules.units) + 1))
        for number, unit in enumerate(self.rules.units):
            columns = list(unit.columns)
            counts = unit.block.series_counts if unit.block else np.ones(1)
            if counts is None and dormant[columns].any():
                raise self.place.undefined(
                    f'has no formula for the availability of "{unit.name}", a redundant block '
                    "with dormant lives. Use simulate."
                )
            if counts is None:
                table[RUNNING, number], table[REPAIR, number] = self._as_one(unit, rates[columns])
                continue
            table[RUNNING, number] = counts @ rates[columns]
            table[DORMANT, number] = counts @ dormant[columns]
            if repairs:
                table[REPAIR, number] = self._repair_rate(columns, counts * rates[columns])
        table[RUNNING, SWITCH] = rate_of(switch.lifetime.mean_time) if switch.lifetime else 0.0
        table[REPAIR, SWITCH] = rate_of(switch.mean_repair_time or 0.0)
        return table

    def _repair_rate(self, columns: list[int], rates: Floats) -> float:
        times = []
        for name in (self.place.names[column] for column in columns):
            if (time := self.place.design.components[name].mean_repair_time) is None:
                raise missing_repair(self.place.design, name)
            times.append(time)
        return rate_of(float(np.average(times, weights=rates if rates.any() else None)))

    def _as_one(self, unit: Unit, rates: Floats) -> tuple[float, float]:
        """The failure and repair rates of a single item with a redundant block's availability."""
        assert unit.block is not None
        self._repair_rate(list(unit.columns), rates)
        repairs = repairs_of(unit.block.design).at_rates(rates)
        (working, failed), frequency = steady_outages(unit.block, repairs)
        return frequency / float(working), rate_of(float(failed) / (frequency or 1.0))

    @cached_property
    def _resolution(self) -> Resolution:
        resolution = resolution_for(self.rules, self.items, self.place.design.mission)
        if resolution is None:
            raise self.place.undefined(
                "has too many ways to fail for integration to give its reliability. List "
                "identical units once with a quantity, give them constant rates, or use simulate."
            )
        return resolution
