"""The feasibility cost of Mettas (2000), and how far a component improves at a given price.

    C(R) = w·exp(z),   z = (1 − f)·(R − R_today) / (R_ceiling − R)

The exponent z, called effort here, is the working variable, for C itself soon overflows a float.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import wrightomega

from allocate.arrays import Chances, Floats


@dataclass(frozen=True)
class FeasibilityCosts:
    """One row for each component that has room to improve."""

    today: Chances
    floor: Floats
    """The unreliability at the ceiling."""
    room: Floats
    """The ceiling less today's reliability."""
    difficulty: Floats
    """1 − f."""
    weight: Floats

    @cached_property
    def threshold(self) -> Floats:
        """The log of today's marginal cost: below this price a component stays as it is."""
        return np.asarray(np.log(self.weight) + np.log(self.difficulty) - np.log(self.room))

    def effort(self, surplus: Floats) -> Floats:
        """The effort at which the log of marginal cost lies `surplus` above its threshold.

        With k the difficulty and Z = z + k, that is Z + 2·ln Z = surplus + k + 2·ln k.
        """
        moves = surplus > 0
        k = self.difficulty[moves]
        effort = np.zeros_like(surplus)
        effort[moves] = np.maximum(2 * wrightomega((surplus[moves] + k) / 2 + np.log(k / 2)) - k, 0)
        return effort

    def chances(self, effort: Floats) -> Chances:
        gained = self.room * (effort / (effort + self.difficulty))
        failed = np.where(effort > 0, self.floor + self.room_left(effort), self.today.failed)
        working = np.where((effort > 0) & (failed < 0.5), 1 - failed, self.today.working + gained)
        return Chances(working, np.minimum(failed, self.today.failed))

    def room_left(self, effort: Floats) -> Floats:
        return self.room * (self.difficulty / (effort + self.difficulty))

    def stiffness(self, effort: Floats) -> Floats:
        """The rise in the log of the price that shrinks the room left by a factor of e."""
        return effort + self.difficulty + 2

    def log_added(self, effort: Floats) -> Floats:
        """ln(w·(C − 1))."""
        with np.errstate(divide="ignore"):
            return np.log(self.weight) + effort + np.log(-np.expm1(-effort))

    def shares(self, effort: Floats, log_value: Floats) -> Floats:
        """Each share of the added cost, given the log prices less any common constant.

        The efforts can be too large for their differences to be held; the prices still hold them.
        """
        k = self.difficulty
        with np.errstate(divide="ignore"):
            log_cost = log_value + np.log(self.room) + np.log(k) - 2 * np.log(effort + k)
            log_added = log_cost + np.log(-np.expm1(-effort))
        relative = np.exp(log_added - log_added.max()) if effort.any() else effort
        return np.asarray(relative / (relative.sum() or 1.0))
