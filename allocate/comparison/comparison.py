"""What `compare` returns."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from allocate.comparison.decision import Check, Standing, Step
from allocate.comparison.measures import MEASURES, Reading
from allocate.comparison.sensitivity import Sensitivity, sensitivity_of
from allocate.comparison.uncertainty import UNCERTAINTY_COLUMNS, Uncertainty
from allocate.comparison.variation import Alternatives
from allocate.effectiveness.life_cycle import LifeCycleCost
from allocate.effectiveness.savings import Savings
from allocate.errors import did_you_mean
from allocate.model.design import Design
from allocate.result import Columns, Result, records

if TYPE_CHECKING:
    from allocate.comparison.simulated import SimulatedGap

TABLES = (
    "alternatives",
    "requirements",
    "cost_breakdown",
    "cash_flows",
    "savings",
    "steps",
    "tornado",
    "switch_points",
    "uncertainty",
)
_SAVINGS = tuple(each.name for each in fields(Savings))
_COSTS = ("undiscounted_cost", "present_value")
# A table without rows keeps its columns, so that a script need not treat it apart.
_HEADS = {
    "requirements": ("alternative", "measure", "side", "limit", "value", "margin", "met"),
    "cost_breakdown": ("alternative", "category", "level", *_COSTS[::-1]),
    "cash_flows": ("alternative", "year", "category", "line", "investment", *_COSTS),
    "savings": ("alternative", *_SAVINGS),
    "steps": (*(each.name for each in fields(Step)), "cost_per_gain"),
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Alternative:
    """One design's figures. Every measure and saving is an attribute, None where undefined."""

    name: str
    figure_of_merit: float | None
    meets_requirements: bool
    dominated_by: tuple[str, ...]
    _design: Design
    _standing: Standing
    _readings: Mapping[str, Reading]
    """By measure; those that are undefined are left out."""
    _checks: tuple[Check, ...]
    _cost: LifeCycleCost | None
    _savings: Savings | None
    """Against the baseline; None for the baseline itself."""

    def __getattr__(self, name: str) -> float | None:
        if name in _SAVINGS:
            return getattr(self._savings, name) if self._savings else None
        if name in MEASURES:
            return self._value(name)
        raise AttributeError(f"An alternative has no {name!r}.{did_you_mean(name, dir(self))}")

    def __dir__(self) -> list[str]:
        return [
            "name",
            "figure_of_merit",
            "meets_requirements",
            "dominated_by",
            *MEASURES,
            *_SAVINGS,
        ]

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={each.value!r}" for name, each in self._readings.items())
        return f"<Alternative {self.name!r}: {figures}>"

    def _value(self, measure: str) -> float | None:
        return self._readings[measure].value if measure in self._readings else None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """Which alternative to buy, why, and how sure that is."""

    _view = "comparison"
    _main_table = "alternatives"

    preferred: str | None
    """None if no alternative meets the requirements."""
    figure_of_merit: str | None
    """The measure that is divided by life-cycle cost."""
    baseline: str | None
    break_even_years: float | None
    """When the cumulative discounted costs of the two leading alternatives last cross."""
    break_even_discount_rate: float | None
    """The rate nearest the study's at which the two leading alternatives cost the same."""
    currency: str | None
    _all: tuple[Alternative, ...]
    """In the study's order."""
    _ranking: tuple[Alternative, ...]
    """The best first; those that miss a requirement come last."""
    _tied: tuple[str, ...]
    """Those that are exactly as good as the preferred one."""
    _steps: tuple[Step, ...]
    _uncertainty: Uncertainty | None
    _simulated_gap: "SimulatedGap | None"
    _alternatives: Alternatives
    _with_sensitivity: bool
    _break_even_rates: tuple[float, ...]
    _baseline_is_stated: bool
    _has_ranges: bool
    _holds_ranges: bool
    """Whether the draws leave out some ranges, because the simulation runs once."""

    @property
    def alternatives(self) -> dict[str, Alternative]:
        """By name, in the study's order."""
        return {each.name: each for each in self._all}

    @property
    def _leader(self) -> Alternative:
        """The preferred alternative; or, if none passes, the one with the most merit."""
        return self._ranking[0]

    @property
    def _rival(self) -> Alternative | None:
        return self._ranking[1] if len(self._ranking) > 1 else None

    @property
    def _cheaper_first(self) -> tuple[Alternative, Alternative] | None:
        """The leading two, where their cash flows can be set against each other and differ."""
        if not (costs := comparable_costs(self._ranking)):
            return None
        first, second = (each.present_value for each in costs)
        if math.isclose(first, second, rel_tol=1e-12):
            return None
        leader, rival = self._ranking[:2]
        return (leader, rival) if first < second else (rival, leader)

    @cached_property
    def _sensitivity(self) -> Sensitivity | None:
        if not self._with_sensitivity:
            return None
        rival = self._rival.name if self._rival else None
        return sensitivity_of(self._alternatives, self._leader.name, rival)

    @property
    def _exit_status(self) -> int:
        return int(self.preferred is None)

    @property
    def _measures(self) -> list[str]:
        """Those that some alternative has."""
        found = dict.fromkeys(name for each in self._all for name in each._readings)
        return [
            *(name for name in MEASURES if name in found),
            *(n for n in found if n not in MEASURES),
        ]

    def _columns(self) -> Mapping[str, Any]:
        return self._built(self._main_table)

    def _other_tables(self) -> Mapping[str, Callable[[], Columns]]:
        return {name: partial(self._built, name) for name in TABLES[1:]}

    def _built(self, name: str) -> Columns:
        if name in ("tornado", "switch_points"):
            found = self._sensitivity or Sensitivity("", None, None, (), (), 0, 0)
            return found.tornado_columns() if name == "tornado" else found.switch_columns()
        if name == "uncertainty":
            return (
                self._uncertainty.columns()
                if self._uncertainty
                else {key: [] for key in UNCERTAINTY_COLUMNS}
            )
        builders: dict[str, Callable[[], list[dict[str, Any]]]] = {
            "alternatives": self._alternative_rows,
            "requirements": lambda: self._rows_of_each(_requirement_rows),
            "cost_breakdown": lambda: self._rows_of_each(_breakdown_rows),
            "cash_flows": lambda: self._rows_of_each(_cash_flow_rows),
            "savings": lambda: self._rows_of_each(
                lambda e: [asdict(e._savings)] if e._savings else []
            ),
            "steps": lambda: [{**asdict(s), "cost_per_gain": s.cost_per_gain} for s in self._steps],
        }
        rows = builders[name]()
        return {key: [row[key] for row in rows] for key in (rows[0] if rows else _HEADS[name])}

    def _rows_of_each(self, rows: Any) -> list[dict[str, Any]]:
        return [{"alternative": each.name, **row} for each in self._all for row in rows(each)]

    def _alternative_rows(self) -> list[dict[str, Any]]:
        own = [name for name in self._measures if name not in MEASURES]
        return [
            # A user's measure comes last, and never takes the place of a column of ours.
            row
            | {name if name not in row else f"measures.{name}": each._value(name) for name in own}
            for each in self._all
            for row in [self._figures(each, [name for name in self._measures if name in MEASURES])]
        ]

    def _figures(self, each: Alternative, measures: Any) -> dict[str, Any]:
        return {
            "name": each.name,
            "preferred": each.name == self.preferred,
            "meets_requirements": each.meets_requirements,
            "dominated": bool(each.dominated_by),
            "figure_of_merit": each.figure_of_merit,
            **{name: each._value(name) for name in measures},
            **{name: getattr(each, name) for name in _SAVINGS},
        }

    def _facts(self) -> dict[str, Any]:
        found, draws, gap = self._sensitivity, self._uncertainty, self._simulated_gap
        return {
            "preferred": self.preferred,
            "tied_with": self._tied,
            "runner_up": self._rival and self._rival.name,
            "figure_of_merit": self.figure_of_merit,
            "baseline": self.baseline,
            "currency": self.currency,
            "break_even_years": self.break_even_years,
            "break_even_discount_rate": self.break_even_discount_rate,
            "alternatives": [self._facts_of(each) for each in self._all],
            "steps": records(self._table("steps")),
            "sensitivity": found
            and {
                "cost_gap": found.gap,
                "tornado": records(found.tornado_columns()),
                "switch_points": records(found.switch_columns()),
                "components_left_out": found.components_left_out,
            },
            "uncertainty": draws
            and {
                "draws": draws.draws,
                "seed": draws.seed,
                "inputs": [each.name for each in draws.inputs],
                "chance_none_meets_requirements": draws.chance_none_passes,
                "alternatives": records(draws.columns()),
            },
            "simulation": gap and gap.facts(),
        }

    def _facts_of(self, each: Alternative) -> dict[str, Any]:
        readings = each._readings
        dependability = readings.get("dependability")
        return {
            **self._figures(each, MEASURES),
            "undependability": dependability and dependability.complement,
            "dependability_is_lower_bound": bool(dependability and dependability.is_lower_bound),
            "dominated_by": each.dominated_by,
            "measures": {name: r.value for name, r in readings.items() if r.is_stated},
            "intervals": {
                name: {"low": r.interval[0], "high": r.interval[1]}
                for name, r in readings.items()
                if r.interval
            },
            "requirements": _requirement_rows(each),
            "cost_breakdown": _breakdown_rows(each),
            "cash_flows": _cash_flow_rows(each),
        }


def comparable_costs(ranking: Sequence[Alternative]) -> tuple[LifeCycleCost, LifeCycleCost] | None:
    """The cash flows of the leading two; None unless they decide, and span the same years."""
    if len(ranking) < 2 or not (first := ranking[0]._cost) or not (second := ranking[1]._cost):
        return None
    is_stated = any("life_cycle_cost" in each._design.measures for each in ranking[:2])
    return None if is_stated or first.years != second.years else (first, second)


def _requirement_rows(each: Alternative) -> list[dict[str, Any]]:
    return [
        {
            "measure": check.measure,
            "side": check.side,
            "limit": check.limit,
            "value": check.reading.value,
            "margin": check.margin,
            "met": check.met,
        }
        for check in each._checks
    ]


def _breakdown_rows(each: Alternative) -> list[dict[str, Any]]:
    categories = each._cost.by_category() if each._cost else {}
    return [
        {
            "category": "/".join(path),
            "level": len(path),
            "present_value": now,
            "undiscounted_cost": spent,
        }
        for path, (now, spent) in categories.items()
    ]


def _cash_flow_rows(each: Alternative) -> list[dict[str, Any]]:
    return records(each._cost.columns()) if each._cost else []
