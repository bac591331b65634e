"""Targets, as the keys of a study that state them."""

import math
from collections.abc import Mapping
from typing import Any

from allocate.allocation.problem.lives import restated
from allocate.allocation.saved_design import as_written, unused_name
from allocate.errors import StudyError
from allocate.model.component import Component
from allocate.model.design import Design
from allocate.result import records

IMPROVEMENT = "Reliability improvement"


def target_keys(design: Design, columns: Mapping[str, Any], added_cost: float) -> dict[str, Any]:
    """What the targets change in the design. Where it has costs, theirs becomes one more line."""
    changes: dict[str, Any] = {"components": {}}
    rows = records({key: column for key, column in columns.items() if key != "name"})
    for figures, (name, component) in zip(rows, design.components.items(), strict=True):
        if keys := _life_keys(component, figures) | _repair_keys(component, figures):
            changes["components"][name] = keys
    if design.goal is not None and (budget := design.goal.budget) and added_cost > 0:
        # What has been spent cannot be spent again.
        left = budget - added_cost
        changes["goal"] = {"budget": left if left > 1e-9 * budget else 0.0}
    if design.costs and abs(added_cost) > 0:
        if not math.isfinite(added_cost):
            raise StudyError("These targets cannot be saved as a design: their cost is infinite.")
        line = {"category": IMPROVEMENT, "amount": added_cost, "year": 0, "investment": True}
        changes["costs"] = {unused_name(IMPROVEMENT, design.costs): line}
    return changes


def _differs(figures: dict[str, float], key: str) -> bool:
    target = figures.get(f"target_{key}", math.nan)
    return not math.isnan(target) and target != figures[key]


def _life_keys(component: Component, figures: dict[str, float]) -> dict[str, Any]:
    if component.stated_availability is not None:
        changed = _differs(figures, "unavailability")
        return {"unavailability": figures["target_unavailability"]} if changed else {}
    if component.fixed_chances is not None:
        key = "unreliability" if figures["target_unreliability"] < 0.5 else "reliability"
        return {key: figures[f"target_{key}"]} if _differs(figures, key) else {}
    if not _differs(figures, "mtbf"):
        return {}
    if math.isinf(figures["target_mtbf"]):
        return {"failure_rate": 0.0}
    if component.life is None or component.constant_rate is not None:
        return {"mtbf": figures["target_mtbf"]}
    life = component.life.distribution.rescaled(figures["target_life_scale"])
    return {"life": as_written(restated(component.life, life))}


def _repair_keys(component: Component, figures: dict[str, float]) -> dict[str, Any]:
    if not _differs(figures, "mttr"):
        return {}
    if component.repair is None:
        return {"mttr": figures["target_mttr"]}
    repair = component.repair.distribution.with_mean(figures["target_mttr"])
    if repair.scale_time <= 0:
        return {"mttr": figures["target_mttr"]}
    return {"repair": as_written(restated(component.repair, repair))}
