"""One alternative's cost against another's, in the terms of NIST Handbook 135."""

from typing import NamedTuple

import numpy as np

from allocate.arrays import Floats
from allocate.economics.life_cycle import LifeCycleCost

# Differences below this share of the money at stake are rounding.
_NEGLIGIBLE = 1e-12


class Savings(NamedTuple):
    """What an alternative saves against the baseline. None stands for undefined, or never."""

    net_savings: float
    savings_to_investment_ratio: float | None
    adjusted_internal_rate_of_return: float | None
    simple_payback_years: float | None
    discounted_payback_years: float | None
    break_even_years: float | None


def savings(cost: LifeCycleCost, baseline: LifeCycleCost, discount_rate: float) -> Savings:
    net = baseline.present_value - cost.present_value
    added = cost.investment - baseline.investment
    ratio = (net + added) / added if added > _NEGLIGIBLE * abs(cost.investment) else None
    rate = None
    if ratio is not None and ratio > 0:
        rate = (1 + discount_rate) * ratio ** (1 / cost.years) - 1
    simple = _saved_so_far(cost.by_year, baseline.by_year)
    discounted = _saved_so_far(cost.discounted_by_year, baseline.discounted_by_year)
    return Savings(
        net, ratio, rate, _payback(simple), _payback(discounted), _last_crossing(discounted)
    )


def break_even_years(first: LifeCycleCost, second: LifeCycleCost) -> float | None:
    """When the cumulative discounted costs cross for the last time, within the year."""
    return _last_crossing(_saved_so_far(first.discounted_by_year, second.discounted_by_year))


def break_even_rates(
    first: LifeCycleCost, second: LifeCycleCost, least: float = 0.0
) -> list[float]:
    """The rates at which the cheaper changes, from `least` to 100% or their own, if higher."""
    assert first.advance == second.advance
    (money, step), (other, _) = first.by_date(), second.by_date()
    saved = _saved(money, other)

    def sign(rates: Floats) -> Floats:
        return np.sign(np.polynomial.polynomial.polyval(1 / (1 + rates) ** step, saved))

    rates = np.linspace(least, max(1.0, first.discount_rate), 2001)
    rates = rates[sign(rates) != 0]
    changes = np.flatnonzero(np.diff(sign(rates)))
    low, high = rates[changes], rates[changes + 1]
    for _ in range(45):
        middle = (low + high) / 2
        same = sign(middle) == sign(low)
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return list(high.tolist())


def _saved(costs: Floats, baseline: Floats) -> Floats:
    saved = np.zeros(max(len(costs), len(baseline)))
    saved[: len(baseline)] += baseline
    saved[: len(costs)] -= costs
    return np.where(np.abs(saved) <= _NEGLIGIBLE * np.abs(costs).sum(), 0.0, saved)


def _saved_so_far(costs: Floats, baseline: Floats) -> Floats:
    so_far = np.cumsum(_saved(costs, baseline))
    return np.where(np.abs(so_far) <= _NEGLIGIBLE * np.abs(costs).sum(), 0.0, so_far)


def _last_crossing(so_far: Floats) -> float | None:
    apart = np.flatnonzero(so_far)
    if not apart.size:
        return None
    # Totals that end level have met, though they have not crossed.
    before = apart[np.sign(so_far[apart]) != np.sign(so_far[-1])]
    if not before.size:
        return None
    year = int(before[-1])
    return year + float(so_far[year] / (so_far[year] - so_far[year + 1]))


def _payback(so_far: Floats) -> float | None:
    """When the extra spending is recovered for good; 0 if there never was any."""
    if so_far[-1] < 0:
        return None
    owing = np.flatnonzero(so_far < 0)
    return _last_crossing(so_far[: owing[-1] + 2]) if owing.size else 0.0
