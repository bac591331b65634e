"""A measure's value with how it was got, and the one function that judges it against a limit."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

from allocate.arrays import Chances
from allocate.model.keys.decision import Side
from allocate.model.values.units import complement
from allocate.system.undefined import UndefinedError

ComputedBy = Literal["formula", "simulation", "stated"]

ROUNDING = 1e-12
_complement_of_limit = lru_cache(complement)


class WithheldError(UndefinedError):
    """The study defines the measure, but no formula covers it and it was not simulated."""


class MeasureValue(NamedTuple):
    value: float
    complement: float | None = None
    """1 − value to full precision, for a probability."""
    computed_by: ComputedBy = "formula"
    interval: tuple[float, float] | None = None
    """The confidence interval of a simulated figure."""
    bound: Literal["lower", "upper"] | None = None
    """Set where the value only bounds the measure."""

    @classmethod
    def of(cls, chances: Chances) -> "MeasureValue":
        return cls(float(chances.working), float(chances.failed))

    @property
    def is_stated(self) -> bool:
        return self.computed_by == "stated"

    @property
    def is_lower_bound(self) -> bool:
        return self.bound == "lower"

    @property
    def span(self) -> tuple[float, float]:
        """The least and the most that the measure may be."""
        if self.interval is not None:
            return self.interval
        most = math.inf if self.complement is None else 1.0
        ends = {
            None: (self.value, self.value),
            "lower": (self.value, most),
            "upper": (0.0, self.value),
        }
        return ends[self.bound]

    def opposite(self) -> "MeasureValue":
        """Unreliability from reliability, and so on."""
        assert self.complement is not None
        interval = self.interval and (1 - self.interval[1], 1 - self.interval[0])
        bound = self.bound and ("upper" if self.is_lower_bound else "lower")
        return MeasureValue(self.complement, self.value, self.computed_by, interval, bound)


class Check(NamedTuple):
    """One limit on one measure."""

    measure: str
    side: Side
    limit: float
    reading: MeasureValue | None
    """None where the figure is withheld."""
    margin: float
    """Negative for a shortfall, and NaN without a figure."""
    met: bool | None
    """None where it is undecided: the figure is withheld, or the limit lies within its span."""


def judge(
    measure: str, side: Side, limit: float, found: MeasureValue | None, rounding: float = ROUNDING
) -> Check:
    """A value equal to the limit, to within the share `rounding`, meets it."""
    if found is None:
        return Check(measure, side, limit, None, math.nan, None)
    above, below = found.value, limit
    # Near 1 the complements hold the digits.
    if found.complement is not None and limit > 0.5:
        above, below = _complement_of_limit(limit), found.complement
    excess = 0.0 if math.isclose(above, below, rel_tol=rounding) else above - below
    margin = (excess if side == "min" else -excess) + 0.0
    met: bool | None = margin >= 0
    if found.interval or found.bound:
        low, high = found.span
        is_open = low < limit <= high if side == "min" else low <= limit < high
        met = None if is_open and low < high else met
    return Check(measure, side, limit, found, margin, met)
