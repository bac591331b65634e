"""Running statistics of any number of histories, in the memory of a few."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from allocate.arrays import Floats
from allocate.simulation.statistics.accounts import SUMMED, Books


class Moments(NamedTuple):
    """One entry for each column of an account."""

    histories: int
    mean: Floats
    squares: Floats
    """The sum of squared deviations from the mean."""
    least: Floats
    most: Floats

    @classmethod
    def of(cls, values: Floats) -> "Moments":
        mean = values.mean(axis=0)
        deviations = values - mean
        squares = np.einsum("ij,ij->j", deviations, deviations)
        return cls(len(values), mean, squares, values.min(axis=0), values.max(axis=0))

    def joined(self, other: "Moments") -> "Moments":
        histories, gap = self.histories + other.histories, other.mean - self.mean
        share = other.histories / histories
        return Moments(
            histories,
            self.mean + gap * share,
            self.squares + other.squares + gap**2 * self.histories * share,
            np.minimum(self.least, other.least),
            np.maximum(self.most, other.most),
        )

    @property
    def variance_of_mean(self) -> Floats:
        return self.squares / max(self.histories - 1, 1) / self.histories


@dataclass(frozen=True)
class Tally:
    histories: int
    moments: dict[str, Moments]
    sums: dict[str, Floats]

    @classmethod
    def of(cls, books: Books, histories: int) -> "Tally":
        moments = {name: Moments.of(each) for name, each in books.items() if name not in SUMMED}
        return cls(histories, moments, {name: books[name][0] for name in SUMMED if name in books})

    def of_account(self, name: str) -> Moments:
        """With no columns, if the study gives it nothing to count."""
        return self.moments.get(name) or Moments(self.histories, *np.empty((4, 0)))

    def joined(self, other: "Tally") -> "Tally":
        return Tally(
            self.histories + other.histories,
            {name: each.joined(other.moments[name]) for name, each in self.moments.items()},
            {name: each + other.sums[name] for name, each in self.sums.items()},
        )
