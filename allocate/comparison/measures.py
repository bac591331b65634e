"""The table of measures that requirements can name, and one design's readings of them.

To add a measure, give its kind in `allocate.model.keys.decision.MEASURE_KINDS` and its entry here.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from allocate.arrays import Chances
from allocate.effectiveness.costing import Costing
from allocate.effectiveness.drivers import ages
from allocate.effectiveness.life_cycle import LifeCycleCost
from allocate.effectiveness.measures import Measures, system_effectiveness
from allocate.errors import StudyError
from allocate.model.design import Design
from allocate.model.keys.decision import MEASURE_KINDS
from allocate.model.values.units import complement
from allocate.system.undefined import UndefinedError, undefined

if TYPE_CHECKING:
    from allocate.comparison.simulated import Simulated
    from allocate.facility.resilience.recovery import Facility

# Changes under these keys leave the performance of a design as it is.
MONEY_KEYS = frozenset({"economics", "costs", "drivers", "fleet", "measures", "requirements"})
_COSTS = frozenset(name for name, kind in MEASURE_KINDS.items() if kind == "money")
# The middle of the bounds on dependability is far closer than this; see `downtime_grid`.
_TOLERANCE_OF_VARIATIONS = 0.1
_DISTRIBUTION_WORK = 25


class Reading(NamedTuple):
    value: float
    complement: float | None = None
    """1 − value to full precision, for a probability."""
    is_stated: bool = False
    is_lower_bound: bool = False
    interval: tuple[float, float] | None = None
    """The confidence interval of a simulated figure."""


class Assessment:
    """One design, measured as far as it is asked about."""

    def __init__(
        self,
        design: Design,
        measures: Measures | None = None,
        simulated: "Simulated | None" = None,
        earlier: "Assessment | None" = None,
    ) -> None:
        self.design, self.simulated, self._earlier = design, simulated, earlier
        self.measures = measures or Measures(design)
        self._readings: dict[str, Reading] = {}

    def varied(self, design: Design, changed: set[str]) -> "Assessment":
        """The assessment of a design that differs in figures under the top-level keys `changed`."""
        is_money = changed <= MONEY_KEYS
        measures = (
            self.measures if is_money else self.measures.varied(design, _TOLERANCE_OF_VARIATIONS)
        )
        other = Assessment(design, measures, self.simulated, self)
        if is_money and "measures" not in changed:
            other._readings = {k: v for k, v in self._readings.items() if k not in _COSTS}
        return other

    @property
    def work(self) -> int:
        """The work of assessing the design, in components with constant rates."""
        is_forgiving = self.design.repair_allowance > 0
        return sum(
            1 + _DISTRIBUTION_WORK * (ages(each) + (is_forgiving and each.repair is not None))
            for each in self.design.components.values()
        )

    @cached_property
    def costing(self) -> Costing | None:
        earlier = self._earlier.costing if self._earlier else None
        drivers = None
        if self.simulated:
            is_same = earlier and earlier.design.fleet is self.design.fleet
            drivers = (
                earlier.drivers if earlier and is_same else self.simulated.drivers(self.design)
            )
        if not self.design.costs and not (drivers and drivers.stated_costs):
            return None
        return Costing(self.design, self.measures, earlier, drivers)

    @cached_property
    def facility(self) -> "Facility":
        from allocate.facility.resilience.recovery import Facility

        if self._earlier and self._earlier.measures is self.measures:
            return self._earlier.facility
        return Facility(self.measures)

    @property
    def cost(self) -> LifeCycleCost | None:
        return self.costing.cost if self.costing else None

    def needed(self, measure: str) -> Reading:
        """The reading, stated or else computed. UndefinedError says what the study lacks."""
        if (found := self._readings.get(measure)) is None:
            found = self._readings[measure] = self._stated(measure) or MEASURES[measure].read(self)
        return found

    def reading(self, measure: str) -> Reading | None:
        try:
            return (
                self.needed(measure)
                if measure in MEASURES or measure in self.design.measures
                else None
            )
        except UndefinedError:
            return None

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


def _chance(measure: "cached_property[Chances | None]") -> Callable[[Assessment], Reading]:
    return lambda design: _chances(design.measures.needed(measure))


def _time(measure: "cached_property[float | None]") -> Callable[[Assessment], Reading]:
    return lambda design: Reading(design.measures.needed(measure))


def _money(total: Callable[[LifeCycleCost], float]) -> Callable[[Assessment], Reading]:
    def read(design: Assessment) -> Reading:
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


def _dependability(design: Assessment) -> Reading:
    if not design.design.repair_allowance:
        return design.needed("reliability")
    found = design.measures.needed(Measures.dependability)
    interval = found.interval and (1 - found.interval[1], 1 - found.interval[0])
    return Reading(found.working, found.failed, False, found.is_lower_bound, interval)


def _operational_availability(design: Assessment) -> Reading:
    if design.simulated is None:
        advice = 'comes from simulation. Add "simulate: true", or state it under measures.'
        raise undefined(design.design, ("requirements", "operational_availability"), advice)
    return design.simulated.availability


def _effectiveness(design: Assessment) -> Reading:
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


def _worst(measure: str) -> Callable[[Assessment], Reading]:
    return lambda design: Reading(*design.facility.worst(measure))


class Measure(NamedTuple):
    label: str
    read: Callable[[Assessment], Reading]
    always_shown: bool = True
    """If not, it is worked out only where a requirement names it."""


MEASURES: dict[str, Measure] = {
    "reliability": Measure("Reliability", _chance(Measures.reliability)),
    "unreliability": Measure("Unreliability", lambda each: _opposite(each.needed("reliability"))),
    "dependability": Measure("Dependability", _dependability),
    "availability": Measure("Inherent availability", _chance(Measures.availability)),
    "unavailability": Measure(
        "Unavailability", lambda each: _opposite(each.needed("availability"))
    ),
    "achieved_availability": Measure(
        "Achieved availability", _chance(Measures.achieved_availability)
    ),
    "operational_availability": Measure("Operational availability", _operational_availability),
    "effectiveness": Measure("Effectiveness", _effectiveness),
    "mtbf": Measure("MTBF", _time(Measures.mtbf)),
    "mtbm": Measure("MTBM", _time(Measures.mtbm)),
    "mttr": Measure("MTTR", _time(Measures.mttr)),
    "mean_maintenance_time": Measure(
        "Mean maintenance time", _time(Measures.mean_maintenance_time)
    ),
    **{
        name: Measure(label, _worst(name), always_shown=False)
        for name, label in {
            "degraded_availability": "Degraded availability",
            "single_loss_availability": "Availability after a single loss",
            "robustness": "Robustness (drop in availability)",
            "recovery_time": "Recovery time",
            "lost_availability": "Lost availability",
            "reserve_margin": "Reserve margin",
        }.items()
    },
    "life_cycle_cost": Measure("Life-cycle cost", _money(lambda cost: cost.present_value)),
    "undiscounted_cost": Measure("Undiscounted cost", _money(lambda cost: cost.undiscounted)),
    "equivalent_annual_cost": Measure(
        "Equivalent annual cost", _money(lambda cost: cost.equivalent_annual)
    ),
    "investment": Measure("Investment", _money(lambda cost: cost.investment)),
}


def label_of(measure: str) -> str:
    """The measure's name for a table. A user's own measure keeps the name that it was given."""
    return MEASURES[measure].label if measure in MEASURES else measure
