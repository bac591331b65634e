"""What a count of failures says of a failure rate, or of a chance of failing."""

import math
from dataclasses import dataclass

import numpy as np

from allocate.arrays import Floats


@dataclass(frozen=True)
class Failures:
    """Failures in so many hours or trials, and what they say of the rate or chance of failing."""

    count: int
    hours: float | None = None
    trials: int | None = None

    @property
    def family(self) -> str:
        return "beta" if self.trials else "gamma"

    @property
    def estimate(self) -> float:
        """With no failure, the bound at 50% confidence: a record cannot show perfection."""
        size = self.trials or self.hours or math.nan
        if self.count:
            return self.count / size
        return -math.expm1(-math.log(2) / size) if self.trials else math.log(2) / size

    def quantile(self, shares: Floats | float) -> Floats:
        """The one-sided upper bound at each confidence: chi-square or Clopper-Pearson."""
        return self._inverse(self.count + 1, shares)

    def bounds(self, confidence: float) -> tuple[float, float]:
        """Two-sided, for a record that ends at a set time."""
        tail = (1 - confidence) / 2
        low = self._inverse(self.count, tail) if self.count else 0.0
        return float(low), float(self.quantile(1 - tail))

    def _inverse(self, count: int, shares: Floats | float) -> Floats:
        from scipy.special import betaincinv, gammaincinv

        if self.trials is None:
            return np.asarray(gammaincinv(count, shares) / self.hours)
        if count > self.trials:
            return np.ones_like(shares)
        return np.asarray(betaincinv(count, self.trials - count + 1, shares))
