"""Targets written back into the study that they came from."""

import math
from collections.abc import Mapping
from typing import Any

from allocate.allocation.problem.lives import restated
from allocate.errors import StudyError
from allocate.model.base import Model
from allocate.model.component import Component
from allocate.model.design import Design
from allocate.model.raw.merging import merged
from allocate.study import Study, design_of

IMPROVEMENT = "Reliability improvement"


def improved_study(
    study: Study, design: Design, columns: Mapping[str, Any], added_cost: float, label: str
) -> Study:
    """A study with alternatives or costs gains an alternative; any other is changed in place."""
    data = study.to_dict()
    changes: dict[str, Any] = {"components": {}, **asked_for(study, design)}
    for row, (name, component) in enumerate(design.components.items()):
        figures = {key: float(column[row]) for key, column in columns.items() if key != "name"}
        if keys := _life_keys(component, figures) | _repair_keys(component, figures):
            changes["components"][name] = keys
    if design.economics is not None and abs(added_cost) > 0:
        if not math.isfinite(added_cost):
            raise StudyError("These targets cannot be saved as a design: their cost is infinite.")
        line = {"category": IMPROVEMENT, "amount": added_cost, "year": 0, "investment": True}
        changes["costs"] = {_unused(IMPROVEMENT, design.costs): line}
    if not study.alternatives and not design.costs:
        return Study(**merged(data, changes))
    alternatives = data["alternatives"] = data.get("alternatives") or {"Today": {}}
    origin = design.source.alternative
    name = _unused(f"{origin}, {label}" if origin else label.capitalize(), alternatives)
    alternatives[name] = merged(own_overrides(data, design), changes)
    return Study(**data)


def asked_for(study: Study, design: Design) -> dict[str, Any]:
    """The mission and the goal, where the call gave others than the study's."""
    stated = design_of(
        study, alternative=design.source.alternative, with_options=True, with_blanks=True
    )
    return {
        key: _parameters(getattr(design, key))
        for key in ("mission", "goal")
        if getattr(design, key) != getattr(stated, key)
    }


def own_overrides(data: Mapping[str, Any], design: Design) -> dict[str, Any]:
    """What the design's alternative changes in the study's data."""
    alternatives = {str(name): each for name, each in (data.get("alternatives") or {}).items()}
    return (design.source.alternative and alternatives.get(design.source.alternative)) or {}


def _unused(name: str, taken: Mapping[str, Any]) -> str:
    choices = (name, *(f"{name} {count}" for count in range(2, len(taken) + 3)))
    return next(choice for choice in choices if choice not in taken)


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
    return {"life": _parameters(restated(component.life, life))}


def _repair_keys(component: Component, figures: dict[str, float]) -> dict[str, Any]:
    if not _differs(figures, "mttr"):
        return {}
    if component.repair is None:
        return {"mttr": figures["target_mttr"]}
    repair = component.repair.distribution.with_mean(figures["target_mttr"])
    if repair.scale_time <= 0:
        return {"mttr": figures["target_mttr"]}
    return {"repair": _parameters(restated(component.repair, repair))}


def _parameters(value: Any) -> Any:
    if isinstance(value, float):
        return float(value)
    if isinstance(value, tuple | list):
        return [_parameters(each) for each in value]
    if not isinstance(value, Model):
        return value
    stated = [key for key in type(value).model_fields if key in value.model_fields_set]
    return {key: _parameters(each) for key in stated if (each := getattr(value, key)) is not None}
