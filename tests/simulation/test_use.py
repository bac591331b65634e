"""Part-time use, dormancy while off, and the members of a Markov model."""

import math

import pytest
from pytest import approx

import allocate
from tests.simulation.studies import PERFECT, events, exponential, fixed, markovian, means, run

HALF = {"fleet": {"hours_per_year": 4380}}


def failures(components, duration=100, **keys):
    return [
        time for name, time, *_ in events(run(duration, components, **keys), "fails") if name == "A"
    ]


@pytest.mark.parametrize(
    "keys",
    [
        HALF,
        {"simulation": {"duty_cycle": 0.5}},
        HALF | {"simulation": {"duty_cycle": 0.1}},
        {"fleet": {"hours_per_year": [2190, 6570]}},
    ],
)
def test_use_is_one_figure_however_it_is_stated(keys):
    assert failures({"A": fixed(30, 1)}, **keys) == [60]


def test_a_system_that_never_runs_never_fails():
    assert run(100, {"A": markovian(1, 1)}, fleet={"hours_per_year": 0}).failures.mean == 0


def test_a_mission_is_continuous_operation():
    result = allocate.simulate(allocate.Study(components={"A": fixed(30, 1)}, mission=40, **HALF))
    assert events(result, "fails")[0] == ("A", 30)
    assert [each.code for each in result.diagnostics] == ["mission-is-continuous"]


@pytest.mark.parametrize(
    ("component", "keys", "times"),
    [
        ({}, {}, [99]),
        ({}, HALF, [40, 81]),
        ({"duty_cycle": 0.4}, HALF, [25, 51, 77]),
        ({"duty_cycle": 0.5, "life": {"fixed": 15}}, {}, [30, 61, 92]),
        ({"preventive": {"every": 15}}, HALF, []),
        (
            {},
            {"phases": {"On": {"duration": 50}, "Off": {"duration": 50, "duty_cycle": 0}}},
            [70, 91],
        ),
        (
            {"state_triggers": {"initial": "off", "turn_on_when": {"down": "B"}}},
            {},
            [20, 41, 62, 83],
        ),
    ],
)
def test_the_dormant_life_runs_while_off_and_is_renewed_with_the_unit(component, keys, times):
    parts = {"A": fixed(99, 1, dormant_life={"fixed": 20}) | component, "B": PERFECT}
    assert failures(parts, system={"parallel": ["A", "B"]}, **keys) == approx(times)


def pair(**keys):
    moves = [
        {"from": 2, "to": 1, "failure": "A", "factor": 2},
        {"from": 1, "to": 0, "failure": "A"},
        {"from": 1, "to": 2, "repair": "A"},
        {"from": 0, "to": 1, "repair": "A", "factor": 2},
    ]
    return {"system": {"markov": {"initial": 2, "down": [0], "transitions": moves}}, **keys}


def test_the_work_on_a_markov_member_follows_its_running_units():
    service = {"kind": "preventive", "every": 50, "clock": "operating", "duration": 1, "cost": 7}
    repair = {"cost": 100, "crews": "X", "pool": "P"}
    part = markovian(100, 25, corrective=repair, tasks={"Service": service})
    crews = {"X": {"cost_per_call": 10, "cost_per_hour": 2, "delay": 3}}
    pools = {"P": {"stock": 1, "cost_per_part": 30}}
    result = run(20_000, {"A": part}, histories=20, **pair(crews=crews, pools=pools))
    row, hours = result.table.iloc[0], 2 * 0.8 * 20_000
    assert (row.failures, row.preventive_actions) == approx((hours / 100, hours / 50), rel=0.03)
    assert row.mtbf == approx(100, rel=0.04)
    assert result.unavailability.mean == approx(0.2**2, rel=0.1)
    assert means(result, "costs", "cost") == approx(
        {
            "crews": row.failures * (10 + 2 * (3 + 25)),
            "parts": row.failures * 30,
            "tasks": row.failures * 100 + row.preventive_actions * 7,
        }
    )


def test_a_markov_member_also_fails_while_off():
    part = markovian(100, 1, dormant_life=exponential(50), duty_cycle=0.5)
    result = run(5000, {"A": part}, histories=20, **pair(**HALF))
    rate = 0.25 / 100 + 0.75 / 50
    assert result.table.failures[0] == approx(2 * 5000 * rate / (1 + rate), rel=0.05)


def test_no_bound_passes_what_is_possible():
    parts = {
        "A": {"mtbf": 1},
        "B": PERFECT,
        "C": markovian(1, 1e-3, corrective={"crews": "X", "pool": "P"}),
    }
    result = run(
        50,
        parts,
        histories=10,
        system={"parallel": list(parts)},
        crews={"X": {"max_tasks": 1}},
        pools={"P": {"stock": 2, "cost_per_part": 5}},
        throughput={"capacities": dict.fromkeys(parts, 1)},
    )
    table, pool = result.table, result.table_of("pools").iloc[0]
    assert table.failures_high.tolist()[:2] == [1, 0]
    assert (table.downtime_high[1], table.system_downtime_high[1]) == (0, 0)
    assert table.crew_wait_high[2] == table.crew_travel_high[2] == 0
    assert (pool.parts_issued_high, pool.parts_cost_high) == (2, 10)
    assert pool.wait_high <= 50
    assert result.table_of("flow").throughput_high[1] == approx(50)
    assert math.isfinite(result.table_of("crews").hours_high[0])
