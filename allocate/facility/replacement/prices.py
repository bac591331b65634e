"""What the cost lines charge for one event, at today's prices."""

from collections import defaultdict

from allocate.economics.prices import price_today
from allocate.model.design import Design
from allocate.model.keys.costs import DOWNTIME_DRIVERS, driver_of


class EventPrices:
    def __init__(self, design: Design) -> None:
        self._amounts: dict[tuple[str | None, str | None], float] = defaultdict(float)
        self.of_downtime: dict[tuple[str, ...], list[float]] = {}
        """By the components that lines name, if any: an unplanned and a planned hour."""
        for line in design.costs.values():
            driver, price = driver_of(line, design), price_today(line)
            for name in dict.fromkeys(line.components or [None]):
                self._amounts[driver, name] += price
            if driver in DOWNTIME_DRIVERS:
                hours = self.of_downtime.setdefault(line.components or (), [0.0, 0.0])
                hours[0] += price * (driver != "planned_downtime_hour")
                hours[1] += price * (driver != "unplanned_downtime_hour")

    def per(self, name: str, *drivers: str) -> float:
        """The sum over the lines per these drivers that apply to a component."""
        return sum(self._amounts.get((each, who), 0.0) for each in drivers for who in (None, name))
