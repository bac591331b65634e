"""The rule of choice: screen by the requirements, then take the most merit for the money."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cmp_to_key, lru_cache
from itertools import pairwise
from typing import NamedTuple

from allocate.comparison.measures import Assessment
from allocate.errors import Problem, StudyError, quoted
from allocate.measures.readings import Reading
from allocate.model.design import Design
from allocate.model.values.units import complement
from allocate.system.undefined import UndefinedError

# In the order in which they stand in for one another.
MERITS: tuple[str, ...] = (
    "dependability",
    "reliability",
    "operational_availability",
    "availability",
    "effectiveness",
)
_ROUNDING = 1e-12
_complement_of_limit = lru_cache(complement)


class Check(NamedTuple):
    """One limit of one requirement. The margin is negative for a shortfall."""

    measure: str
    side: str
    """min or max."""
    limit: float
    reading: Reading
    margin: float

    @property
    def met(self) -> bool:
        return self.margin >= 0


def checks(design: Assessment) -> Iterator[Check]:
    for measure, requirement in design.design.requirements.items():
        try:
            reading = design.needed(measure)
        except UndefinedError as error:
            reason = f"cannot be checked, for {measure} cannot be computed:"
            cause = design.design.source.problem(("requirements", measure), reason)
            raise StudyError(cause, *error.problems) from None
        if requirement.min:
            yield checked(measure, "min", float(requirement.min.value), reading)
        if requirement.max:
            yield checked(measure, "max", float(requirement.max.value), reading)


def checked(measure: str, side: str, limit: float, reading: Reading) -> Check:
    margin = _excess(reading, limit) * (1 if side == "min" else -1) + 0.0
    return Check(measure, side, limit, reading, margin)


def _excess(reading: Reading, limit: float) -> float:
    """How far the reading lies above the limit, from the side that holds more digits."""
    above, below = reading.value, limit
    if reading.complement is not None and limit > 0.5:
        above, below = _complement_of_limit(limit), reading.complement
    return 0.0 if math.isclose(above, below, rel_tol=_ROUNDING) else above - below


class Standing(NamedTuple):
    """What the choice looks at in one alternative."""

    name: str
    passes: bool
    merit: Reading | None
    cost: float | None

    @property
    def figure_of_merit(self) -> float | None:
        if self.merit is None or self.cost is None or self.cost < 0:
            return None
        if self.cost == 0:
            return math.inf if self.merit.value else 0.0
        return self.merit.value / self.cost

    @property
    def goodness(self) -> tuple[float, float]:
        """The merit, then the digits that a merit near 1 has lost."""
        return (self.merit.value, -(self.merit.complement or 0.0)) if self.merit else (0.0, 0.0)

    @property
    def rank(self) -> tuple[float, ...]:
        """Higher is better. A net income outranks any ratio; equal ratios go to more merit."""
        cost = self.cost or 0.0
        return (self.passes, max(-cost, 0.0), self.figure_of_merit or 0.0, *self.goodness, -cost)


def _order(first: tuple[float, ...], second: tuple[float, ...]) -> int:
    for one, other in zip(first, second, strict=True):
        if not math.isclose(one, other, rel_tol=_ROUNDING):
            return 1 if one > other else -1
    return 0


@dataclass(frozen=True)
class Rule:
    """Either part may be missing from a study; the other then decides alone."""

    merit: str | None
    has_costs: bool
    merit_is_stated: bool = False

    def standing(self, name: str, design: Assessment) -> Standing:
        return Standing(
            name,
            all([check.met for check in checks(design)]),  # noqa: C419 (each must be computable)
            design.needed(self.merit) if self.merit else None,
            design.needed("life_cycle_cost").value if self.has_costs else None,
        )


def rule_for(designs: Mapping[str, Assessment], merit: str | None) -> Rule:
    """The merit asked for, or else the first that every alternative has."""
    costed = [name for name, each in designs.items() if each.reading("life_cycle_cost")]
    if costed and (without := [name for name in designs if name not in costed]):
        raise designs[without[0]].design.error(
            (),
            f"has costs for {quoted(costed)} but none for {quoted(without)}. If it is free, "
            "give it a line with an amount of 0.",
        )
    is_stated = merit is not None
    if merit is not None:
        try:
            for each in designs.values():
                each.needed(merit)
        except UndefinedError as error:
            cause = Problem(f"The figure of merit needs {merit}, which cannot be computed:")
            raise StudyError(cause, *error.problems) from None
    else:
        merits = (
            MERITS if any(_means_dependability(e.design) for e in designs.values()) else MERITS[1:]
        )
        # Hours for the money would be no fair ratio, so MTBF ranks only what has no costs.
        merits += () if costed else ("mtbf",)
        merit = next((m for m in merits if all(each.reading(m) for each in designs.values())), None)
    first = next(iter(designs.values()))
    if merit is None and not costed and not first.design.requirements:
        raise first.design.error(
            (), "has nothing to compare by. Add a mission, repair times, costs or requirements."
        )
    return Rule(merit, bool(costed), is_stated)


def _means_dependability(design: Design) -> bool:
    """Otherwise it is reliability, and is called so."""
    return bool(design.repair_allowance) or "dependability" in design.measures | design.requirements


def ranked(standings: list[Standing]) -> list[Standing]:
    """The best first; a tie keeps the study's order."""
    return sorted(standings, key=cmp_to_key(_better_first))


def _better_first(one: Standing, other: Standing) -> int:
    return _order(other.rank, one.rank)


def winners(standings: list[Standing]) -> list[str]:
    """The best of those that pass: one, several that tie, or none."""
    ranks = {each.name: each.rank for each in standings if each.passes}
    best = max(ranks.values(), key=cmp_to_key(_order), default=())
    return [name for name, rank in ranks.items() if rank is best or _order(best, rank) == 0]


def dominators(standing: Standing, standings: list[Standing]) -> tuple[str, ...]:
    """Those that cost no more and do no worse, and are better in one of the two.

    One that misses a requirement cannot stand in for one that meets them all, and a merit that
    is only a lower bound is not known to be beaten.
    """
    if standing.merit is None or standing.cost is None or standing.merit.is_lower_bound:
        return ()
    found = []
    for other in standings:
        edges = (
            _order(other.goodness, standing.goodness),
            _order((standing.cost,), (other.cost or 0,)),
        )
        if other.passes >= standing.passes and min(edges) >= 0 and max(edges) > 0:
            found.append(other.name)
    return tuple(found)


class Step(NamedTuple):
    """From one acceptable, undominated alternative to the next in cost."""

    cheaper: str
    costlier: str
    added_cost: float
    gain: float
    """The rise in the measure of merit."""
    cost_per_gain: float


def steps_up(undominated: list[Standing]) -> tuple[Step, ...]:
    """A merit that is only a lower bound gives no gain, so it has no step."""
    front = sorted(
        (each.cost, each.name, each.merit)
        for each in undominated
        if each.passes and each.cost is not None and each.merit and not each.merit.is_lower_bound
    )
    return tuple(
        Step(low, high, high_cost - low_cost, gain, (high_cost - low_cost) / gain)
        for (low_cost, low, worse), (high_cost, high, better) in pairwise(front)
        if _order((high_cost,), (low_cost,)) > 0 and (gain := _gain(worse, better)) > 0
    )


def _gain(worse: Reading, better: Reading) -> float:
    if worse.value > 0.5 and worse.complement and better.complement is not None:
        return worse.complement - better.complement
    return better.value - worse.value
