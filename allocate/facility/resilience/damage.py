"""The system equation with some copies of some components out of action."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from allocate.arrays import Chances, Floats, Ints
from allocate.system.availability import SteadyState, repairs_of, steady_outages
from allocate.system.containers.base import ContainerModel
from allocate.system.containers.groups import UnitGroup
from allocate.system.containers.ride_through import BridgedSupply
from allocate.system.containers.units import Unit
from allocate.system.copies import Copies
from allocate.system.mission import with_containers
from allocate.system.undefined import UndefinedError

Lost = Mapping[str, int]
_Case = tuple[int, tuple[int, ...]]

_DOWN = Chances(np.array(0.0), np.array(1.0))
_MOST_OUTCOMES = 4096
# Each member's loss solves its container again.
_MOST_MEMBERS = 300


def _lines_without(copies: Copies, units: Chances, lost: Ints) -> Chances:
    left = copies.quantity - lost
    lines = Copies(np.maximum(left, copies.needed), copies.needed).evaluate(units)
    return _down_where(left < copies.needed, lines)


def _down_where(down: np.ndarray, chances: Chances) -> Chances:
    return Chances(np.where(down, 0.0, chances.working), np.where(down, 1.0, chances.failed))


class _Reduced(ContainerModel):
    """A container that has lost some of its members' copies."""

    def __init__(self, whole: ContainerModel, lost: Lost) -> None:
        super().__init__(whole.place)
        self.whole, self.lost = whole, lost

    def reliability(self, times: Floats, scales: Floats) -> Chances:
        raise self.place.undefined("has no reliability once it is damaged.")

    def non_monotone(self, *, long_run: bool) -> tuple[str, ...]:
        return self.whole.non_monotone(long_run=long_run)

    def long_run(self, rates: Floats, lasting: float = 0.0) -> tuple[Chances, float]:
        lost = np.array([self.lost.get(name, 0) for name in self.place.names], dtype=np.intp)
        if not lost.any():
            return self.whole.long_run(rates, lasting)
        if isinstance(self.whole, BridgedSupply):
            return self._bridged(self.whole, lost, rates, lasting)
        if isinstance(self.whole, UnitGroup):
            group = self._survivors(self.whole, lost)
            return group.long_run(rates, lasting) if group else (_DOWN, 0.0)
        raise self.place.undefined("has states of its own, which say nothing of a lost member.")

    def _bridged(
        self, whole: BridgedSupply, lost: Ints, rates: Floats, lasting: float
    ) -> tuple[Chances, float]:
        supply, copies = whole.supply, whole.supply.copies
        repairs = repairs_of(supply.design).at_rates(rates)
        down = (copies.quantity - lost < copies.needed) & supply.direct
        # No battery outlasts what is destroyed.
        never = {"mttr": math.inf, "repair": None}
        components = {
            name: each.model_copy(update=never) if is_down else each
            for (name, each), is_down in zip(supply.design.components.items(), down, strict=True)
        }
        reduced = replace(
            supply,
            design=supply.design.model_copy(update={"components": components}),
            copies=Copies(np.maximum(copies.quantity - lost, copies.needed), copies.needed),
            containers=tuple(_Reduced(each, self.lost) for each in supply.containers),
        )
        repairs = replace(repairs, chances=_down_where(down, repairs.chances))
        chances, frequency = steady_outages(reduced, repairs, lasting + whole.time)
        return chances, frequency

    def _survivors(self, whole: UnitGroup, lost: Ints) -> UnitGroup | None:
        """Spares move up to take the place of active units; None if too few are left."""
        rules = whole.rules
        vacant = sum(unit.count for unit in rules.units[: rules.active])
        active: list[Unit] = []
        spares: list[Unit] = []
        for unit in rules.units:
            gone = int(lost[list(unit.columns)].sum())
            if gone and unit.block and unit.block.series_counts is None:
                raise self.place.undefined(
                    f'holds the redundant block "{unit.name}", which cannot be partly lost. '
                    "Restate the block as one component."
                )
            left = max(unit.count - gone, 0)
            running = min(left, vacant)
            vacant -= running
            # Load sharing knows its units by position, so an empty one keeps its place.
            active += [replace(unit, count=running)] if running or rules.sharing else []
            spares += [replace(unit, count=left - running)] if left > running else []
        if sum(unit.count for unit in active) < rules.needed:
            return None
        return UnitGroup(self.place, replace(rules, units=active + spares, active=len(active)))


