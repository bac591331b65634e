"""Three features at once, and alternatives that take different rungs of the ladder."""

import math
from pathlib import Path

import pytest
from pytest import approx

import allocate
from tests.pairs.studies import study_of

STUDIES = Path(__file__).parent / "combined"


def compared(name):
    return allocate.compare(STUDIES / f"{name}.yaml", sensitivity=False, workers=1)


def figures(name, measure):
    return [getattr(each, measure) for each in compared(name).alternatives.values()]


def test_a_limit_on_spares_does_not_excuse_planned_stops():
    exact = 1 / (1 + 50 / 1000 + 10 / 50_000)
    assert figures("one-spare", "operational_availability") == approx([exact] * 2, abs=1e-3)


def test_formula_and_simulation_take_operational_availability_over_one_period():
    exact = (1 + 124 / (10_000 * math.gamma(4 / 3))) ** -2
    assert figures("stated-duration", "operational_availability") == approx([exact] * 2, abs=1e-3)


def test_a_unit_with_a_stated_reliability_also_fails_between_periods_of_use():
    failures = 10 * (100 / 995 + 8660 / 4000)
    found = figures("stated-reliability-dormant", "life_cycle_cost")
    assert found == approx([1000 * failures] * 2, rel=1e-4)


def test_a_stated_availability_does_not_tell_how_often_a_crew_is_waited_for():
    with pytest.raises(allocate.StudyError, match="no repair time"):
        compared("stated-availability-delay")


def test_a_stated_availability_does_not_hide_the_undetected_time():
    by_rate, by_availability = figures("stated-availability-hidden", "availability")
    assert by_rate == approx(0.78, abs=0.005) and by_availability == approx(by_rate, abs=0.01)


def test_a_random_delay_is_modeled_alike_whether_or_not_the_crew_can_queue():
    result = allocate.compare(STUDIES / "random-delay.yaml", sensitivity=False, histories=40)
    three, two = (each.operational_availability for each in result.alternatives.values())
    assert three == approx(two, abs=0.005)


@pytest.mark.parametrize("hours", [0, [0] * 9 + [500]])
def test_failures_in_storage_are_not_priced_as_none(hours):
    study = allocate.load(STUDIES / "storage.yaml").with_values({"fleet.hours_per_year": hours})
    result = allocate.compare(study)
    assert result.preferred is None and result.undecided_between == ("Cheap", "Sealed")


def test_a_useless_store_does_not_win_by_being_simulated():
    result, exact = compared("useless-store"), 87_600 / 1096 * 1000
    assert result.preferred == "Plain"
    assert list(result.table.life_cycle_cost) == approx([exact, exact + 4000], rel=0.015)


def test_a_unit_does_not_wear_while_it_waits_to_be_renewed():
    result = compared("long-renewal")
    assert result.preferred == "Own upkeep"
    assert result.alternatives["Own upkeep"].life_cycle_cost == approx(90_000, rel=0.03)


def test_a_failure_while_the_partner_is_in_service_is_an_outage():
    # About 160 h with one pump alone, and a stop that outlasts the allowance 9 times in 10.
    assert figures("service-in-mission", "dependability") == approx(
        [1 - 0.9 * 160 / 5000], abs=0.01
    )


def test_a_hidden_failure_comes_at_most_once_between_tests():
    found = figures("hidden-no-mttr", "life_cycle_cost")
    assert 9000 * 0.97 < found[0] / -math.expm1(-8760 / 4000) < 10_000


def test_an_overhaul_that_never_falls_due_costs_nothing():
    assert figures("never-due", "life_cycle_cost") == [0]


def test_units_that_are_tested_together_are_restored_together():
    assert figures("tested-together", "availability") == approx([-math.expm1(-2) / 2], abs=0.015)


def test_a_calendar_task_keeps_its_length_in_a_system_that_is_seldom_used():
    running = 50 * (1 - 5 / 730)
    exact = running / (running * (1 + 10 / 2000) + 60)
    assert figures("seldom-used", "achieved_availability") == approx([exact], rel=0.005)


@pytest.mark.parametrize(
    "pair", ["battery renewal", "battery dormant", "standby dormant", "markov dormant"]
)
def test_targets_in_a_container_count_renewal_and_dormancy_once(pair):
    study = study_of(pair.split())
    today = allocate.evaluate(study).reliability
    result = allocate.optimize(study, goal={"reliability": today + (1 - today) / 4}, time_limit=1)
    assert result.to_dict()["today"]["reliability"] == approx(today)
    assert allocate.evaluate(result.study).reliability == approx(result.reliability)


def test_a_calendar_task_is_done_on_each_unit_of_a_markov_model():
    study = allocate.Study(**study_of(("markov", "calendar-task")).to_dict() | {"simulate": None})
    assert allocate.evaluate(study).mtbm == approx(1 / (2 / 1020 + 2 / 700), rel=0.02)


def test_a_long_renewal_is_not_judged_by_the_wear_of_a_whole_interval():
    result = allocate.replacement(STUDIES / "long-renewal.yaml", alternative="Own upkeep")
    (row,) = result.to_dict()["components"]
    assert (row["task_cost_rate"], row["task_pays"]) == (None, None)
    assert "task-not-judged" in [each.code for each in result.diagnostics]
