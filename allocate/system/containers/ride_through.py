"""A supply whose outages count only once a battery has run out."""

from functools import cached_property
from itertools import compress

import numpy as np

from allocate import numerals
from allocate.arrays import Chances, Floats
from allocate.errors import quoted
from allocate.system.availability import Repairs, repairs_of, steady_outages
from allocate.system.containers.base import ContainerModel, Place
from allocate.system.containers.units import with_life
from allocate.system.mission import MissionSystem, mission_system
from allocate.system.over_time import LifeSystem, life_system
from allocate.system.undefined import missing_repair

# Outages that overlap are left out; above this many failures per battery time, say so.
_FREQUENT = 0.01


class BridgedSupply(ContainerModel):
    def __init__(self, place: Place, supply: MissionSystem, time: float) -> None:
        super().__init__(place)
        self.supply, self.time = supply, time

    def reliability(self, times: Floats, scales: Floats) -> Chances:
        working, failed = self._lives.chances(np.maximum(times - self.time, 0.0), scales)
        bridged = times < self.time
        return Chances(np.where(bridged, 1.0, working), np.where(bridged, 0.0, failed))

    def long_run(self, rates: Floats, lasting: float = 0.0) -> tuple[Chances, float]:
        repairs = self._repairs.at_rates(rates)
        return steady_outages(self.supply, repairs, lasting + self.time)

    def rates_in_role(self, rates: Floats) -> Floats:
        return self.supply.rates_in_role(rates)

    def landmarks(self, scales: Floats) -> Floats:
        return self.time + self._lives.landmarks(scales)

    def onsets(self, scales: Floats) -> Floats:
        return np.asarray(self.time + np.append(self._lives.onsets(scales), 0.0))

    def non_monotone(self, *, long_run: bool) -> tuple[str, ...]:
        return self.supply.non_monotone(long_run=long_run)

    @property
    def error(self) -> float:
        return self._lives.noise

    def reliability_warnings(self) -> list[str]:
        return self.supply.reliability_warnings()

    def availability_warnings(self) -> list[str]:
        warnings = self.supply.availability_warnings()
        quantity = self.supply.copies.quantity
        overlap = float(np.nansum(self._repairs.rate * quantity)) * self.time
        if overlap > _FREQUENT and quantity.sum() > 1:
            warnings.append(
                f"The downtime of {self.place.label} leaves out outages of different causes that "
                f"overlap, and may be low by about {numerals.percent(min(overlap, 1.0))}. "
                "Use simulate to check it."
            )
        supplying = compress(self.supply.design.components.items(), self.supply.direct)
        if means := [name for name, each in supplying if each.mttr]:
            warnings.append(
                f"How many outages outlast the store of {self.place.label} depends on how repair "
                f"times vary. The mttr of {quoted(means)} is taken as the mean of an exponential "
                "time; give a repair distribution in its place to settle that."
            )
        return warnings

    @cached_property
    def _lives(self) -> LifeSystem:
        design = self.supply.design
        timed = {name: with_life(design, name) for name in design.components}
        design = design.model_copy(update={"components": timed})
        return life_system(design, mission_system(design))

    @cached_property
    def _repairs(self) -> Repairs:
        repairs = repairs_of(self.supply.design)
        for row in np.flatnonzero(self.supply.direct & np.isnan(repairs.time)):
            if repairs.chances.failed[row] != 0:
                raise missing_repair(self.supply.design, self.supply.names[row])
        return repairs
