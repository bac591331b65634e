"""Takes out the copies that gain nothing, or less than a float can hold."""

from collections import deque

import numpy as np

from allocate.allocation.redundancy.problem import HAZARD, Problem, hazard_of
from allocate.allocation.redundancy.record import Choice
from allocate.allocation.redundancy.search.menus import Listing
from allocate.arrays import Chances, Ints

_PRECISION = 1e-15
_MOST_TRIALS = 200


def without_waste(choice: Choice, problem: Problem, listings: list[Listing]) -> Choice:
    # A design that only just meets a goal has nothing to spare.
    spare = _PRECISION * float(hazard_of(choice.system)) * (problem.objective == HAZARD)
    lesser = _lesser_mixes(choice, problem, listings, spare * float(choice.system.working))
    if not lesser:
        return choice
    lines, counts = np.array(choice.lines), list(choice.counts)
    # Changes that are harmless alone may not be so together: then they are tried by halves.
    batches = deque([list(lesser)])
    for _ in range(_MOST_TRIALS):
        batch, trial = batches.popleft(), lines.copy()
        for at in batch:
            trial[:, at] = [side[lesser[at][0]] for side in listings[at].chances]
        hazard = hazard_of(problem.equation.evaluate(Chances(*trial)))
        if hazard <= hazard_of(choice.system) + spare * len(lesser):
            lines = trial
            for at in batch:
                counts[at] = listings[at].counts[lesser[at][0]]
        elif len(batch) > 1:
            batches += [batch[::2], batch[1::2]]
        elif len(rows := lesser[batch[0]]) > 1:
            lesser[batch[0]] = rows[1:]
            batches.append(batch)
        if not batches:
            break
    return Choice.of(problem, choice.positions, counts)


def _lesser_mixes(
    choice: Choice, problem: Problem, listings: list[Listing], unseen: float
) -> dict[int, Ints]:
    """Position to its rows, least first, that would each add at most `unseen` to failing."""
    birnbaum = problem.equation.differentiate(choice.lines)[1]
    sizes = np.array([len(each.counts) for each in listings])
    starts, owner = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    working, failed = np.hstack([each.chances for each in listings])
    loss = np.maximum(choice.lines.working[owner] - working, failed - choice.lines.failed[owner])
    fits = np.vstack([each.use for each in listings]) <= choice.use[owner]
    harmless = (loss * birnbaum[owner] <= unseen) & fits[:, problem.tracked].all(axis=1)
    lesser = {}
    for at in np.flatnonzero(np.bincount(owner[harmless]) > 1).tolist():
        listing, rows = listings[at], np.flatnonzero(harmless[starts[at] :][: sizes[at]])
        keys = [listing.chances.failed, listing.counts.sum(axis=1), *listing.use.T[::-1]]
        rows = rows[np.lexsort(np.array(keys)[:, rows])]
        if before := int((listing.counts[rows] == choice.counts[at]).all(axis=1).argmax()):
            lesser[at] = rows[:before]
    return lesser
