"""The inverse of a function that never falls."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from allocate.arrays import Floats

FOREVER = 1e300


def first_reaching(
    function: Callable[[Floats], Floats], level: ArrayLike, latest: ArrayLike = FOREVER
) -> Floats:
    """The least time at which the function reaches each level; infinite if not by `latest`.

    Bisection on the bits of a float needs no starting guess, and copes with steps and plateaus.
    """
    levels, last = np.broadcast_arrays(np.asarray(level, float), np.asarray(latest, float))
    high = last.copy().view(np.int64)
    low = np.full_like(high, -1)
    while (high - low > 1).any():
        middle = np.asarray(np.maximum(low + (high - low) // 2, 0))
        reached = function(middle.view(np.float64)) >= levels
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(function(last) >= levels, high.view(np.float64), np.inf)
