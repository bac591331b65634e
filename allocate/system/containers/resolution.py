"""How finely a container of aging units is integrated.

It is chosen once, for today's lives, so that the reliability is smooth as they are improved.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from allocate.arrays import Floats
from allocate.model.distributions.inversion import FOREVER
from allocate.system.containers.integral import Mesh, TooMuchWorkError, Unfolding
from allocate.system.containers.rules import Rules
from allocate.system.containers.units import Item

_NODE_COUNTS = (9, 13, 17, 25, 37, 55, 83, 125, 187, 281)
_MOST_WORK = 250_000
_AMPLE_NODES, _COSTLY = 83, 10_000
_WANTED, _GOOD_ENOUGH, _WORST = 1e-10, 3e-7, 1e-2
# Away from the mission, the digits of a smaller unreliability are not worth more nodes.
_SMALL = 1e-9


class Resolution(NamedTuple):
    mesh: Mesh
    work: int
    error: float


def resolution_for(rules: Rules, items: Sequence[Item], mission: float | None) -> Resolution | None:
    """None if no mesh within the budget gives two digits."""
    lives = [life for item in items if 0 < (life := item.typical_life) < FOREVER] or [1.0]
    end = max(lives) * sum(unit.count for unit in rules.units) / rules.needed
    probes = np.array([mission or end, *np.geomspace(0.53 * min(lives), 0.37 * end, 4), 1.03 * end])
    best = _refined(rules, items, probes, split=False)
    if _GOOD_ENOUGH < best.error < np.inf:
        best = min(best, _refined(rules, items, probes, split=True), key=lambda each: each.error)
    return best if best.error <= _WORST else None


def _refined(rules: Rules, items: Sequence[Item], probes: Floats, *, split: bool) -> Resolution:
    """Adds nodes until the answer settles; the last change is the estimate of the error."""
    floors = np.array([1e-100] + [_SMALL] * (len(probes) - 1))
    best, earlier = Resolution(Mesh(0, split), 0, np.inf), np.full_like(probes, np.inf)
    for nodes in _NODE_COUNTS:
        unfolding = Unfolding(rules, items, probes, Mesh(nodes, split), _MOST_WORK)
        try:
            failed = unfolding.chances().failed
        except (TooMuchWorkError, RecursionError):
            break
        change = np.abs(failed - earlier) / np.maximum(failed, floors)
        error = float(np.where(np.isnan(change), np.inf, change).max())
        if unfolding.work > _COSTLY and error <= _GOOD_ENOUGH:
            return best._replace(error=error)
        best, earlier = Resolution(Mesh(nodes, split), int(unfolding.work), error), failed
        # Where nodes are cheap, spare ones keep the accuracy as the lives are improved.
        if error <= _WANTED and nodes >= _AMPLE_NODES:
            break
    return best
