"""The table of measures that requirements can name, and one design's readings of them.

To add a measure, give its kind in `allocate.model.keys.decision.MEASURE_KINDS` and its entry here.
One that formulas give is read in `allocate.measures.readings`.
"""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from allocate.economics.life_cycle import LifeCycleCost
from allocate.measures.costing import Costing
from allocate.measures.measures import Measures
from allocate.measures.readings import COSTS, READERS, Reading, Readings
from allocate.model.design import Design
from allocate.operation.units import ages
from allocate.system.undefined import undefined

if TYPE_CHECKING:
    from allocate.comparison.simulated import Simulated
    from allocate.facility.resilience.recovery import Facility

# Changes under these keys leave the performance of a design as it is.
MONEY_KEYS = frozenset({"economics", "costs", "drivers", "fleet", "measures", "requirements"})
# The middle of the bounds on dependability is far closer than this; see `downtime_grid`.
_TOLERANCE_OF_VARIATIONS = 0.1
_DISTRIBUTION_WORK = 25


class Assessment(Readings):
    """One design, measured as far as it is asked about."""

    def __init__(
        self,
        design: Design,
        measures: Measures | None = None,
        simulated: "Simulated | None" = None,
        earlier: "Assessment | None" = None,
    ) -> None:
        super().__init__(design, measures)
        self.simulated, self._earlier = simulated, earlier

    def varied(self, design: Design, changed: set[str]) -> "Assessment":
        """The assessment of a design that differs in figures under the top-level keys `changed`."""
        is_money = changed <= MONEY_KEYS
        measures = (
            self.measures if is_money else self.measures.varied(design, _TOLERANCE_OF_VARIATIONS)
        )
        other = Assessment(design, measures, self.simulated, self)
        if is_money and "measures" not in changed:
            other._readings = {k: v for k, v in self._readings.items() if k not in COSTS}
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

    def computed(self, measure: str) -> Reading:
        if measure in READERS:
            return READERS[measure](self)
        if measure != "operational_availability":
            return Reading(*self.facility.worst(measure))
        if self.simulated is None:
            advice = 'comes from simulation. Add "simulate: true", or state it under measures.'
            raise undefined(self.design, ("requirements", measure), advice)
        return self.simulated.availability


class Measure(NamedTuple):
    label: str
    always_shown: bool = True
    """If not, it is worked out only where a requirement names it."""


MEASURES: dict[str, Measure] = {
    "reliability": Measure("Reliability"),
    "unreliability": Measure("Unreliability"),
    "dependability": Measure("Dependability"),
    "availability": Measure("Inherent availability"),
    "unavailability": Measure("Unavailability"),
    "achieved_availability": Measure("Achieved availability"),
    "operational_availability": Measure("Operational availability"),
    "effectiveness": Measure("Effectiveness"),
    "mtbf": Measure("MTBF"),
    "mtbm": Measure("MTBM"),
    "mttr": Measure("MTTR"),
    "mean_maintenance_time": Measure("Mean maintenance time"),
    "degraded_availability": Measure("Degraded availability", always_shown=False),
    "single_loss_availability": Measure("Availability after a single loss", always_shown=False),
    "robustness": Measure("Robustness (drop in availability)", always_shown=False),
    "recovery_time": Measure("Recovery time", always_shown=False),
    "lost_availability": Measure("Lost availability", always_shown=False),
    "reserve_margin": Measure("Reserve margin", always_shown=False),
    "life_cycle_cost": Measure("Life-cycle cost"),
    "undiscounted_cost": Measure("Undiscounted cost"),
    "equivalent_annual_cost": Measure("Equivalent annual cost"),
    "investment": Measure("Investment"),
}


def label_of(measure: str) -> str:
    """The measure's name for a table. A user's own measure keeps the name that it was given."""
    return MEASURES[measure].label if measure in MEASURES else measure
