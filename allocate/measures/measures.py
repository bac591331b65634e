"""How well one design performs. Each measure is worked out when it is first asked for."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from itertools import compress
from typing import Any, TypeVar

import numpy as np

from allocate import numerals
from allocate.arrays import Chances, Floats
from allocate.errors import quoted
from allocate.measures.dependability import (
    TOLERANCE,
    Dependability,
    expected_in_mission,
    series_dependability,
)
from allocate.measures.drivers import Upkeep
from allocate.measures.simulated_dependability import (
    redundant_dependability,
    simulated_dependability,
)
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.model.design import Design
from allocate.model.keys.failure import FAILURE_KEYS
from allocate.model.values.units import complement
from allocate.operation.units import ages
from allocate.system.availability import SteadyState, failure_rates, steady_state
from allocate.system.lowering import installed_counts
from allocate.system.mission import MissionSystem, chances_today, mission_system
from allocate.system.mtbf import system_mtbf
from allocate.system.undefined import UndefinedError, missing_life, missing_mission, undefined

Value = TypeVar("Value")


@dataclass(frozen=True)
class Layout:
    """What depends on the structure alone, and so holds while figures are varied."""

    system: MissionSystem
    installed: Floats


def _measure(compute: Callable[["Measures"], Value]) -> "cached_property[Value | None]":
    """A cached attribute that is None where the study lacks something; `needed` says what."""

    @wraps(compute)
    def or_none(self: "Measures") -> Value | None:
        try:
            return compute(self)
        except UndefinedError as error:
            self._lacks[compute.__name__] = error
            return None

    return cached_property(or_none)


class Measures:
    """Pass `system` where the design has been compiled already.

    `simulation` holds the keywords for any simulation of the mission, and `simulate` asks for one
    wherever the formula would leave something out.
    """

    def __init__(
        self,
        design: Design,
        system: MissionSystem | None = None,
        *,
        simulation: Mapping[str, Any] | None = None,
        simulate: bool = False,
    ) -> None:
        self.design, self._system = design, system
        self._simulation, self._simulate = simulation or {}, simulate
        self._origin: Measures | None = None
        self._layout: Layout | None = None
        self._tolerance = TOLERANCE
        self._lacks: dict[str, UndefinedError] = {}

    def varied(self, design: Design, tolerance: float) -> "Measures":
        """The measures of a design that differs only in its figures."""
        other = Measures(design)
        other._layout = self.layout if design.components else None
        other._tolerance, other._origin = tolerance, self
        return other

    def needed(self, measure: "cached_property[Value | None]") -> Value:
        """A measure, such as `Measures.mtbf`, or the error that says why there is none."""
        if (value := measure.__get__(self)) is None:
            raise self._lacks[measure.func.__name__]
        return value

    @property
    def layout(self) -> Layout:
        if self._layout is None:
            if not self.design.components and self.design.system is None:
                raise undefined(self.design, (), "has no components. List them under components.")
            system = self._system or mission_system(self.design)
            installed = np.array(list(installed_counts(self.design).values()), dtype=np.float64)
            self._layout = Layout(system, installed)
        return self._layout

    @cached_property
    def upkeep(self) -> Upkeep:
        components = list(self.design.components.values())
        if not components:
            return Upkeep.of([], np.empty(0), np.empty(0))
        return Upkeep.of(components, self.layout.installed, failure_rates(self.design))

    def _check_mission(self) -> None:
        for name, component in self.design.components.items():
            if component.fixed_chances is not None:
                continue
            if component.life is None and component.constant_rate is None:
                raise missing_life(self.design, name)
            if self.design.mission is None:
                raise missing_mission(self.design, name)

    @_measure
    def reliability(self) -> Chances:
        return self.layout.system.for_design(self.design).evaluate(chances_today(self.design))

    @_measure
    def dependability(self) -> Dependability:
        design = self.design
        if not design.repair_allowance:
            working, failed = map(float, self.needed(Measures.reliability))
            return Dependability(working, failed)
        if self._simulate and design.mission and simulation_only_warning(design):
            return simulated_dependability(design, self._simulation)
        if (counts := self.layout.system.series_counts) is not None:
            self._check_mission()
            return series_dependability(design, counts, self._tolerance)
        reliability = self.needed(Measures.reliability)
        if self._origin is None:
            asked = self._simulate and design.mission is not None
            return redundant_dependability(design, reliability, self._simulation, asked=asked)
        # A variation is not simulated again: the same share of its outages outlasts the allowance.
        before = self._origin.needed(Measures.dependability)
        unreliable = self._origin.needed(Measures.reliability).failed
        failed = float(reliability.failed * (before.failed / unreliable if unreliable else 1))
        return Dependability(1 - failed, failed, before.is_lower_bound)

    @_measure
    def steady_state(self) -> SteadyState:
        return steady_state(self.design, self.layout.system)

    @_measure
    def availability(self) -> Chances:
        """Inherent availability: only repairs take anything out of service."""
        return self.needed(Measures.steady_state).chances

    @_measure
    def achieved_state(self) -> SteadyState:
        """Repairs and preventive work both take a component out of service."""
        return self._maintained(self.upkeep.preventive_rate * self.upkeep.preventive_time)

    @_measure
    def achieved_availability(self) -> Chances:
        return self.needed(Measures.achieved_state).chances

    @_measure
    def unplanned_state(self) -> SteadyState:
        """Only repairs count, at the failure rates that preventive work leaves."""
        return self._maintained(np.zeros_like(self.upkeep.preventive_rate))

    def without_failures_of(self, names: Sequence[str]) -> "Measures":
        """The measures as they would be if these parts never failed."""
        faultless = dict.fromkeys((*FAILURE_KEYS, "dormant_life")) | {"failure_rate": 0.0}
        parts = self.design.components
        parts = parts | {name: parts[name].model_copy(update=faultless) for name in names}
        return self.varied(self.design.model_copy(update={"components": parts}), self._tolerance)

    def _maintained(self, planned: Floats) -> SteadyState:
        inherent = self.needed(Measures.steady_state)
        upkeep = self.upkeep
        if not upkeep.preventive_rate.any():
            return inherent
        # Preventive renewal changes how often an aging part fails, and so its time in repair.
        repairs = (upkeep.failure_rate - failure_rates(self.design)) * upkeep.repair_time
        if not (change := planned + np.nan_to_num(repairs)).any():
            return inherent
        return steady_state(self.design, self.layout.system, change)

    @_measure
    def mtbf(self) -> float:
        if (mtbf := system_mtbf(self.design, self.layout.system)) is None:
            # Either of these names what the study lacks.
            self._failure_rates()
            self.needed(Measures.steady_state)
            raise undefined(self.design, ("system",), "has no MTBF that can be computed.")
        return mtbf

    @_measure
    def mttr(self) -> float:
        """The mean time of a repair, over the failures of all components."""
        return self._mean_duration(self._failure_rates(), self._repair_hours())

    @_measure
    def mtbm(self) -> float:
        """The mean operating time between maintenance actions, corrective or preventive."""
        actions = float(
            self.layout.installed @ (self._failure_rates() + self.upkeep.preventive_rate)
        )
        return 1 / actions if actions else math.inf

    @_measure
    def mean_maintenance_time(self) -> float:
        upkeep = self.upkeep
        hours = self._repair_hours() + upkeep.preventive_rate * upkeep.preventive_time
        return self._mean_duration(upkeep.failure_rate + upkeep.preventive_rate, hours)

    @_measure
    def effectiveness(self) -> Chances:
        availability = self.needed(Measures.availability)
        dependability = self.needed(Measures.dependability)
        return system_effectiveness(
            availability, (dependability.working, dependability.failed), self.design.capability
        )

    def _mean_duration(self, actions: Floats, hours: Floats) -> float:
        count = float(self.layout.installed @ actions)
        return float(self.layout.installed @ hours) / count if count else 0.0

    def _failure_rates(self) -> Floats:
        return self._known(self.upkeep.failure_rate, "has no failure rate. Give it an mtbf.")

    def _repair_hours(self) -> Floats:
        rates = self._failure_rates()
        return rates * self._known(self.upkeep.repair_time, "has no repair time. Give it an mttr.")

    def _known(self, figures: Floats, advice: str) -> Floats:
        if math.isnan(np.add.reduce(figures)):
            name = list(self.design.components)[int(np.isnan(figures).argmax())]
            raise undefined(self.design, ("components", name), advice)
        return figures

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader of the dependability must know."""
        return tuple(self._dependability_warnings())

    def _dependability_warnings(self) -> Iterator[str]:
        found = self.dependability
        if found is None:
            return
        if found.interval is not None:
            low, high = (numerals.probability(1 - each, each) for each in found.interval[::-1])
            yield f"Dependability is simulated; its 95% interval is from {low} to {high}."
        elif found.is_lower_bound:
            yield (
                "The structure has redundancy, so the dependability shown is its reliability: "
                "a lower bound that gives no credit for repair."
            )
        if found.mission is None:
            return
        counts = self.layout.system.series_counts
        assert counts is not None
        in_series = compress(self.design.components.items(), counts)
        parts = {name: part for name, part in in_series if part.constant_rate != 0}
        if unrepaired := [name for name, part in parts.items() if part.mean_repair_time is None]:
            yield f"A failure of {quoted(unrepaired)} ends the mission: no repair time is given."
        repaired = (
            n for n, part in parts.items() if ages(part) and part.mean_repair_time is not None
        )
        if aging := [n for n in repaired if expected_in_mission(parts[n], self.design.mission)]:
            yield (
                f"Dependability takes a repair of {quoted(aging)} during the mission to leave "
                "the part as old as it was (minimal repair)."
            )
        least, most = found.failed_between or (0.0, 0.0)
        if most - least > 0.01 * min(found.failed, found.working):
            low, high = (numerals.probability(1 - each, each) for each in (most, least))
            yield (
                f"Dependability is an estimate. What is proved is that it lies between "
                f"{low} and {high}."
            )


def system_effectiveness(
    availability: tuple[Any, Any], dependability: tuple[Any, Any], capability: float
) -> Chances:
    """Availability × dependability × capability. The first two come with their complements."""
    sides = np.array([availability, dependability, (capability, complement(capability))])
    return Chances.from_hazard(Chances(*sides.T).cumulative_hazard.sum())
