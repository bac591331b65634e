"""At what age should each part be replaced, and does its preventive task pay?"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from allocate.effectiveness.renewal import expected_failures
from allocate.errors import StudyError, did_you_mean, quoted
from allocate.facility.replacement.parts import Part, parts_of
from allocate.facility.replacement.search import GAP, Renewal, own_interval, shared_interval
from allocate.model.design import Design
from allocate.result import Result
from allocate.study import StudyArgument, as_study, design_of

Row = dict[str, Any]

REPLACE, RUN_TO_FAILURE = "replace", "run to failure"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Replacement(Result):
    """Rates are per operating hour: in `table` for one unit, and here for all of one system."""

    _view = "replacement"

    cost_rate: float
    run_to_failure_cost_rate: float
    saving: float
    """The share of the cost of running to failure that the advice saves."""
    saving_per_year: float | None
    """For the whole fleet; None if its size or hours change from year to year."""
    shared_interval: float | None
    separate_cost_rate: float
    """With each part at its own best interval."""
    currency: str | None
    _rows: Sequence[Row]
    _parts: Sequence[Part]

    def _columns(self) -> Mapping[str, Any]:
        return {key: [row[key] for row in self._rows] for key in self._rows[0]}

    def _facts(self) -> dict[str, Any]:
        return {
            "cost_rate": self.cost_rate,
            "run_to_failure_cost_rate": self.run_to_failure_cost_rate,
            "saving": self.saving,
            "saving_per_year": self.saving_per_year,
            "shared_interval": self.shared_interval,
            "separate_cost_rate": self.separate_cost_rate,
            "currency": self.currency,
            "components": self._rows,
        }


def replacement(
    study: StudyArgument, *, alternative: str | None = None, shared: bool | Sequence[str] = False
) -> Replacement:
    """The age at which to replace each part for the least cost per hour, or to run it to failure.

    `shared` asks for one interval for all the parts, or for those that it names.
    """
    study = as_study(study)
    design = design_of(study, alternative=alternative)
    parts, left_out, warnings = parts_of(design)
    reasons = [f"{quoted(names)}: {reason}" for reason, names in left_out.items()]
    if not parts:
        advice = "; ".join(reasons) or 'see "allocate example replacement"'
        raise design.error((), f"has no part whose replacement can be judged. {advice}.")
    sharing = _sharing(design, parts, shared)
    counts = Counter[Renewal]()
    for part in parts:
        if part.name in sharing and not part.is_memoryless:
            counts[part.renewal] += part.quantity
    common = shared_interval(counts)
    alone = [
        _row(part, None if part.is_memoryless else own_interval(part.renewal)) for part in parts
    ]
    rows = [
        _moved(part, row, common) if part.name in sharing else row
        for part, row in zip(parts, alone, strict=True)
    ]
    cost, to_failure = _total(rows, "cost_rate"), _total(rows, "run_to_failure_cost_rate")
    units, hours = design.fleet.units, design.fleet.hours_per_year
    yearly = units * hours if isinstance(units, float) and isinstance(hours, float) else None
    return Replacement(
        title=design.title,
        warnings=(*design.warnings, *(f"Left out {each}." for each in reasons), *warnings),
        cost_rate=cost,
        run_to_failure_cost_rate=to_failure,
        saving=_saving(cost, to_failure),
        saving_per_year=None if yearly is None else (to_failure - cost) * yearly,
        shared_interval=common,
        separate_cost_rate=_total(alone, "cost_rate"),
        currency=design.economics.currency if design.economics else None,
        _rows=[row | _stated_task(part) for part, row in zip(parts, rows, strict=True)],
        _parts=parts,
    )


def _sharing(design: Design, parts: list[Part], shared: bool | Sequence[str]) -> set[str]:
    judged = {part.name for part in parts}
    if isinstance(shared, bool):
        return judged if shared else set()
    names = [shared] if isinstance(shared, str) else shared
    for name in names:
        if name not in design.components:
            hint = did_you_mean(name, design.components)
            raise StudyError(f'shared names "{name}", which is not a component.{hint}')
    return judged.intersection(names)


def _total(rows: list[Row], key: str) -> float:
    return math.fsum(row["quantity"] * row[key] for row in rows)


def _saving(cost: float, to_failure: float) -> float:
    return 1 - cost / to_failure if to_failure else 0.0


def _moved(part: Part, alone: Row, common: float | None) -> Row:
    if alone["interval"] is None:
        return alone
    if common is not None and part.renewal.gains_at(common):
        return _row(part, common)
    return _row(part, None) | {"reason": "it gains only at an interval of its own"}


def _row(part: Part, interval: float | None) -> Row:
    renewal = part.renewal
    to_failure = renewal.run_to_failure
    cost, failures = renewal.at(interval) if interval else (to_failure, 1 / renewal.mean_life)
    return {
        "name": part.name,
        "quantity": part.quantity,
        "advice": REPLACE if interval else RUN_TO_FAILURE,
        "reason": None if interval else _why_not(part),
        "interval": interval,
        "age": interval and interval * renewal.duty,
        "cost_rate": cost,
        "run_to_failure_cost_rate": to_failure,
        "saving": _saving(cost, to_failure),
        "unreliability": float(renewal.failed(np.array(interval))) if interval else None,
        "failure_rate": failures,
        "run_to_failure_failure_rate": 1 / renewal.mean_life,
        "planned_cost": renewal.planned if part.has_planned_cost else None,
        "unplanned_cost": renewal.unplanned,
    }


def _why_not(part: Part) -> str:
    if part.is_memoryless:
        return "its failure rate is constant, so a new one is no better"
    if part.renewal.planned >= part.renewal.unplanned:
        return "a planned replacement costs as much as a failure, or more"
    return "it wears out too little, if at all, to repay a planned replacement"


def _stated_task(part: Part) -> Row:
    """The preventive task as the study states it, against running to failure."""
    renewal, interval = part.renewal, part.stated_interval
    cost = failures = pays = None
    if interval is not None:
        if part.by_age:
            cost, failures = renewal.at(interval)
        else:
            # On a fixed schedule, even a part that was fitted yesterday is replaced.
            failures = 1 / renewal.mean_life
            if not part.is_memoryless:
                wear = np.array([interval * renewal.duty])
                failures = float(expected_failures(renewal.life, wear)[0]) / interval
            cost = renewal.planned / interval + renewal.unplanned * failures
        pays = cost < renewal.run_to_failure * (1 - GAP)
    return {
        "task_interval": interval,
        "task_cost_rate": cost,
        "task_failure_rate": failures,
        "task_pays": pays,
    }
