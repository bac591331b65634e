"""At what age should each part be replaced, and does its preventive task pay?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from allocate.errors import StudyError, did_you_mean, quoted
from allocate.facility.replacement.downtime import Downtime
from allocate.facility.replacement.parts import Part, parts_of
from allocate.facility.replacement.plan import Plan, best_plan
from allocate.facility.replacement.search import GAP
from allocate.model.design import Design
from allocate.model.distributions.renewal import expected_failures
from allocate.result import Columns, Result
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
    _plan: Plan

    def _columns(self) -> Columns:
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
    to_failure = Plan(parts, Downtime(design, parts), [None] * len(parts))
    separate = best_plan(to_failure)
    plan = best_plan(to_failure, sharing) if sharing else separate
    rows = [_row(plan, at, separate.intervals[at]) for at in range(len(parts))]
    units, hours = design.fleet.units, design.fleet.hours_per_year
    yearly = units * hours if isinstance(units, float) and isinstance(hours, float) else None
    return Replacement(
        title=design.title,
        diagnostics=(
            *design.warnings,
            *(f"Left out {each}." for each in reasons),
            *warnings,
            *_warnings(design, plan, rows),
        ),
        cost_rate=plan.cost_rate,
        run_to_failure_cost_rate=to_failure.cost_rate,
        saving=_saving(plan.cost_rate, to_failure.cost_rate),
        saving_per_year=None
        if yearly is None
        else (to_failure.cost_rate - plan.cost_rate) * yearly,
        shared_interval=plan.shared_interval,
        separate_cost_rate=separate.cost_rate,
        currency=design.economics.currency if design.economics else None,
        _rows=rows,
        _plan=plan,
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


def _saving(cost: float, to_failure: float) -> float:
    return 1 - cost / to_failure if to_failure else 0.0


def _row(plan: Plan, at: int, own_interval: float | None) -> Row:
    part, interval = plan.parts[at], plan.intervals[at]
    renewal, task = part.renewal, _stated_task(part)
    direct, failures = np.array([plan.rates[at], renewal.at(None), task or (0.0, 0.0)]).T
    cost, to_failure, with_task = plan.with_downtime(at, direct, failures).tolist()
    unplanned = renewal.unplanned + plan.downtime_per_failure(at)
    return {
        "name": part.name,
        "quantity": part.quantity,
        "advice": REPLACE if interval else RUN_TO_FAILURE,
        "reason": None if interval else _why_not(part, unplanned, own_interval),
        "interval": interval,
        "age": interval and interval * renewal.duty,
        "cost_rate": cost,
        "run_to_failure_cost_rate": to_failure,
        "saving": _saving(cost, to_failure),
        "unreliability": float(renewal.failed(np.array(interval))) if interval else None,
        "failure_rate": float(failures[0]),
        "run_to_failure_failure_rate": float(failures[1]),
        "planned_cost": renewal.planned if part.has_planned_cost else None,
        "unplanned_cost": unplanned,
        "task_interval": part.stated_interval,
        "task_cost_rate": with_task if task else None,
        "task_failure_rate": task[1] if task else None,
        "task_pays": with_task < to_failure * (1 - GAP) if task else None,
    }


def _why_not(part: Part, unplanned: float, own_interval: float | None) -> str:
    if own_interval is not None:
        return "it gains only at an interval of its own"
    if part.is_memoryless:
        return "its failure rate is constant, so a new one is no better"
    if part.renewal.planned >= unplanned:
        return "a planned replacement costs as much as a failure, or more"
    return "it wears out too little, if at all, to repay a planned replacement"


def _stated_task(part: Part) -> tuple[float, float] | None:
    """The cost and the failures per hour under the preventive task as the study states it."""
    renewal, interval = part.renewal, part.stated_interval
    if interval is None:
        return None
    if part.by_age:
        return renewal.at(interval)
    # On a fixed schedule, even a part that was fitted yesterday is replaced.
    failures = 1 / renewal.mean_life
    if not part.is_memoryless:
        wear = np.array([interval * renewal.duty])
        failures = float(expected_failures(renewal.life, wear)[0]) / interval
    return renewal.planned / interval + renewal.unplanned * failures, failures


def _warnings(design: Design, plan: Plan, rows: list[Row]) -> Iterator[str]:
    yield from plan.downtime.warnings
    ages = {row["name"]: row["age"] for row in rows if row["age"]}
    if overdue := [name for name, age in ages.items() if design.components[name].age >= age]:
        yield f"The stated age of {quoted(overdue)} is already past the one advised: replace now."
    if not plan.is_settled:
        yield (
            "The intervals of redundant parts depend on one another, and did not settle. These "
            "are the cheapest found; replacing only some of the units may cost less."
        )
