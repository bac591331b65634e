"""One design's measures, by the names that requirements give them: as stated, or else computed."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from allocate.arrays import Chances
from allocate.economics.life_cycle import LifeCycleCost
from allocate.errors import StudyError
from allocate.measures.costing import Costing
from allocate.measures.measures import Measures, system_effectiveness
from allocate.model.design import Design
from allocate.model.keys.decision import MEASURE_KINDS
from allocate.model.values.units import complement
from allocate.system.undefined import UndefinedError, undefined

COSTS = frozenset(name for name, kind in MEASURE_KINDS.items() if kind == "money")


class Reading(NamedTuple):
    value: float
    complement: float | None = None
    """1 − value to full precision, for a probability."""
    is_stated: bool = False
    is_lower_bound: bool = False
    interval: tuple[float, float] | None = None
    """The confidence interval of a simulated figure."""


class Readings:
    """What the formulas can tell of a design."""

    def __init__(self, design: Design, measures: Measures | None = None) -> None:
        self.design, self.measures = design, measures or Measures(design)
        self._readings: dict[str, Reading] = {}

    @cached_property
    def costing(self) -> Costing | None:
        return Costing(self.design, self.measures) if self.design.costs else None

    def needed(self, measure: str) -> Reading:
        """The reading, stated or else computed. UndefinedError says what the study lacks."""
        if (found := self._readings.get(measure)) is None:
            found = self._readings[measure] = self._stated(measure) or self.computed(measure)
        return found

    def reading(self, measure: str) -> Reading | None:
        is_known = measure in MEASURE_KINDS or measure in self.design.measures
        try:
            return self.needed(measure) if is_known else None
        except UndefinedError:
            return None

    def computed(self, measure: str) -> Reading:
        is_simulated = self.design.simulate and (measure in COSTS or measure == "effectiveness")
        if is_simulated or measure not in READERS:
            raise undefined(self.design, ("requirements", measure), "is known only to compare.")
        return READERS[measure](self)

    def _stated(self, measure: str) -> Reading | None:
        stated = self.design.measures
        if measure in stated:
            value = float(stated[measure].value)
            is_chance = self.design.kind_of(measure) == "probability"
            return Reading(value, complement(value) if is_chance else None, is_stated=True)
        opposite = f"un{measure}"
        if measure in ("reliability", "availability") and opposite in stated:
            return _opposite(self.needed(opposite))
        return None


def _opposite(reading: Reading) -> Reading:
    assert reading.complement is not None
    return Reading(reading.complement, reading.value, reading.is_stated)


def _chances(chances: Chances) -> Reading:
    return Reading(float(chances.working), float(chances.failed))


def _chance(measure: "cached_property[Chances | None]") -> Callable[[Readings], Reading]:
    return lambda design: _chances(design.measures.needed(measure))


def _time(measure: "cached_property[float | None]") -> Callable[[Readings], Reading]:
    return lambda design: Reading(design.measures.needed(measure))


def _money(total: Callable[[LifeCycleCost], float]) -> Callable[[Readings], Reading]:
    def read(design: Readings) -> Reading:
        if design.costing is None:
            raise undefined(
                design.design, (), "has no costs. Add economics, and cost lines under costs."
            )
        try:
            return Reading(total(design.costing.cost))
        except UndefinedError as error:
            # A cost that cannot be worked out must stop the comparison, not drop out of it.
            raise StudyError(*error.problems) from None

    return read


def _dependability(design: Readings) -> Reading:
    if not design.design.repair_allowance:
        return design.needed("reliability")
    found = design.measures.needed(Measures.dependability)
    interval = found.interval and (1 - found.interval[1], 1 - found.interval[0])
    return Reading(found.working, found.failed, False, found.is_lower_bound, interval)


def _effectiveness(design: Readings) -> Reading:
    availability = design.reading("operational_availability") or design.needed("availability")
    dependability = design.needed("dependability")
    product = system_effectiveness(availability[:2], dependability[:2], design.design.capability)
    interval = None
    if availability.interval or dependability.interval:
        ends = (each.interval or (each.value, each.value) for each in (availability, dependability))
        low, high = (a * d * design.design.capability for a, d in zip(*ends, strict=True))
        interval = low, high
    return _chances(product)._replace(
        is_lower_bound=dependability.is_lower_bound, interval=interval
    )


READERS: dict[str, Callable[[Readings], Reading]] = {
    "reliability": _chance(Measures.reliability),
    "unreliability": lambda each: _opposite(each.needed("reliability")),
    "dependability": _dependability,
    "availability": _chance(Measures.availability),
    "unavailability": lambda each: _opposite(each.needed("availability")),
    "achieved_availability": _chance(Measures.achieved_availability),
    "effectiveness": _effectiveness,
    "mtbf": _time(Measures.mtbf),
    "mtbm": _time(Measures.mtbm),
    "mttr": _time(Measures.mttr),
    "mean_maintenance_time": _time(Measures.mean_maintenance_time),
    "life_cycle_cost": _money(lambda cost: cost.present_value),
    "undiscounted_cost": _money(lambda cost: cost.undiscounted),
    "equivalent_annual_cost": _money(lambda cost: cost.equivalent_annual),
    "investment": _money(lambda cost: cost.investment),
}
