"""The life-cycle cost of one design, and how it depends on the components."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from allocate.arrays import Floats
from allocate.economics.events import Downtime, Events
from allocate.economics.life_cycle import LifeCycleCost, life_cycle_cost
from allocate.economics.prices import (
    Price,
    present_prices,
    price_diagnostics,
    price_of,
    stated_price,
)
from allocate.economics.quantities import quantities_priced
from allocate.measures.cost_cautions import container_warnings, downtime_warnings
from allocate.measures.measures import Measures
from allocate.measures.yearly_downtime import YearlyDowntime
from allocate.model.design import Design
from allocate.model.keys.costs import COMPONENT_DRIVERS
from allocate.operation.fleet import Service
from allocate.operation.units import ages


class Costing:
    """What a design with cost lines costs.

    `earlier` lends whatever it has in common, for a design that is a variation of it. `drivers`
    stands in for the formulas.
    """

    def __init__(
        self,
        design: Design,
        measures: Measures | None = None,
        earlier: "Costing | None" = None,
        drivers: Events | None = None,
    ) -> None:
        if design.economics is None or not (design.costs or drivers):
            raise design.error((), "has no costs. Add economics, and cost lines under costs.")
        self.design, self.economics = design, design.economics
        self.measures = measures or Measures(design)
        self._earlier, self._drivers = earlier, drivers

    @cached_property
    def service(self) -> Service:
        if self._earlier and self._earlier.design.fleet is self.design.fleet:
            return self._earlier.service
        return Service.of(self.design, self.economics.years)

    @cached_property
    def prices(self) -> list[Price]:
        """In the order of the cost lines."""
        earlier, lines = self._earlier, self.design.costs
        if earlier is None or earlier.economics.inflation != self.economics.inflation:
            return [price_of(name, line, self.economics) for name, line in lines.items()]
        if earlier.design.costs is lines:
            return earlier.prices
        before = zip(lines.items(), earlier.design.costs.values(), earlier.prices, strict=True)
        return [
            price if line is old else price_of(name, line, self.economics)
            for (name, line), old, price in before
        ]

    @cached_property
    def downtime(self) -> YearlyDowntime | None:
        """None where no line prices it."""
        priced = {line.per for line in self.design.costs.values()}
        return YearlyDowntime(self.measures, self.service) if "downtime_hour" in priced else None

    @property
    def downtime_prices(self) -> Floats:
        """The discounted price of an hour down in each year, with a row for each such line."""
        is_priced = [line.per == "downtime_hour" for line in self.design.costs.values()]
        return np.array([present_prices(each, self.economics) for each in self.prices])[is_priced]

    @cached_property
    def drivers(self) -> Events | None:
        """None where no line prices maintenance or downtime."""
        if self._drivers is not None:
            return self._drivers
        earlier = self._earlier
        if earlier and earlier.measures is self.measures and earlier.service is self.service:
            return earlier.drivers
        lines, downtime = self.design.costs.values(), self.downtime
        if downtime is None and {line.per for line in lines}.isdisjoint(COMPONENT_DRIVERS):
            return None
        hours = downtime.hours if downtime else self.service.hours * math.nan
        drivers = self.measures.upkeep.drivers(self.service, hours, self._known_failures())
        shares = {
            line.components: Downtime(downtime.due_to(line.components), 0 * hours)
            for line in lines
            if downtime and line.components and line.per == "downtime_hour"
        }
        return replace(drivers, downtime_due_to=shares) if shares else drivers

    def _known_failures(self) -> dict[int, Floats]:
        """Those of the aging components that a variation leaves as they were."""
        earlier = self._earlier
        if earlier is None or earlier.service is not self.service or earlier.drivers is None:
            return {}
        pairs = zip(
            self.design.components.values(), earlier.design.components.values(), strict=True
        )
        failures = earlier.drivers.failures
        return {
            row: failures[row] for row, (new, old) in enumerate(pairs) if new is old and ages(new)
        }

    @cached_property
    def _quantities(self) -> Floats:
        earlier = self._earlier
        if (
            earlier
            and earlier.drivers is self.drivers
            and earlier.service is self.service
            and earlier.design.drivers is self.design.drivers
        ):
            return earlier._quantities
        return quantities_priced(self.design, self.service, self.drivers)

    @cached_property
    def cost(self) -> LifeCycleCost:
        stated = self.drivers.stated_costs if self.drivers else {}
        prices = [stated_price(name, "Simulated maintenance", self.economics) for name in stated]
        quantities = np.vstack([self._quantities, *stated.values()])
        return life_cycle_cost(self.design, [*self.prices, *prices], quantities)

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = [each.message for each in price_diagnostics(self.design)]
        if self._drivers is None and self.drivers:
            warnings += container_warnings(self.measures)
        if self._drivers is None and self.downtime:
            prices, all_costs = np.abs(self.downtime_prices), np.abs(self.cost.by_line).sum()
            warnings += downtime_warnings(self.downtime, prices.sum(axis=0), float(all_costs))
        return tuple(warnings)


@dataclass(frozen=True)
class FailureCosts:
    """The present value as a function of what design can change.

    With λ the failures per hour of system operation of one copy of each component, r its mean
    repair time and U the system's unavailability, it is

        fixed + Σ λ·(per_failure_rate + r·per_repair_load) + U·(per_downtime_hour @ service.hours).

    This is exact unless `aging` marks a component. For such a one, λ times a coefficient becomes
    `drivers.aging_failures(component, service)` times its row of `per_failure` or
    `per_repair_hour`, which hold the discounted price in each year for all its copies, and the
    hours down in each year come from `YearlyDowntime`.
    """

    fixed: float
    per_failure: Floats
    per_repair_hour: Floats
    per_downtime_hour: Floats
    service: Service
    aging: tuple[bool, ...]

    @property
    def per_failure_rate(self) -> Floats:
        return self.per_failure @ self.service.hours

    @property
    def per_repair_load(self) -> Floats:
        return self.per_repair_hour @ self.service.hours


def failure_costs(design: Design) -> FailureCosts:
    """The coefficients for designing to life-cycle cost."""
    costing = Costing(design)
    cost, upkeep, service = costing.cost, costing.measures.upkeep, costing.service
    rows = {name: row for row, name in enumerate(design.components)}
    per_failure, per_repair_hour = np.zeros((2, len(rows), cost.years + 1))
    targets = {
        "failure": per_failure,
        "maintenance_action": per_failure,
        "repair_hour": per_repair_hour,
    }
    for line, each_price in zip(design.costs.values(), costing.prices, strict=True):
        price = present_prices(each_price, costing.economics)
        if line.per in targets:
            chosen = [rows[each] for each in line.components] if line.components else slice(None)
            targets[line.per][chosen] += price
    nothing = np.zeros_like(per_failure)
    planned = upkeep.installed[:, None] * upkeep.preventive_rate[:, None] * service.hours
    faultless = Events(
        nothing,
        nothing,
        planned,
        planned * upkeep.preventive_time[:, None],
        Downtime(0 * service.hours, 0 * service.hours),
    )
    quantities = quantities_priced(design, service, faultless)
    return FailureCosts(
        fixed=life_cycle_cost(design, costing.prices, quantities).present_value,
        per_failure=per_failure * upkeep.installed[:, None],
        per_repair_hour=per_repair_hour * upkeep.installed[:, None],
        per_downtime_hour=costing.downtime_prices.sum(axis=0),
        service=service,
        aging=tuple(map(ages, design.components.values())),
    )
