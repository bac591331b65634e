"""The copies in hand keep their age, and those that are added are new."""

from collections.abc import Container

import numpy as np

from allocate.arrays import Chances, Ints
from allocate.model.component import Component
from allocate.operation.units import ages
from allocate.system.copies import Copies


def differs_from_new(component: Component) -> bool:
    return bool(component.age) and ages(component)


def as_new(component: Component) -> Component:
    return component.model_copy(update={"age": 0.0})


def line_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "'"
    return name


def chances_with_added(
    used: Chances, in_hand: int, new: Chances, added: Ints, needed: int
) -> Chances:
    """That `needed` copies work, summed over how many of those in hand do."""
    from scipy.special import gammaln, xlogy

    # With fewer than this of those in hand, no number of the added copies is enough.
    fewest = max(0, needed - int(added.max(initial=0)))
    up = np.arange(fewest, needed)
    ways = gammaln(in_hand + 1) - gammaln(up + 1) - gammaln(in_hand - up + 1)
    exactly = np.exp(ways + xlogy(up, used.working) + xlogy(in_hand - up, used.failed))
    quantity, short = (each.ravel() for each in np.meshgrid(added, needed - up, indexing="ij"))
    rest = np.reshape(_at_least(short, quantity, new), (2, len(added), len(up))) @ exactly
    alone = _at_least(np.array([needed, max(fewest, 1)]), np.full(2, in_hand), used)
    return Chances(rest[0] + alone.working[0], rest[1] + (alone.failed[1] if fewest else 0.0))


def _at_least(needed: Ints, quantity: Ints, unit: Chances) -> Chances:
    units = Chances(*(np.full(len(needed), side) for side in unit))
    working, failed = Copies(np.maximum(quantity, needed), needed).differentiate(units)[0]
    return Chances(
        np.where(quantity < needed, 0.0, working), np.where(quantity < needed, 1.0, failed)
    )
