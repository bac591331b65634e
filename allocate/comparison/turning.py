"""Where, between two values of one input, the choice turns."""

import math
from collections.abc import Callable
from typing import NamedTuple

from allocate.comparison.decision import Standing, choice_among

_HALVINGS, _HALVINGS_TO_THE_EDGE, _SECANT_STEPS = 18, 3, 8


class Trial(NamedTuple):
    """The alternatives with the input at some factor on today's value."""

    factor: float
    standings: list[Standing] | None
    """None where the value makes no sense for the design."""
    keeps_choice: bool | None
    """None where that would take a simulation to tell."""


class Bracket:
    """The furthest trial known to keep the choice, and the nearest known not to."""

    def __init__(self, trial_at: Callable[[float], Trial], near: Trial, far: Trial) -> None:
        self._trial_at, self.near, self.far = trial_at, near, far

    def turning_factor(self) -> float | None:
        """The first past the turn, by halving; None if the formulas end before it."""
        near, far = self.near.factor, self.far.factor
        self._close_in(abs(math.log(far / near)) / 2**_HALVINGS)
        for step in range(_HALVINGS):
            if self.far.keeps_choice is None and step >= _HALVINGS_TO_THE_EDGE:
                break
            middle = math.sqrt(near * far)
            near, far = (middle, far) if self._keeps_choice(middle) else (near, middle)
        return None if self.far.keeps_choice is None else far

    def _keeps_choice(self, factor: float) -> bool:
        """A trial is made only where those before it do not tell."""
        share = (factor - self.near.factor) / (self.far.factor - self.near.factor)
        if not 0 < share < 1:
            return share <= 0
        if (trial := self._trial_at(factor)).keeps_choice:
            self.near = trial
        else:
            self.far = trial
        return bool(trial.keeps_choice)

    def _close_in(self, tolerance: float) -> None:
        """Secant steps on the deciding margin, which spare most of the trials of halving."""
        if (margin := _deciding_margin(self.near, self.far)) is None:
            return
        before, last = self.near, self.far
        for _ in range(_SECANT_STEPS):
            if before.standings is None or last.standings is None or before is last:
                return
            rise = margin(last.standings) - margin(before.standings)
            if not (rise and math.isfinite(rise)):
                return
            step = margin(last.standings) / rise * (before.factor / last.factor - 1)
            # Once it has settled, a step across the turn closes the bracket from the other side.
            if is_settled := abs(step) < tolerance / 8:
                other = self.far if last.keeps_choice else self.near
                step = math.copysign(tolerance / 4, other.factor - last.factor)
            ends = self.near, self.far
            kept = self._keeps_choice(last.factor * (1 + step))
            if is_settled or (self.near is ends[0] and self.far is ends[1]):
                return
            before, last = last, self.near if kept else self.far


def crossed_limit(near: Trial, far: Trial) -> tuple[int, int] | None:
    """The alternative and the check whose verdict differs, among those chosen on either side."""
    if near.standings is None or far.standings is None:
        return None
    for row in _chosen(near.standings) + _chosen(far.standings):
        both = zip(near.standings[row].checks, far.standings[row].checks, strict=True)
        for column, (before, after) in enumerate(both):
            if before.met != after.met:
                return row, column
    return None


def _chosen(standings: list[Standing]) -> list[int]:
    best = choice_among(standings).best[:1]
    return [row for row, each in enumerate(standings) if each.name in best]


def _deciding_margin(near: Trial, far: Trial) -> Callable[[list[Standing]], float] | None:
    """The margin on a limit that is crossed, or else one alternative's lead over the other."""
    if near.standings is None or far.standings is None or far.keeps_choice is None:
        return None
    if (crossed := crossed_limit(near, far)) is not None:
        return lambda standings: standings[crossed[0]].checks[crossed[1]].margin
    if len(rows := _chosen(near.standings) + _chosen(far.standings)) < 2:
        return None

    def lead(standings: list[Standing]) -> float:
        first, second = (standings[row] for row in rows)
        merits = [each.merit.value if each.merit else 1.0 for each in (first, second)]
        return merits[0] * (second.cost or 1.0) - merits[1] * (first.cost or 1.0)

    return lead
