"""The distribution of an aging unit's failures in one mission, when each repair renews it."""

from functools import lru_cache

import numpy as np

from allocate.arrays import Floats
from allocate.model.component import Component
from allocate.model.distributions.distribution import Distribution
from allocate.operation.units import renewal_of

MOST_FAILURES = 200
_CELLS = 1024
_NEGLIGIBLE = 1e-40


def failure_counts(component: Component, mission: float, copies: int) -> Floats:
    """The chance of exactly 0, 1, 2, ... failures among the copies. The last entry is the rest."""
    life, duty = component.lifetime, component.duty_cycle
    assert life is not None
    renewal = renewal_of(component)
    if renewal is None or renewal.first >= mission:
        return _summed(_counts(life, mission * duty, component.age), copies)
    periods, rest = divmod(mission - renewal.first, renewal.interval)
    counts = _counts(life, renewal.first * duty, component.age)
    counts = added(counts, _summed(_counts(life, renewal.interval * duty, 0.0), int(periods)))
    return _summed(added(counts, _counts(life, rest * duty, 0.0)) if rest else counts, copies)


def added(first: Floats, second: Floats) -> Floats:
    """The distribution of the sum of two independent counts."""
    counts = np.convolve(first, second)
    tails = np.cumsum(counts[::-1])[::-1]
    last = min(int((tails > _NEGLIGIBLE).sum()), MOST_FAILURES, len(counts) - 1)
    return np.append(counts[:last], tails[last])


def _summed(counts: Floats, times: int) -> Floats:
    total = np.array([1.0, 0.0])
    while times:
        if times % 2:
            total = added(total, counts)
        counts, times = added(counts, counts), times // 2
    return total


@lru_cache(maxsize=1024)
def _counts(life: Distribution, wear: float, age: float) -> Floats:
    """P(N ≥ n) is the chance that n lives end within the wear, by convolution on a grid."""
    law, parameters = life.form
    times = np.linspace(0, wear, _CELLS + 1)
    with np.errstate(all="ignore"):
        first, later = (law.hazard_over(start, times, *parameters) for start in (age, 0.0))
    ended, lives = -np.expm1(-first), np.diff(-np.expm1(-later), prepend=0.0)
    # A life that ends within a cell counts half at each of its edges.
    lives = np.append(lives[0], lives[1:] / 2) + np.append(lives[1:] / 2, 0.0)
    at_least = [float(ended[-1])]
    while at_least[-1] > _NEGLIGIBLE and len(at_least) < MOST_FAILURES:
        ended = np.convolve(ended, lives)[: _CELLS + 1]
        at_least.append(min(float(ended[-1]), at_least[-1]))
    return np.array([np.exp(-first[-1]), *-np.diff(at_least), at_least[-1]])
