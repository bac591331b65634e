"""What one more event adds to the cost, for the analyses that change how often events come."""

from dataclasses import dataclass, field

import numpy as np

from allocate.arrays import Floats
from allocate.economics.prices import present_prices, price_of, price_today, stated_price
from allocate.model.design import Design
from allocate.model.keys.costs import DOWNTIME_DRIVERS, driver_of
from allocate.operation.work import terms_of


@dataclass(frozen=True)
class EventPrices:
    """The first four have a row for each component. All have a column for each year."""

    failure: Floats
    """With the money on its `corrective`, its crew and its part."""
    repair_hour: Floats
    """With its crew's pay."""
    preventive_action: Floats
    """Of the cost lines alone, since each task has terms of its own; as is `preventive_hour`."""
    preventive_hour: Floats
    unplanned_downtime_hour: Floats
    """Of the lines that apply to all the downtime, as is `planned_downtime_hour`."""
    planned_downtime_hour: Floats
    downtime_due_to: dict[tuple[str, ...], Floats] = field(default_factory=dict)
    """For the lines that name components: a row for an unplanned hour, and one for a planned."""

    @property
    def of_downtime(self) -> dict[tuple[str, ...], Floats]:
        """As `downtime_due_to`, with the price of all the downtime under no names."""
        whole = np.array([self.unplanned_downtime_hour, self.planned_downtime_hour])
        return {(): whole} | self.downtime_due_to

    def downtime_of(self, name: str) -> Floats:
        """The most that an unplanned and a planned hour cost when this component causes them."""
        lines = self.of_downtime.items()
        return np.asarray(sum(price for names, price in lines if not names or name in names))


_PRICES = {
    "maintenance_action": ("failure", "preventive_action"),
    "downtime_hour": ("unplanned_downtime_hour", "planned_downtime_hour"),
}


def present_event_prices(design: Design) -> EventPrices:
    """As present values, for the years of the study."""
    economics = design.economics
    assert economics is not None
    lines = [
        present_prices(price_of(n, line, economics), economics) for n, line in design.costs.items()
    ]
    return _summed(
        design, lines, present_prices(stated_price("Stated", "Stated", economics), economics)
    )


def event_prices_today(design: Design) -> EventPrices:
    """At today's prices, in one column."""
    lines = [np.array([price_today(line)]) for line in design.costs.values()]
    return _summed(design, lines, np.ones(1))


def _summed(design: Design, by_line: list[Floats], of_stated_money: Floats) -> EventPrices:
    rows = {name: row for row, name in enumerate(design.components)}
    own, whole = np.zeros((4, len(rows), len(of_stated_money))), np.zeros((2, len(of_stated_money)))
    prices = EventPrices(own[0], own[1], own[2], own[3], whole[0], whole[1])
    for line, price in zip(design.costs.values(), by_line, strict=True):
        driver = driver_of(line, design) or ""
        if driver in DOWNTIME_DRIVERS and line.components:
            hours = prices.downtime_due_to.setdefault(line.components, np.zeros_like(whole))
            kinds = driver != "planned_downtime_hour", driver != "unplanned_downtime_hour"
            hours += np.outer(kinds, price)
        for target in (getattr(prices, name, None) for name in _PRICES.get(driver, (driver,))):
            if target is not None and not line.components:
                target += price
            elif target is not None and target.ndim == 2:
                target[[rows[name] for name in dict.fromkeys(line.components or ())]] += price
    for row, component in enumerate(design.components.values()):
        if component.corrective:
            terms = terms_of(design, component.corrective)
            prices.failure[row] += sum(terms.per_action.values()) * of_stated_money
            prices.repair_hour[row] += terms.per_hour * of_stated_money
    return prices
