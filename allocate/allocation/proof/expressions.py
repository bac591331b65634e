"""The system equation as Pyomo constraints."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

from allocate.system.equation import Equation


class Failing(NamedTuple):
    """A chance of failing, as a number or a Pyomo expression, and the range that it lies in."""

    value: Any
    low: float
    high: float


def failing_expression(block: Any, equation: Equation, items: Sequence[Failing]) -> Failing:
    """The system's chance of failing, from each item's.

    Adds `step` variables and `steps` constraints to the block. Each variable is a share of its
    own upper bound, so that a solver's absolute tolerances do not swamp a tiny probability.
    """
    import pyomo.environ as pyomo

    block.step = pyomo.VarList()
    block.steps = pyomo.ConstraintList()
    slots = [Failing(1.0, 1.0, 1.0), Failing(0.0, 0.0, 0.0), *items]
    columns = (equation.condition, equation.if_working, equation.if_failed)
    for choice in zip(*(column.tolist() for column in columns), strict=True):
        parts = [slots[slot] for slot in choice]
        corners = [either(*corner) for corner in product(*(part[1:] for part in parts))]
        low, high = min(corners), max(corners)
        if low == high:
            slots.append(Failing(low, low, high))
        elif choice[1:] == (1, 0):
            slots.append(parts[0])
        else:
            share = block.step.add()
            share.bounds = (low / high, 1.0)
            step = either(*(part.value for part in parts)) / high
            if (now := pyomo.value(step, exception=False)) is not None:
                share.value = min(max(now, low / high), 1.0)
            block.steps.add(share == step)
            slots.append(Failing(high * share, low, high))
    return slots[equation.output]


def either(failed: Any, if_working: Any, if_failed: Any) -> Any:
    return (1 - failed) * if_working + failed * if_failed
