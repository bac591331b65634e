"""Life-cycle cost: prices times drivers, year by year, discounted to the present."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocate.arrays import Floats
from allocate.economics.prices import Line, Price, discount_factors
from allocate.model.design import Design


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


def life_cycle_cost(design: Design, prices: Sequence[Price], quantities: Floats) -> LifeCycleCost:
    """`prices` and `quantities` have a row for each line."""
    assert design.economics is not None
    lines = [each.line for each in prices]
    amounts = np.array([each.charge for each in prices]).reshape(quantities.shape) * quantities
    credited = {at: each.residual for at, each in enumerate(prices, 1) if each.residual is not None}
    if credited:
        amounts = np.insert(amounts, list(credited), list(credited.values()), axis=0)
    for at in reversed(credited):
        lines.insert(at, lines[at - 1]._replace(name=f"{lines[at - 1].name} (residual value)"))
    cost = LifeCycleCost(tuple(lines), amounts, discount_factors(design.economics))
    if not math.isfinite(cost.present_value):
        raise design.error(("costs",), "add up to more than can be computed. Check the figures.")
    return cost
