"""One input at a time: how it moves the cost gap, and where it changes the choice."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from allocate.comparison.decision import Standing, choice_among
from allocate.comparison.levers import Lever, components_to_move, levers
from allocate.comparison.turning import Bracket, Trial, crossed_limit
from allocate.comparison.variation import Alternatives
from allocate.errors import StudyError
from allocate.result import Columns

SWING = 0.2
FURTHEST_FACTOR = 100
_FACTORS = (1.1, 1.3, 2, 4, 15, FURTHEST_FACTOR)
# These can change the choice and then change it back, so they take shorter steps.
_SHORT_STEPS = {
    "discount_rate": tuple(np.geomspace(1, FURTHEST_FACTOR, 95)[1:].tolist()),
    "every": (1.1, 1.3, 1.6, 2, 2.5, 3.2, 4, 6, 9, 15, 30, FURTHEST_FACTOR),
}


class Swing(NamedTuple):
    """One bar of the tornado."""

    lever: Lever
    low: float
    high: float
    gap_at_low: float
    gap_at_high: float

    @property
    def width(self) -> float:
        return abs(self.gap_at_high - self.gap_at_low)


class SwitchPoint(NamedTuple):
    """The nearest value, on one side of today's, at which another choice is made."""

    lever: Lever
    value: float
    factor: float
    preferred: str | None
    """The choice beyond it; None if no alternative passes there."""
    requirement: str | None
    """The requirement that is crossed, if it is that and not the figure of merit."""

    @property
    def is_at_hand(self) -> bool:
        """Whether the least move reaches it, as from a tie or a limit met with no margin."""
        return abs(self.factor - 1) < 1e-6

    @property
    def change(self) -> float | None:
        """The move as a share of today's value."""
        return self.value / self.lever.value - 1 if self.lever.value else None


@dataclass(frozen=True)
class Sensitivity:
    """The gap is the life-cycle cost of `rival` less that of `leader`; alone, its whole cost."""

    leader: str
    rival: str | None
    gap: float | None
    swings: tuple[Swing, ...]
    """The widest first; inputs that do not move the gap are left out."""
    switch_points: tuple[SwitchPoint, ...]
    """The nearest first."""
    inputs_moved: int
    components_not_moved: int
    """Those that were not moved by themselves."""
    components_moved: int
    cut_short: tuple[Lever, ...]
    """Those that could not be moved the whole way without a simulation."""

    def widest(self, most: int) -> list[Swing]:
        """Without those too narrow to be seen beside the first."""
        return [each for each in self.swings[:most] if each.width >= self.swings[0].width / 1000]


def tornado_columns(found: Sensitivity | None) -> Columns:
    swings = found.swings if found else ()
    return {
        **_lever_columns([each.lever for each in swings]),
        **{key: [getattr(each, key) for each in swings] for key in Swing._fields[1:]},
    }


def switch_columns(found: Sensitivity | None) -> Columns:
    points = found.switch_points if found else ()
    return {
        **_lever_columns([each.lever for each in points]),
        "switch_value": [each.value for each in points],
        "change": [each.change for each in points],
        "preferred": [each.preferred for each in points],
        "requirement": [each.requirement for each in points],
    }


def _lever_columns(moved: list[Lever]) -> Columns:
    return {
        "name": [each.name for each in moved],
        "only_in": [", ".join(each.only_in) or None for each in moved],
        "is_factor": [each.kind == "factor" for each in moved],
        "value": [each.value for each in moved],
    }


def sensitivity_of(alternatives: Alternatives, leader: str, rival: str | None) -> Sensitivity:
    singly = components_to_move(alternatives)
    moved = levers(alternatives, singly)
    parts = {name for each in alternatives.designs.values() for name in each.design.components}
    probe = _Probe(alternatives, leader, rival)
    gap = probe.gap(probe.today)
    swings = []
    if gap is not None:
        noise = 1e-11 * max(abs(each.cost or 0) for each in probe.today)
        swings = [each for lever in moved for each in probe.swing(lever) if each.width > noise]
    points = [point for lever in moved for side in (1, -1) for point in probe.switch(lever, side)]
    # Bars that differ only by rounding keep the order of the study.
    swings.sort(key=lambda each: -float(f"{each.width:.10g}"))
    points.sort(key=lambda each: abs(math.log(each.factor)))
    return Sensitivity(
        leader,
        rival,
        gap,
        tuple(swings),
        tuple(points),
        len(moved),
        len(parts - singly),
        len(singly),
        tuple(probe.cut_short.values()),
    )


class _Probe:
    def __init__(self, alternatives: Alternatives, leader: str, rival: str | None) -> None:
        self.alternatives, self.leader, self.rival = alternatives, leader, rival
        self.today = alternatives.today
        self.choice = next(iter(choice_among(self.today).best), None)
        self.cut_short: dict[str, Lever] = {}
        """The inputs whose search ended where the formulas cover the design no longer."""

    def standings(self, lever: Lever, value: float) -> list[Standing] | None:
        """None where the value makes no sense for the design."""
        try:
            with np.errstate(all="ignore"):
                return self.alternatives.standings(lever.changes(value))
        except (StudyError, OverflowError):
            return None

    def gap(self, standings: list[Standing] | None) -> float | None:
        costs = {each.name: each.cost for each in standings or () if each.cost is not None}
        if not costs.keys() >= {self.leader, self.rival or self.leader}:
            return None
        return costs[self.rival] - costs[self.leader] if self.rival else costs[self.leader]

    def swing(self, lever: Lever) -> Iterator[Swing]:
        if lever.spread is not None:
            low, high = lever.spread.quantile(np.array([0.05, 0.95])).tolist()
        else:
            low, high = sorted((lever.at(1 - SWING), lever.at(1 + SWING)))
        at_low, at_high = (self.gap(self.standings(lever, value)) for value in (low, high))
        if at_low is not None and at_high is not None:
            yield Swing(lever, low, high, at_low, at_high)

    def trial(self, lever: Lever, factor: float) -> Trial:
        if (standings := self.standings(lever, lever.at(factor))) is None:
            return Trial(factor, None, True)
        best, contenders = choice_among(standings)
        is_kept = self.choice in best if self.choice is not None else not best
        return Trial(factor, standings, None if contenders else is_kept)

    def switch(self, lever: Lever, side: int) -> Iterator[SwitchPoint]:
        """Step outwards until the choice changes, then narrow the last step."""
        near = Trial(1.0, self.today, True)
        for factor in (step**side for step in _SHORT_STEPS.get(lever.key, _FACTORS)):
            if lever.at(factor) == lever.at(near.factor):
                return
            if not (far := self.trial(lever, factor)).keeps_choice:
                break
            near = far
        else:
            return
        bracket = Bracket(partial(self.trial, lever), near, far)
        if (turn := bracket.turning_factor()) is None:
            self.cut_short[lever.name] = lever
            return
        standings, crossed = bracket.far.standings or [], crossed_limit(bracket.near, bracket.far)
        choice = next(iter(choice_among(standings).best), None)
        requirement = standings[crossed[0]].checks[crossed[1]].measure if crossed else None
        yield SwitchPoint(lever, lever.at(turn), turn, choice, requirement)
