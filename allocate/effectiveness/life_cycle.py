"""Life-cycle cost: prices times drivers, year by year, discounted to the present."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocate.arrays import Floats
from allocate.effectiveness.drivers import Drivers, Service, yearly
from allocate.effectiveness.prices import Line, Price, discount_factors
from allocate.model.design import Design
from allocate.model.keys.costs import COMPONENT_DRIVERS, CostLine


@dataclass(frozen=True)
class LifeCycleCost:
    """`amounts` has a row for each line and a column for each year from 0, undiscounted."""

    lines: tuple[Line, ...]
    amounts: Floats
    discount: Floats
    """The factor that brings each year's money to the present."""

    @property
    def years(self) -> int:
        return len(self.discount) - 1

    @cached_property
    def by_year(self) -> Floats:
        return np.asarray(np.add.reduce(self.amounts))

    @property
    def discounted_by_year(self) -> Floats:
        return self.by_year * self.discount

    @property
    def by_line(self) -> Floats:
        """The present value of each line."""
        return self.amounts @ self.discount

    @cached_property
    def present_value(self) -> float:
        return float(self.by_year @ self.discount)

    @property
    def undiscounted(self) -> float:
        return float(self.by_year.sum())

    @property
    def investment(self) -> float:
        """The present value of the lines marked as investment, less their residual value."""
        return float(self.by_line[[line.investment for line in self.lines]].sum())

    @property
    def equivalent_annual(self) -> float:
        """The level amount in each year from 1 that has the same present value."""
        return self.present_value / float(self.discount[1:].sum())

    def by_category(self) -> dict[tuple[str, ...], tuple[float, float]]:
        """Present value and undiscounted cost of every level of the breakdown, parents first."""
        totals: dict[tuple[str, ...], Floats] = defaultdict(lambda: np.zeros(2))
        for line, *both in zip(self.lines, self.by_line, self.amounts.sum(axis=1), strict=True):
            for depth in range(1, len(line.category) + 1):
                totals[line.category[:depth]] += both
        return {
            path: (float(totals[path][0]), float(totals[path][1]))
            for path in in_tree_order(list(totals))
        }

    def flows(self) -> Iterator[tuple[int, Line, float, float]]:
        """Year, line, amount and present value, wherever money moves."""
        years, rows = np.nonzero(self.amounts.T)
        amounts = self.amounts[rows, years]
        lines = (self.lines[row] for row in rows.tolist())
        now = amounts * self.discount[years]
        return zip(years.tolist(), lines, amounts.tolist(), now.tolist(), strict=True)


def in_tree_order(paths: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Each category before its children, and otherwise as first met. Parents must be present."""
    met = {path: position for position, path in enumerate(dict.fromkeys(paths))}
    return sorted(met, key=lambda path: [met[path[: depth + 1]] for depth in range(len(path))])


def life_cycle_cost(
    design: Design,
    prices: Sequence[Price],
    quantities: Floats,
    stated_costs: Mapping[str, Floats] | None = None,
) -> LifeCycleCost:
    """`prices` and `quantities` have a row for each cost line. A simulation states the rest."""
    assert design.economics is not None
    lines = [each.line for each in prices]
    amounts = np.array([each.charge for each in prices]).reshape(quantities.shape) * quantities
    credited = {at: each.residual for at, each in enumerate(prices, 1) if each.residual is not None}
    if credited:
        amounts = np.insert(amounts, list(credited), list(credited.values()), axis=0)
    for at in reversed(credited):
        lines.insert(at, lines[at - 1]._replace(name=f"{lines[at - 1].name} (residual value)"))
    if stated_costs:
        lines += [Line(name, ("Simulated maintenance",), investment=False) for name in stated_costs]
        index = (1 + (design.economics.inflation or 0)) ** np.arange(amounts.shape[1])
        amounts = np.vstack([amounts, *(each * index for each in stated_costs.values())])
    cost = LifeCycleCost(tuple(lines), amounts, discount_factors(design.economics))
    if not math.isfinite(cost.present_value):
        raise design.error(("costs",), "add up to more than can be computed. Check the figures.")
    return cost


def quantities_priced(design: Design, service: Service, drivers: Drivers | None) -> Floats:
    """What each line's price multiplies in each year. `drivers` may be None if none needs it."""
    priced_by = _Quantities(design, service, drivers).priced_by
    rows = [priced_by(name, line) for name, line in design.costs.items()]
    return np.array(rows).reshape(len(rows), len(service.units))


class _Quantities:
    """Each driver is summed once, however many lines price it."""

    def __init__(self, design: Design, service: Service, drivers: Drivers | None) -> None:
        self.design, self.service, self.drivers = design, service, drivers
        self.known: dict[str | None, Floats] = {}

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.design.components)}

    def priced_by(self, name: str, line: CostLine) -> Floats:
        per, chosen = line.per, line.components
        if chosen and per in COMPONENT_DRIVERS:
            return self._of_components(name, per, chosen)
        if chosen and per == "downtime_hour":
            return self._downtime_due_to(name, chosen)
        if per not in self.known:
            self.known[per] = self._of_fleet(name, per)
        return self.known[per]

    def _downtime_due_to(self, name: str, chosen: tuple[str, ...]) -> Floats:
        assert self.drivers is not None
        if chosen not in self.drivers.downtime_due_to:
            raise self.design.error(
                ("costs", name, "components"),
                "divide the downtime, which only a comparison by formulas can do. Price all of "
                "the downtime, or the repair_hour of these components.",
            )
        return self.drivers.downtime_due_to[chosen]

    def _of_fleet(self, name: str, driver: str | None) -> Floats:
        years = len(self.service.units) - 1
        if driver is None:
            return np.ones(years + 1)
        if driver in COMPONENT_DRIVERS:
            return self._of_components(name, driver, None)
        if driver == "downtime_hour":
            assert self.drivers is not None
            return self.drivers.downtime_hours
        if driver == "unit_year":
            return self.service.units
        if driver == "operating_hour":
            return self.service.hours
        return yearly(1.0 if driver == "year" else self.design.drivers[driver], years)

    def _of_components(self, name: str, driver: str, chosen: tuple[str, ...] | None) -> Floats:
        assert self.drivers is not None
        if not self.design.components:
            advice = f'is "{driver}", but the study has no components. List them under components.'
            raise self.design.error(("costs", name, "per"), advice)
        counts = self.drivers.by_component(driver)
        listed = counts[[self.rows[each] for each in dict.fromkeys(chosen)]] if chosen else counts
        total: Floats = np.add.reduce(listed)
        # What is not known is NaN in every year.
        if math.isnan(total[-1]):
            unknown = next(n for n in chosen or self.rows if np.isnan(counts[self.rows[n]]).any())
            has_rate = not np.isnan(self.drivers.failures[self.rows[unknown]]).any()
            lack, fix = ("repair time", "an mttr") if has_rate else ("failure rate", "an mtbf")
            raise self.design.error(
                ("components", unknown),
                f'has no {lack}, which the cost line "{name}" needs. Give it {fix}, or list the '
                "components that the line applies to.",
            )
        return total
