"""Outages of components, waits and spread, against histories that can be worked out by hand."""

import math

import pytest
from pytest import approx

from tests.simulation.studies import PERFECT, fixed, markovian, means, run

SLOW = {"X": {"max_tasks": 1, "delay": 3}}


def test_an_outage_of_a_component_is_unbroken_and_has_a_length():
    check = {"kind": "inspection", "every": 20, "duration": 1, "stops": "component"}
    parts = {
        # Down from 25 to 43, as undetected, inspected and repaired; and inspected at 20.
        "Hidden": fixed(24, 2, corrective={"hidden": True}, tasks={"check": check}),
        "Instant": fixed(10, 0),
        "Pair": fixed(20, 2, quantity=2),
        "Off": fixed(10, 2, state_triggers={"initial": "off", "turn_on_when": {"down": "Sound"}}),
        "Sound": PERFECT,
    }
    result = run(50, parts, system={"parallel": list(parts)})
    assert list(means(result, "components", "outages").values()) == [2, 0, 4, 0, 0]


def test_the_system_waits_while_the_unit_that_has_it_down_does():
    service = {"kind": "preventive", "every": 30, "duration": 1, "crews": "X"}
    part = fixed(20, 2, corrective={"crews": "X", "pool": "P"}, tasks={"service": service})
    result = run(40, {"A": part}, crews=SLOW, pools={"P": {"stock": 1, "delay": 5}})
    assert means(result, "causes", "downtime") == {"corrective": 7, "preventive": 4}
    assert means(result, "causes", "wait") == {"corrective": 5, "preventive": 3}


@pytest.mark.parametrize(
    ("system", "life"),
    [({"standby": {"active": ["A"], "spares": ["B"]}}, 1), ({"parallel": ["A", "B"]}, 11)],
)
def test_a_redundant_pair_waits_only_while_neither_unit_is_worked_on(system, life):
    # A fails at 10 and is worked on from 13 to 18; B fails at 11, and queues behind it.
    parts = {n: fixed(hours, 5, corrective={"crews": "X"}) for n, hours in [("A", 10), ("B", life)]}
    result = run(20, parts, system=system, crews=SLOW)
    assert (result.downtime.mean, means(result, "causes", "wait")["corrective"]) == (7, 2)


def test_no_wait_is_bounded_above_its_downtime_and_idle_resources_are_exactly_idle():
    crews, pools = {"X": {"max_tasks": 1}, "Idle": {"max_tasks": 1}}, {"Idle": {"stock": 2}}
    part = markovian(100, 1e-4, corrective={"crews": "X"}, quantity=2, required=1)
    result = run(1000, {"A": part}, histories=20, crews=crews, pools=pools)
    (row,) = result.table.itertuples()
    assert row.crew_wait == 0 < row.crew_wait_high <= row.downtime_high
    idle, pool = result.table_of("crews").iloc[1], result.table_of("pools").iloc[0]
    assert (idle.hours_high, idle.wait_high, pool.wait_high, pool.mean_stock_low) == (0, 0, 0, 2)


def test_the_spread_of_availability_is_that_between_histories():
    # With no repair the uptime is the lesser of the life and the duration.
    result = run(1, {"A": {"mtbf": 1}}, histories=20_000)
    exact = math.sqrt(2 - 4 / math.e - (1 - 1 / math.e) ** 2)
    assert result.availability_standard_deviation == approx(exact, rel=0.01)
    assert run(9, {"A": fixed(5, 1)}).availability_standard_deviation == 0
    assert (
        run(9, {"A": {"mtbf": 1}}, histories=1).to_dict()["availability_standard_deviation"] is None
    )
