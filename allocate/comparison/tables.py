"""The tables of a comparison that have rows for each alternative."""

from collections.abc import Iterable, Sequence

from allocate.comparison.alternative import FIGURES, Alternative, comparable_costs
from allocate.comparison.simulated import SimulatedGap
from allocate.economics.savings import Savings, savings
from allocate.result import Columns, from_rows

_IMPLIED = (
    "unreliability",
    "unavailability",
    "undiscounted_cost",
    "equivalent_annual_cost",
    "investment",
)


def figures(alternatives: Sequence[Alternative]) -> Columns:
    stated = [each.measures for each in alternatives]
    names = dict.fromkeys(name for measures in stated for name in measures)
    return {
        **{key: [getattr(each, key) for each in alternatives] for key in FIGURES},
        "dominated_by": [", ".join(each.dominated_by) for each in alternatives],
        **{f"measures.{name}": [measures.get(name) for measures in stated] for name in names},
    }


def requirements(alternatives: Sequence[Alternative]) -> Columns:
    return from_rows(
        ("alternative", "measure", "side", "limit", "value", "margin", "met"),
        (
            (each.name, c.measure, c.side, c.limit, c.reading and c.reading.value, c.margin, c.met)
            for each in alternatives
            for c in each._checks
        ),
    )


def cost_breakdown(alternatives: Sequence[Alternative]) -> Columns:
    return from_rows(
        ("alternative", "category", "level", "present_value", "undiscounted_cost"),
        (
            (each.name, "/".join(path), len(path), *totals)
            for each in alternatives
            if each._cost
            for path, totals in each._cost.by_category().items()
        ),
    )


def cash_flows(alternatives: Sequence[Alternative]) -> Columns:
    keys = ("alternative", "year", "category", "line", "investment")
    return from_rows(
        (*keys, "undiscounted_cost", "present_value"),
        (
            (each.name, year, "/".join(line.category), line.name, line.investment, *money)
            for each in alternatives
            if each._cost
            for year, line, *money in each._cost.flows()
        ),
    )


def savings_against(baseline: Alternative, others: Iterable[Alternative]) -> dict[str, Savings]:
    return {
        each.name: savings(*costs, each._design.economics.discount_rate)
        for each in others
        if each is not baseline and each._design.economics
        if (costs := comparable_costs(each, baseline))
    }


def intervals(
    alternatives: Sequence[Alternative], rival: str | None, gap: SimulatedGap | None
) -> Columns:
    rows = [
        (each.name, measure, reading.value, *reading.interval)
        for each in alternatives
        for measure, reading in each._readings.items()
        if reading.interval and measure not in _IMPLIED
    ]
    rows.sort(key=lambda row: row[1] == "life_cycle_cost")
    if rival is not None and gap is not None and (found := gap.cost_gap):
        rows.append((rival, "cost_gap", found.mean, found.low, found.high))
    return from_rows(("alternative", "measure", "mean", "low", "high"), rows)
