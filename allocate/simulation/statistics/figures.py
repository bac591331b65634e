"""From a tally of histories to the figures and tables of a result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allocate.simulation.planning.causes import CAUSE_WORDS, Cause
from allocate.simulation.planning.plan import Plan
from allocate.simulation.planning.review import possible_causes
from allocate.simulation.statistics import intervals
from allocate.simulation.statistics.accounts import COST_CATEGORIES, RATIOS
from allocate.simulation.statistics.intervals import Estimates, Ratio
from allocate.simulation.statistics.tally import Tally


@dataclass(frozen=True)
class Sheet:
    """A table whose rows have labels, and whose other cells are estimates."""

    key: str
    labels: Sequence[Any]
    columns: dict[str, Estimates]

    def taken(self, rows: Sequence[int]) -> "Sheet":
        columns = {name: each.taken(rows) for name, each in self.columns.items()}
        return Sheet(self.key, [self.labels[row] for row in rows], columns)

    def flat(self) -> dict[str, Any]:
        """Each estimate as three columns: x, x_low and x_high."""
        flat: dict[str, Any] = {self.key: list(self.labels)}
        for name, sides in self.columns.items():
            flat.update(zip((name, f"{name}_low", f"{name}_high"), sides, strict=True))
        return flat

    def records(self) -> list[dict[str, Any]]:
        cells = {name: np.transpose(sides).tolist() for name, sides in self.columns.items()}
        return [
            {self.key: label}
            | {name: dict(zip(Estimates._fields, cells[name][row], strict=True)) for name in cells}
            for row, label in enumerate(self.labels)
        ]


class Figures:
    """Where nothing in the study is random, every interval is a single point."""

    def __init__(self, plan: Plan, tally: Tally, confidence: float) -> None:
        self.plan, self.tally, self.confidence = plan, tally, confidence

    def hours(self, account: str, ceiling: ArrayLike | None = None) -> Estimates:
        return self.amount(account, self.plan.duration if ceiling is None else ceiling)

    def amount(
        self, account: str, ceiling: ArrayLike = np.inf, is_count: bool = False
    ) -> Estimates:
        moments = self.tally.moments[account]
        if not self.plan.is_random:
            return Estimates.exactly(moments.mean)
        return intervals.amounts(moments, self.confidence, ceiling, is_count=is_count)

    def count(self, account: str) -> Estimates:
        return self.amount(account, is_count=True)

    def time_share(self, account: str) -> Estimates:
        return Estimates(*(side / self.plan.duration for side in self.hours(account)))

    def proportion(self, histories: ArrayLike) -> Estimates:
        estimates = intervals.proportions(histories, self.tally.histories, self.confidence)
        return estimates.exact_where(not self.plan.is_random)

    def time_per_event(self, name: str, *, is_length: bool = False) -> Estimates:
        estimates = intervals.times_per_event(
            self._ratio(name), self.confidence, is_length=is_length
        )
        return estimates.exact_where(not self.plan.is_random)

    def share(self, name: str) -> Estimates:
        estimates = intervals.shares(self._ratio(name), self.confidence)
        return estimates.exact_where(not self.plan.is_random)

    def _ratio(self, name: str) -> Ratio:
        return Ratio(*(self.tally.moments[account] for account in (*RATIOS[name], name)))

    def system(self) -> dict[str, Estimates]:
        duration, failures = self.plan.duration, self.count("failures")
        unavailability = self.time_share("downtime")
        corrective = self.time_share("cause_downtime").taken([CAUSE_WORDS.index("corrective")])
        with np.errstate(divide="ignore"):
            mean, high, low = (duration / side for side in failures)
        return {
            "availability": unavailability.complement(),
            "unavailability": unavailability,
            "availability_without_planned_work": self.time_share("failure_downtime").complement(),
            "corrective_availability": corrective.complement(),
            "reliability": self.over_time().columns["reliability"].taken([-1]),
            "failures": failures,
            "outages": self.count("outages"),
            "downtime": self.hours("downtime"),
            "mtbf": self.time_per_event("mtbf"),
            "calendar_mtbf": Estimates(np.where(np.isinf(mean), np.nan, mean), low, high),
            "mean_time_to_first_failure": self._first_failure(),
            "mean_time_between_outages": self.time_per_event("mean_time_between_outages"),
            "mean_outage": self.time_per_event("mean_outage", is_length=True),
        }

    def _first_failure(self) -> Estimates:
        estimates = self.time_per_event("mean_time_to_first_failure")
        if self.tally.moments["has_failed"].mean[0] or not self.plan.is_random:
            return estimates
        # With no failure, the mean at which seeing none is an even chance.
        even = self.plan.duration * self.tally.histories / math.log(2)
        return estimates._replace(mean=np.array([even]))

    def over_time(self) -> Sheet:
        histories, sums = self.tally.histories, self.tally.sums
        columns = {
            "availability": self.proportion(histories - sums["down_steps"].cumsum()),
            "reliability": self.proportion(histories - sums["first_failure_steps"].cumsum()),
        }
        return Sheet("time", self.plan.times, columns)

    def causes(self) -> Sheet:
        columns = {"downtime": self.hours("cause_downtime"), "outages": self.count("cause_outages")}
        possible = possible_causes(self.plan)
        seen = columns["downtime"].mean > 0
        rows = [row for row, word in enumerate(CAUSE_WORDS) if word in possible or seen[row]]
        return Sheet("cause", CAUSE_WORDS, columns).taken(rows)

    def components(self) -> Sheet:
        plan = self.plan
        unit_hours = plan.duration * np.maximum(plan.copies, 1)
        downtime = self.hours("row_downtime", unit_hours)
        columns = {
            "availability": Estimates(*(side / unit_hours for side in downtime)).complement(),
            "failures": self.count("row_failures"),
            "downtime": downtime,
            "mtbf": self.time_per_event("row_mtbf"),
            "mean_outage": self.time_per_event("row_mean_outage", is_length=True),
            "system_failures": self.count("row_system_failures"),
            "system_downtime": self.hours("row_system_downtime"),
            "failure_criticality": self.share("failure_criticality"),
            "outage_criticality": self.share("outage_criticality"),
            "downtime_criticality": self.share("downtime_criticality"),
        }
        return Sheet("name", plan.rows, columns | self._maintenance(unit_hours))

    def _maintenance(self, unit_hours: ArrayLike) -> dict[str, Estimates]:
        """A figure that a component's tasks cannot produce is exactly zero."""
        plan, columns = self.plan, {}
        works = [
            plan.parts[row].works if row in plan.parts else [] for row in range(len(plan.rows))
        ]
        if plan.has_tasks:
            causes = [{work.cause for work in each} for each in works]
            planned = {Cause.PREVENTIVE, Cause.ON_CONDITION}
            columns["preventive_actions"] = self.count("row_preventive_actions").exact_where(
                [planned.isdisjoint(each) for each in causes]
            )
            columns["inspections"] = self.count("row_inspections").exact_where(
                [Cause.INSPECTION not in each for each in causes]
            )
        if plan.crews:
            own = {plan.layout.units[unit].row for unit in plan.own_crews}
            alone = [r not in own and not any(w.crews for w in ws) for r, ws in enumerate(works)]
            for name in ("crew_wait", "crew_travel"):
                columns[name] = self.hours(f"row_{name}", unit_hours).exact_where(alone)
        if plan.pools:
            unsupplied = [not any(work.pool for work in each) for each in works]
            columns["part_wait"] = self.hours("row_part_wait", unit_hours).exact_where(unsupplied)
        if plan.has_costs:
            free = [not any(w.cost or w.crews or w.pool for w in each) for each in works]
            columns["cost"] = self.amount("row_cost").exact_where(free)
            columns["cost_criticality"] = self.share("cost_criticality").exact_where(free)
        return columns

    def crews(self) -> Sheet:
        crews = self.plan.crews
        if not crews:
            return Sheet("name", [], {})
        places = np.array([crew.max_tasks or np.inf for crew in crews.values()])
        never_busy, hours = np.isinf(places), self.hours("crew_hours", places * self.plan.duration)
        is_free = [not (crew.cost_per_call or crew.cost_per_hour) for crew in crews.values()]
        columns = {
            "calls": self.count("crew_calls"),
            "rejected_calls": self.count("crew_rejected_calls").exact_where(never_busy),
            "hours": hours,
            "utilization": hours.scaled(
                1 / np.where(never_busy, np.nan, places * self.plan.duration)
            ),
            "wait": self.amount("crew_wait").exact_where(never_busy),
            "cost": self.amount("crew_cost").exact_where(is_free),
        }
        return Sheet("name", list(crews), columns)

    def pools(self) -> Sheet:
        pools = self.plan.pools.values()
        if not pools:
            return Sheet("name", [], {})
        columns = {
            "parts_issued": self.count("pool_parts_issued"),
            "stockouts": self.count("pool_stockouts"),
            "wait": self.amount("pool_wait"),
            "emergency_orders": self.count("pool_emergency_orders").exact_where(
                [pool.emergency is None for pool in pools]
            ),
            "parts_restocked": self.count("pool_parts_restocked"),
            "mean_stock": self.count("pool_mean_stock"),
            "final_stock": self.count("pool_final_stock"),
            "parts_cost": self.amount("pool_parts_cost").exact_where(
                [not (p.cost_per_part or (p.emergency and p.emergency.cost)) for p in pools]
            ),
            "holding_cost": self.amount("pool_holding_cost").exact_where(
                [not pool.holding_cost_per_year for pool in pools]
            ),
        }
        return Sheet("name", list(self.plan.pools), columns)

    def cost_categories(self) -> Sheet:
        if not self.plan.has_costs:
            return Sheet("category", [], {})
        sheet = Sheet("category", COST_CATEGORIES, {"cost": self.amount("category_cost")})
        return sheet.taken([COST_CATEGORIES.index(name) for name in self.plan.cost_categories])

    def costs_by_year(self) -> Sheet:
        years = self.plan.years
        if not self.plan.has_costs:
            return Sheet("year", [], {})
        cells, columns = self.amount("yearly_costs"), {}
        for name in self.plan.cost_categories:
            columns[name] = cells.taken(COST_CATEGORIES.index(name) * years + np.arange(years))
        return Sheet("year", range(1, years + 1), columns | {"total": self.amount("year_cost")})

    def flow(self) -> Sheet:
        routes = [phase.routes for phase in self.plan.phases.values() if phase.routes]
        if not routes:
            return Sheet("name", [], {})
        columns = {
            "throughput": self.amount("flow_throughput"),
            "uptime_capacity": self.amount("flow_capacity"),
            "excess_capacity": self.amount("flow_excess"),
            "utilization": self.share("utilization"),
            "backlog": self.amount("flow_backlog"),
            "backlog_processed": self.amount("flow_backlog_processed"),
            "backlog_lost": self.amount("flow_backlog_lost").exact_where(
                [name not in routes[0].rules.backlog_limits for name in self.plan.rows]
            ),
        }
        rows = sorted({station.row for each in routes for station in each.stations})
        return Sheet("name", self.plan.rows, columns).taken(rows)
