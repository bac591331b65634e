"""The least that a formula can be while its variables lie in ranges (interval arithmetic)."""

import operator
from collections.abc import Mapping

import numpy as np

from allocate.arrays import Floats
from allocate.model.values.formula import Formula, Term

Range = tuple[Floats, Floats]


def least_value(formula: Formula, ranges: Mapping[str, Range]) -> Floats:
    """Never above the true least, for a formula that is never negative."""
    with np.errstate(all="ignore"):
        low = _range(formula.term, ranges)[0]
    return np.where(low > 0, low * (1 - 1e-14), 0.0)


def _range(term: Term, ranges: Mapping[str, Range]) -> Range:
    """NaN at both ends where nothing is known."""
    if isinstance(term, str):
        return ranges[term]
    if not isinstance(term, tuple):
        return np.array(term), np.array(term)
    action, *operands = term
    if action is operator.sub and operands == [1, "R"]:
        return ranges["1 - R"]
    apply = getattr(np, action) if isinstance(action, str) else action
    first, *second = (_range(operand, ranges) for operand in operands)
    # Each operation is monotone in each operand, away from 0, so its extremes are at the corners.
    if second:
        corners = np.array(np.broadcast_arrays(*(apply(a, b) for a in first for b in second[0])))
    else:
        corners = np.array([apply(end) for end in first])
    if action is operator.truediv:
        corners = np.where((second[0][0] <= 0) & (second[0][1] >= 0), np.nan, corners)
    low, high = corners.min(axis=0), corners.max(axis=0)
    if action is operator.pow:
        (least, most), (power, top_power) = first, second[0]
        unknown = (least < 0) & ((power != top_power) | ((most >= 0) & (power < 0)))
        low = np.where((least < 0) & (most > 0), np.minimum(low, 0), low)
        low, high = np.where(unknown, np.nan, low), np.where(unknown, np.nan, high)
    return low, high
