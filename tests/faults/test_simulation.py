"""Studies that simulation once got wrong, against their closed forms."""

import math
from pathlib import Path

import pytest
from pytest import approx

import allocate
from tests.simulation.studies import covers


def study(name):
    return allocate.load(Path(__file__).parent / "model" / f"{name}.yaml")


def test_staggered_service_makes_the_dual_board_the_better_buy():
    result = allocate.compare(study("planned-outage"), simulate=True, histories=200, workers=1)
    assert result.preferred == "Dual"
    assert result.table.set_index("name").life_cycle_cost["Dual"] == approx(2e6, rel=0.005)


def test_a_unit_fails_by_its_dormant_life_while_it_is_off():
    result = allocate.simulate(study("dormant-when-off"), histories=10_000, workers=1)
    exact = math.exp(-8760 * (0.05 * 100e-6 + 0.95 * 10e-6))
    assert result.reliability.mean == approx(exact, abs=0.01)


def test_the_failures_of_a_markov_model_are_priced():
    result = allocate.compare(study("markov-count"), simulate=True, histories=100, workers=1)
    both, one, none = 1, 2 * 0.004, 2 * 0.004**2
    failures = 87_600 * (2 * both + one) / (both + one + none) / 1000
    assert result.table.life_cycle_cost[0] == approx(100 * failures, rel=0.025)


@pytest.mark.parametrize("stated", [{"reliability": 0.9}, {"availability": 0.999}], ids=str)
def test_a_markov_model_takes_its_rate_from_a_stated_probability(stated):
    data = study("markov-stated").to_dict() | {"components": {"A": stated | {"mttr": 1}}}
    result = allocate.simulate(allocate.Study(**data), histories=2000, confidence=0.999, workers=1)
    assert covers(result.reliability, stated.get("reliability", math.exp(-100 / 999)))


def test_a_crew_that_cannot_queue_has_no_wait():
    result = allocate.simulate(study("no-queue"), workers=1)
    assert result.table.crew_wait_high[0] == result.table_of("crews").wait_high[0] == 0
    assert result.table_of("pools").final_stock_high[0] <= 1


def test_a_life_that_can_be_negative_has_one_mean():
    mean = 8760 * ((1 + math.erf(0.5**0.5)) / 2 + math.exp(-0.5) / math.sqrt(2 * math.pi))
    result = allocate.evaluate(study("normal-life"))
    assert (result.mttf, result.mtbf) == approx((mean, mean), rel=1e-6)
    assert result.unavailability == approx(720 / (720 + mean))
    simulated = allocate.simulate(study("normal-life"), histories=100, workers=1)
    assert simulated.unavailability.mean == approx(result.unavailability, rel=0.02)
