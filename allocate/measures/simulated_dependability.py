"""Dependability where no formula gives it: with redundancy, only the system's downtime counts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from allocate.arrays import Chances
from allocate.errors import StudyError
from allocate.measures.dependability import Dependability, expected_in_mission
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.model.design import Design

# Unasked, a simulation is run only where it is quick and would see some missions fail.
_MOST_EVENTS = 100
_LEAST_UNRELIABILITY = 1e-4
_FEWEST_MISSIONS = 10_000


def redundant_dependability(
    design: Design, reliability: Chances, options: Mapping[str, Any], *, asked: bool
) -> Dependability:
    """The simulated figure; or reliability, as a lower bound, where that is the better known."""
    working, failed = map(float, reliability)
    bound = Dependability(working, failed, is_lower_bound=failed > 0)
    if failed == 0 or not (asked or _is_worth_simulating(design, failed)):
        return bound
    try:
        found = simulated_dependability(design, options)
    except StudyError:
        if asked:
            raise
        return bound
    assert found.interval is not None
    if found.failed >= failed:
        return bound
    low, high = found.interval
    return replace(found, interval=(low, min(high, failed)))


def simulated_dependability(design: Design, options: Mapping[str, Any]) -> Dependability:
    from allocate.simulation.service import simulate_dependability

    # A count that suits histories of many years is far too small for single missions.
    if (settings := design.simulation) and (settings.histories or 0) < _FEWEST_MISSIONS:
        settings = settings.model_copy(update={"histories": None})
        design = design.model_copy(update={"simulation": settings})
    found = simulate_dependability(design, **options)
    interval = 1 - found.high, 1 - found.low
    if found.mean == 1 and found.low < 1:
        # No mission was lost, which bounds the chance but does not estimate it.
        return Dependability(found.low, interval[1], is_lower_bound=True, interval=interval)
    return Dependability(found.mean, 1 - found.mean, interval=interval)


def _is_worth_simulating(design: Design, unreliability: float) -> bool:
    parts = design.components.values()
    if design.mission is None or unreliability < _LEAST_UNRELIABILITY or len(parts) > _MOST_EVENTS:
        return False
    if simulation_only_warning(design) or all(part.mean_repair_time is None for part in parts):
        return False
    timed = (part for part in parts if part.fixed_chances or part.lifetime)
    events = sum(part.quantity * (1 + expected_in_mission(part, design.mission)) for part in timed)
    return events <= _MOST_EVENTS
