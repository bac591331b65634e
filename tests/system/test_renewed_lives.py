"""Preventive renewal, dormancy and proof tests in one unit's figures, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import allocate

BEARING = {"life": {"weibull": {"shape": 3, "scale": 4500}}, "mttr": 4}


def survival(time):
    return np.exp(-((time / 4500) ** 3))


def evaluated(part, mission=4000, **asked):
    return allocate.evaluate(allocate.Study(mission=mission, components={"A": part}), **asked)


@pytest.mark.parametrize("every", [50, 500, 1500, 4000])
def test_periodic_renewal_within_a_mission(every):
    result = evaluated(BEARING | {"preventive": {"every": every}})
    assert result.reliability == approx(survival(every) ** (4000 // every) * survival(4000 % every))
    assert result.mttf == approx(quad(survival, 0, every)[0] / (1 - survival(every)), rel=1e-6)


@pytest.mark.parametrize(("clock", "first"), [("operating", 1000), ("age", 700)])
def test_an_old_unit_is_new_after_its_first_renewal(clock, first):
    task = {"kind": "preventive", "every": 1000, "clock": clock}
    result = evaluated(BEARING | {"age": 300, "tasks": {"Renew": task}}, mission=1500)
    expected = survival(300 + first) / survival(300) * survival(1500 - first)
    assert result.reliability == approx(expected)


def test_age_replacement_fails_at_the_textbook_rate():
    task = {"kind": "preventive", "every": 2000, "clock": "age"}
    result = evaluated(BEARING | {"tasks": {"Renew": task}})
    assert result.mtbf == approx(quad(survival, 0, 2000)[0] / (1 - survival(2000)))


def test_the_hazard_rate_starts_again_at_each_renewal():
    result = evaluated(BEARING | {"preventive": {"every": 1000}}, times=[400, 2400])
    assert list(result.table_of("over_time")["hazard"]) == approx([3 * 400**2 / 4500**3] * 2)


def test_a_unit_fails_at_its_dormant_rate_while_off():
    dormant = {"duty_cycle": 0.25, "dormant_life": {"exponential": {"mean": 30000}}}
    result = evaluated(BEARING | dormant)
    assert result.reliability == approx(survival(1000) * math.exp(-3000 / 30000))


@pytest.mark.parametrize("mtbf", [500, 20000, 2e6])
def test_a_hidden_failure_lasts_until_the_next_test(mtbf):
    tasks = {"Test": {"kind": "inspection", "every": 1000}}
    result = evaluated({"mtbf": mtbf, "mttr": 0, "corrective": {"hidden": True}, "tasks": tasks})
    assert result.availability == approx(-math.expm1(-1000 / mtbf) * mtbf / 1000, rel=1e-12)
