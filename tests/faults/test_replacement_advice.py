"""Replacement in part-time use, and at a discount rate."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import allocate

STUDIES = Path(__file__).parent / "model"


def first_row(name):
    facts = allocate.replacement(STUDIES / name).to_dict()
    return facts, facts["components"][0]


def test_a_calendar_task_comes_round_after_few_operating_hours():
    _, row = first_row("calendar-task.yaml")
    assert row["task_interval"] == pytest.approx(1000 / 12)
    assert row["task_cost_rate"] == pytest.approx(1.212, abs=5e-4)
    assert row["run_to_failure_cost_rate"] == pytest.approx(0.564, abs=5e-4)
    assert row["task_pays"] is False


def test_a_pair_in_part_time_use_is_repaired_at_all_hours():
    life = stats.weibull_min(2.5, scale=2000)

    def yearly_cost(age):
        cycle = integrate.quad(life.sf, 0, age)[0]
        odds = life.cdf(age) / cycle * (1000 / 8760) * 100
        return 2 * 1000 * 500 / cycle + 500 * 8760 * (odds / (1 + odds)) ** 2

    facts, row = first_row("part-time-replacement.yaml")
    best = optimize.minimize_scalar(yearly_cost, bounds=(500, 6000))
    assert row["interval"] == pytest.approx(best.x, rel=1e-3)
    assert 1000 * facts["cost_rate"] == pytest.approx(best.fun)
    assert facts["saving_per_year"] == pytest.approx(yearly_cost(1e4) - best.fun, rel=1e-4)


def test_the_age_is_also_given_at_the_discount_rate():
    life, rate = stats.weibull_min(3.5, scale=80), math.log(1.06)

    def present_cost(age):
        failing = integrate.quad(lambda t: life.pdf(t) * np.exp(-rate * t), 0, age)[0]
        lasting = life.sf(age) * math.exp(-rate * age)
        return (500 * failing + 100 * lasting) / (1 - failing - lasting)

    facts, row = first_row("discounted-replacement.yaml")
    best = optimize.minimize_scalar(present_cost, bounds=(10, 100)).x
    assert row["discounted_age"] / 8760 == pytest.approx(best, rel=1e-5)
    assert (row["age"] / 8760, best) == pytest.approx((41.6, 54.8), abs=0.05)
    assert facts["discount_rate"] == 0.06
    memo = allocate.report(STUDIES / "discounted-replacement.yaml")
    assert "(54.8 years of running) instead" in " ".join(repr(memo).split())
