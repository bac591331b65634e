"""Whether a pool may run out, which would add waits and orders that the formulas do not count."""

import math
from collections import defaultdict
from collections.abc import Iterator

from allocate.facility.replacement.plan import Plan
from allocate.facility.replacement.scope import Scope, works_of
from allocate.model.design import Design
from allocate.model.values.units import HOURS_PER_YEAR
from allocate.operation.fleet import utilization
from allocate.operation.units import mean_of, tasks_of
from allocate.operation.work import task_rate
from allocate.system.availability import failure_rates
from allocate.system.lowering import installed_counts

# Stock-outs are left out below this share of the requests, and this share of a repair's time.
_RARELY, _LITTLE = 1e-3, 0.01


def short_of_stock(scope: Scope, plan: Plan) -> Iterator[str]:
    """The components whose costs or downtime a stock-out could change."""
    design = scope.design
    if not design.pools:
        return
    shortages = {
        name: _shortage(design, name, rate) for name, rate in _demands(design, plan).items()
    }
    for name, component in design.components.items():
        for work in works_of(component):
            if work.pool is None:
                continue
            (chance, wait), emergency = shortages[work.pool], design.pools[work.pool].emergency
            is_paid = any(design.crews[crew].cost_per_hour for crew in work.crews)
            is_long = chance * wait > _LITTLE * (component.mean_repair_time or 0.0)
            if (is_long and (is_paid or scope.costs_downtime(name))) or (
                chance > _RARELY and emergency and emergency.cost
            ):
                yield name


def _demands(design: Design, plan: Plan) -> dict[str, float]:
    """At most, per calendar hour: as if the advised and the stated work were both done."""
    use, counts = utilization(design), installed_counts(design)
    failures = dict(zip(design.components, failure_rates(design).tolist(), strict=True))
    demands: dict[str, float] = defaultdict(float)
    for part, (_, _, replacements) in zip(plan.parts, plan.rates.tolist(), strict=True):
        failures[part.name] = max(failures[part.name], 1 / part.renewal.mean_life)
        if part.task and part.task.pool:
            demands[part.task.pool] += part.quantity * replacements * use
    for name, component in design.components.items():
        if component.corrective and component.corrective.pool:
            demands[component.corrective.pool] += counts[name] * failures[name] * use
        for _, task in tasks_of(component):
            if task.pool:
                demands[task.pool] += counts[name] * task_rate(component, task, use)
    return demands


def _shortage(design: Design, name: str, demand: float) -> tuple[float, float]:
    """The chance that a request finds no part, and the longest that it would then wait."""
    from scipy.special import pdtrc

    pool = design.pools[name]
    simulated = design.simulation.duration if design.simulation else None
    years = design.economics.years if design.economics else 1
    covers = [(pool.stock, max(years * HOURS_PER_YEAR, simulated or 0.0))]
    if pool.reorder:
        covers.append((min(pool.reorder.level + 1, pool.stock), mean_of(pool.reorder.lead_time)))
    if pool.restock:
        covers.append((min(pool.restock.quantity, pool.stock), pool.restock.every))
    longest = mean_of(pool.emergency.lead_time) if pool.emergency else math.inf
    shortages = [
        (
            float(pdtrc(parts - 1, demand * time)) if parts and demand >= 0 else 1.0,
            min(time, longest),
        )
        for parts, time in covers
    ]
    return min(shortages, key=math.prod)