class Intact:
    """A system in its long-run state, from which copies can be taken away."""

    def __init__(self, state: SteadyState, installed: Floats) -> None:
        self.system, self.repairs = state.system, state.repairs
        self.repeated = installed > self.system.copies.quantity
        """The components in a block that has copies, where a name does not say which is meant."""
        models = self.system.containers
        inside = [self._container(model, {}) for model in models]
        self.items = with_containers(self.system.copies.evaluate(self.repairs.chances), inside)
        self.chances = self.system.equation.evaluate(self.items)
        self.rows = {name: row for row, name in enumerate(self.system.names)}
        self.holders = {
            name: len(self.rows) + at
            for at, model in enumerate(models)
            if self.system.variables[len(self.rows) + at]
            for name in model.place.names
        }

    def _container(self, model: ContainerModel, lost: Lost) -> Chances:
        rows = model.place.rows
        rates = self.repairs.rates_for(self.repairs.chances.cumulative_hazard[rows], rows)
        return _Reduced(model, lost).long_run(rates)[0]

    def item_of(self, name: str) -> int:
        """The item of the equation that a component is, or is in."""
        return self.holders.get(name, self.rows[name])

    def item_without(self, item: int, lost: Lost) -> Chances:
        if item >= len(self.rows):
            return self._container(self.system.containers[item - len(self.rows)], lost)
        copies, row = self.system.copies, [item]
        working, failed = _lines_without(
            Copies(copies.quantity[row], copies.needed[row]),
            Chances(*(side[row] for side in self.repairs.chances)),
            np.array([lost[self.system.names[item]]]),
        )
        return Chances(working[0], failed[0])

    @cached_property
    def single_drops(self) -> Floats:
        """The fall in availability on losing one copy of each component; NaN if it is unknown.

        The equation is linear in each item, so its slopes give them all exactly in one pass.
        """
        system, count = self.system, len(self.rows)
        slope = system.equation.differentiate(self.items)[1]
        lines = _lines_without(system.copies, self.repairs.chances, np.ones(count, dtype=np.intp))
        rises = lines.failed - self.items.failed[:count]
        drops = np.where(system.direct, slope[:count] * rises, 0.0)
        for name, item in self.holders.items():
            drops[self.rows[name]] = slope[item] * self._rise(item, name)
        return np.where(self.repeated, np.nan, np.maximum(drops, 0.0))

    def _rise(self, item: int, name: str) -> float:
        if len(self.system.containers[item - len(self.rows)].place.names) > _MOST_MEMBERS:
            return math.nan
        try:
            return float(self.item_without(item, {name: 1}).failed - self.items.failed[item])
        except UndefinedError:
            return math.nan


class Damaged:
    """The system as a function of how many copies of some components are yet to be restored."""

    def __init__(self, intact: Intact, chances: Mapping[str, float]) -> None:
        self.intact, self.names, self.chances = intact, list(chances), list(chances.values())
        self.columns: dict[int, list[int]] = {}
        for column, name in enumerate(self.names):
            self.columns.setdefault(intact.item_of(name), []).append(column)
        # Plain dictionaries, because a comparison sends its designs to other processes.
        self._items: dict[_Case, Floats] = {}
        self._outcomes: dict[_Case, Floats] = {}

    def evaluate(self, states: Sequence[Sequence[int]]) -> Chances:
        """A state has a count for each name."""
        equation, counts = self.intact.system.equation, np.array(states, dtype=np.intp)
        parts = []
        for start in range(0, len(counts), equation.batch_width):
            batch = counts[start : start + equation.batch_width]
            items = np.repeat(np.array(self.intact.items)[:, :, None], len(batch), axis=2)
            for item, columns in self.columns.items():
                cases = map(tuple, batch[:, columns].tolist())
                items[:, item] = np.array([self._expected(item, case) for case in cases]).T
            parts.append(np.array(equation.evaluate(Chances(*items))))
        return Chances(*np.concatenate(parts, axis=1))

    def _expected(self, item: int, hit: tuple[int, ...]) -> Floats:
        """Each copy that is hit has failed with its chance, independently of the others."""
        if (item, hit) in self._items:
            return self._items[item, hit]
        outcomes = [
            _binomial(count, self.chances[column])
            for column, count in zip(self.columns[item], hit, strict=True)
        ]
        if math.prod(map(len, outcomes)) > _MOST_OUTCOMES:
            raise self.intact.system.containers[item - len(self.intact.rows)].place.undefined(
                "has too many members that an event fails by chance. State some as certain."
            )
        total = np.zeros(2)
        for case in product(*outcomes):
            lost, weights = zip(*case, strict=True)
            if (item, lost) not in self._outcomes:
                self._outcomes[item, lost] = self._without(item, lost)
            total += math.prod(weights) * self._outcomes[item, lost]
        self._items[item, hit] = total
        return total

    def _without(self, item: int, lost: tuple[int, ...]) -> Floats:
        if not any(lost):
            return np.array([side[item] for side in self.intact.items])
        names = (self.names[column] for column in self.columns[item])
        return np.array(self.intact.item_without(item, dict(zip(names, lost, strict=True))))


def _binomial(count: int, chance: float) -> list[tuple[int, float]]:
    weights = (
        math.comb(count, n) * chance**n * (1 - chance) ** (count - n) for n in range(count + 1)
    )
    return [(number, weight) for number, weight in enumerate(weights) if weight]
