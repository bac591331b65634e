"""One row from each stage, at the least total of column 0, within limits on the other columns.

With prices on the limits, a choice's total is the bound, plus its rows' reduced costs, plus the
price of what it leaves unused. So a choice within a gap of the bound holds only rows whose reduced
costs sum to less than that gap. These are few, and dynamic programming goes through them all.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from allocate.allocation.redundancy.record import Record
from allocate.allocation.redundancy.search.integer_program import solve_with_highs
from allocate.allocation.redundancy.search.multipliers import Table, best_weights
from allocate.allocation.redundancy.search.pareto import unbeaten
from allocate.arrays import Floats, Ints

MOST_STATES = 50_000
_MOST_PAIRS, _PAIRS_A_STEP = 2_000_000, 5_000
_ROUNDING = 1e-13


def solve_knapsack(
    stages: Sequence[Floats],
    record: Record,
    offer: Callable[[Ints], bool],
    prove: Callable[[float], None],
) -> None:
    """Stages have the problem's columns. `offer` gets a row of each, and says if it was sound."""
    columns, limits = record.problem.knapsack_columns()
    room = limits - Table.of(stages).least(np.vstack(stages)).sum(axis=0)[columns[1:]]
    room += _ROUNDING * np.abs(limits)
    whole = Table.of([stage[:, columns] for stage in stages])
    fits = (whole.excess(whole.values)[:, 1:] <= room).all(axis=1)
    sizes = np.add.reduceat(fits.astype(np.intp), whole.starts)
    if not sizes.all():
        prove(math.inf)
        return
    table = Table(whole.values[fits], np.cumsum(sizes) - sizes, sizes)
    kept = np.flatnonzero(fits)
    _Knapsack(table, limits, record, lambda rows: offer(kept[rows] - whole.starts), prove).solve()


@dataclass
class _Knapsack:
    table: Table
    limits: Floats
    record: Record
    offer: Callable[[Ints], bool]
    prove: Callable[[float], None]

    def solve(self) -> None:
        table, record = self.table, self.record
        self.weights, feasible = best_weights(table, self.limits, record.tick)
        weighted = table.values @ self.weights
        self.reduced = table.excess(weighted)
        least = float(table.least(weighted).sum())
        noise = _ROUNDING * least
        bound = least - float(self.weights[1:] @ self.limits) - noise
        worst = float(np.maximum.reduceat(table.values[:, 0], table.starts).sum()) * (1 + 1e-9)
        self.prove(bound if bound <= worst else math.inf)
        if feasible is not None:
            self.offer(feasible)
        positive = np.sort(self.reduced[self.reduced > 2 * noise])
        gap = float(positive[:8].max()) if positive.size else math.inf
        while bound <= worst:
            enough = min(record.objective, worst) - bound
            gap = max(min(gap, enough), 0.0)
            best, exhaustive = self._program(gap + 2 * noise)
            found = math.inf if best is None else float(table.values[best, 0].sum())
            if best is not None:
                self.offer(best)
            if not exhaustive:
                self._hand_to_highs(bound, noise, gap)
                return
            if gap >= enough or found <= bound + gap:
                self.prove(min(found, record.objective))
                return
            self.prove(bound + gap)
            gap *= 3

    def _hand_to_highs(self, bound: float, noise: float, gap: float) -> None:
        """Too many states, as with several limits and uses that are not round numbers."""
        for _ in range(6):
            if self.record.best is None:
                gap *= 4
                if (best := self._program(gap + 2 * noise)[0]) is not None:
                    self.offer(best)
        if math.isfinite(self.record.patience):
            # The solver's work cannot be counted in steps.
            return
        gap = self.record.objective - bound
        rows = np.flatnonzero(self.reduced <= gap + 2 * noise)
        proved = solve_with_highs(self.table, rows, self.limits, gap, self.record, self.offer)
        self.prove(min(proved, self.record.objective))

    def _program(self, gap: float) -> tuple[Ints | None, bool]:
        """The best choice with reduced costs within the gap, and whether every state was kept."""
        table = self.table
        rows = np.flatnonzero(self.reduced <= gap)
        starts = np.searchsorted(rows, table.starts)
        ends = np.r_[starts[1:], len(rows)]
        chosen, free = rows[starts], np.flatnonzero(ends - starts > 1)
        # The stages with the dearest second choice go first, since they multiply the least.
        second = [np.partition(self.reduced[rows[starts[at] : ends[at]]], 1)[1] for at in free]
        free = free[np.argsort(second, kind="stable")[::-1]]
        least = _still_to_come(np.minimum.reduceat(table.values[rows], starts)[free])
        most = _still_to_come(np.maximum.reduceat(table.values[rows], starts)[free])
        totals = table.values[np.delete(chosen, free)].sum(axis=0, keepdims=True)
        reduced, trail, exhaustive = np.zeros(1), [], True
        for step, stage in enumerate(free):
            options = rows[starts[stage] : ends[stage]]
            self.record.tick(1 + len(totals) * len(options) / _PAIRS_A_STEP)
            if len(totals) > (width := max(1, min(MOST_STATES, _MOST_PAIRS // len(options)))):
                exhaustive = False
                parents = np.argpartition(reduced, width)[:width]
            else:
                parents = np.arange(len(totals))
            parent, option = np.nonzero(reduced[parents, None] + self.reduced[options] <= gap)
            parent, option = parents[parent], options[option]
            totals, reduced = (
                totals[parent] + table.values[option],
                reduced[parent] + self.reduced[option],
            )
            unused = np.maximum(self.limits - (totals + most[step])[:, 1:], 0)
            alive = ((totals + least[step])[:, 1:] <= self.limits).all(axis=1)
            if step + 1 < len(free):
                alive &= reduced + unused @ self.weights[1:] <= gap
            kept = np.flatnonzero(alive)
            kept = kept[unbeaten(totals[kept])]
            totals, reduced = totals[kept], reduced[kept]
            trail.append((stage, parent[kept], option[kept]))
        if not len(totals) or (totals[0, 1:] > self.limits).any():
            return None, exhaustive
        state = 0
        for stage, parent, option in reversed(trail):
            chosen[stage], state = option[state], parent[state]
        return chosen, exhaustive


def _still_to_come(values: Floats) -> Floats:
    """For each row, the sum of the rows after it."""
    sums = np.zeros_like(values)
    sums[:-1] = np.cumsum(values[:0:-1], axis=0)[::-1]
    return sums
