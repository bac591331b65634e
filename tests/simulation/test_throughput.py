"""The first six cases are from ReliaSoft's System Analysis Reference (2015), chapters 8 and 10."""

import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from allocate import StudyError
from tests.simulation.studies import PERFECT, fixed, markovian, means, run

FAILED = {"reliability": 0}
NINE = dict(zip("ABCDEFGHI", [100, 50, 50, 50, 40, 40, 40, 40, 200], strict=True))
NINE_SYSTEM = {"series": ["A", {"parallel": list("BCD")}, {"parallel": list("EFGH")}, "I"]}
FIVE_SYSTEM = {"series": ["A", {"parallel": list("BCD")}, "E"]}


def flow(result, column):
    return approx(list(means(result, "flow", column).values()), abs=1e-9)


def nine_blocks(failed, duration=1, **keys):
    components = {name: FAILED if name in failed else PERFECT for name in NINE}
    throughput = {"capacities": NINE, "split": "equal", **keys}
    return run(duration, components, system=NINE_SYSTEM, throughput=throughput)


@pytest.mark.parametrize(
    ("failed", "last_five", "excess", "backlog"),
    [
        ("", [25, 25, 25, 25, 100], [15, 15, 15, 15, 100], [0] * 5),
        ("E", [0, *[100 / 3] * 3, 100], [0, *[20 / 3] * 3, 100], [0] * 5),
        ("EH", [0, 40, 40, 0, 80], [0, 0, 0, 0, 120], [0, 10, 10, 0, 0]),
    ],
)
def test_nine_blocks(failed, last_five, excess, backlog):
    result = nine_blocks(failed)
    assert flow(result, "throughput") == [100, *[100 / 3] * 3, *last_five]
    assert flow(result, "excess_capacity") == [0, *[50 / 3] * 3, *excess]
    assert flow(result, "backlog") == [0, 0, 0, 0, *backlog]


@pytest.mark.parametrize(("duration", "lost"), [(1, 5), (2, 15)])
def test_limited_backlog(duration, lost):
    result = nine_blocks("EH", duration, backlog_limits={"F": 5, "G": 5})
    assert flow(result, "backlog") == [0, 0, 0, 0, 0, 5, 5, 0, 0]
    assert flow(result, "backlog_lost") == [0, 0, 0, 0, 0, lost, lost, 0, 0]
    assert result.throughput.mean == approx(80 * duration)


@pytest.mark.parametrize(
    ("split", "throughput", "backlog"),
    [
        ("capacity", [60, 10, 20, 30, 60], [0] * 5),
        ("equal", [60, 10, 20, 20, 50], [0, 10, 0, 0, 0]),
    ],
)
def test_splits(split, throughput, backlog):
    capacities = dict(zip("ABCDE", [60, 10, 20, 30, 60], strict=True))
    rules = {"capacities": capacities, "split": split}
    result = run(1, dict.fromkeys("ABCDE", PERFECT), system=FIVE_SYSTEM, throughput=rules)
    assert flow(result, "throughput") == throughput
    assert flow(result, "backlog") == backlog


def output_between(ends, simulate):
    totals = [0, *(simulate(end).throughput.mean for end in ends)]
    return approx([later - earlier for earlier, later in pairwise(totals)])


def test_failures():
    def simulate(end):
        return run(
            end,
            {name: fixed(t, 4) for name, t in zip("ABCDE", [65, 50, 55, 60, 70], strict=True)},
            system=FIVE_SYSTEM,
            simulation={"ages_while_system_down": True},
            throughput={"capacities": dict(zip("ABCDE", [60, 10, 20, 30, 70], strict=True))},
        )

    ends = [50, 54, 55, 59, 60, 64, 65, 69, 70, 74, 100]
    assert output_between(ends, simulate) == [3000, 200, 60, 160, 60, 120, 60, 204, 60, 0, 1560]
    result = simulate(100)
    assert flow(result, "throughput") == [5760, 920, 1840, 2724, 5484]
    assert flow(result, "excess_capacity") == [0, 40, 80, 156, 1236]
    assert flow(result, "backlog") == [0, 60, 96, 120, 0]
    assert flow(result, "backlog_processed") == [0, 40, 80, 84, 0]


def in_phases(feeds):
    phases = {
        name: {"duration": 10, "system": system, "capacities": {"A": a, "E": a}, "feed": feed}
        for name, system, a, feed in zip(
            "123", [None, "Two", None], [10, 6, 15], feeds, strict=True
        )
    }
    return lambda end: run(
        end,
        dict.fromkeys("ABCDE", PERFECT),
        system=FIVE_SYSTEM,
        blocks={"Two": {"series": ["A", {"parallel": ["B", "D"]}, "E"]}},
        throughput={"capacities": dict.fromkeys("BCD", 5), "split": "equal"},
        phases=phases,
    )


def test_constant_feed_in_phases():
    simulate = in_phases([{"rate": 5}, {"rate": 15}, {"rate": 10}])
    assert output_between(range(10, 70, 10), simulate) == [50, 60, 150, 90, 60, 150]
    result = simulate(60)
    assert flow(result, "throughput") == [560, 620 / 3, 440 / 3, 620 / 3, 560]
    assert flow(result, "excess_capacity") == [60, 280 / 3, 160 / 3, 280 / 3, 60]
    assert flow(result, "backlog") == [40, 0, 0, 0, 0]
    assert flow(result, "backlog_processed") == [140, 0, 0, 0, 0]


def test_rising_feed_in_phases():
    slopes = [(1, 500), (3, 500), (0.5, 4)]
    simulate = in_phases([{"rate": 0, "slope": slope, "max_rate": most} for slope, most in slopes])
    assert output_between([10, 20, 30], simulate) == [50, 54, 120]
    result = simulate(30)
    assert flow(result, "throughput") == [224, 251 / 3, 170 / 3, 251 / 3, 224]
    assert flow(result, "excess_capacity") == [86, 199 / 3, 130 / 3, 199 / 3, 86]
    assert flow(result, "backlog_processed") == [96, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("feed", "amount"),
    [
        ({"rate": 2, "growth": 0.1}, 20 * (math.e - 1)),
        ({"rate": 2, "power": 0.5}, 2 * 10**1.5 / 1.5),
        ({"rate": 6, "slope": -1}, 18),
        ({"rate": 1, "power": 2, "max_rate": 9}, 9 + 7 * 9),
        ({"rate": 1, "growth": 500, "max_rate": 1}, 10),
    ],
)
def test_feeds_carry_their_integrals(feed, amount):
    rules = {"capacities": {"A": 1000}, "feed": feed, "price": 3}
    result = run(10, {"A": PERFECT}, throughput=rules)
    assert (result.throughput.mean, result.revenue.mean) == approx((amount, 3 * amount))


def test_a_failed_block_can_be_sent_its_share():
    assert flow(nine_blocks("E", send_to_failed=True), "backlog") == [0, 0, 0, 0, 25, 0, 0, 0, 0]


@pytest.mark.parametrize(("ignored", "throughput"), [([], 60), (["A"], 50)])
def test_backlog_is_worked_off_unless_ignored(ignored, throughput):
    rules = {"capacities": {"A": 10}, "feed": {"rate": 5}, "ignore_backlog": ignored}
    assert run(12, {"A": fixed(6, 2)}, throughput=rules).throughput.mean == approx(throughput)


def test_nothing_flows_while_a_task_stops_the_system():
    look = {"kind": "inspection", "every": 10, "duration": 5, "stops": "system"}
    result = run(
        20,
        {"A": PERFECT | {"tasks": {"look": look}}, "B": PERFECT},
        system={"parallel": ["A", "B"]},
        simulation={"ages_while_system_down": True},
        throughput={"capacities": {"A": 1, "B": 1}},
    )
    assert result.throughput.mean == 2 * 15


def test_copies_add_their_capacity_and_a_spare_adds_none():
    pumps = {"A": fixed(6, 2, quantity=3, required=1)}
    assert run(10, pumps, throughput={"capacities": {"A": 2}}).throughput.mean == 3 * 2 * 8
    pair = {"standby": {"active": ["A"], "spares": ["B"]}}
    rules = {"capacities": {"A": 2, "B": 1}}
    result = run(10, {"A": fixed(6), "B": PERFECT}, system=pair, throughput=rules)
    assert result.throughput.mean == 6 * 2 + 4 * 1


@settings(max_examples=15)
@given(st.lists(st.integers(1, 20), min_size=5, max_size=5), st.booleans(), st.booleans())
def test_all_that_is_fed_is_delivered_held_or_lost(capacities, aging, send_to_failed):
    rules = {
        "capacities": dict(zip("ABCDE", capacities, strict=True)),
        "feed": {"rate": 7},
        "backlog_limits": {"C": 10},
        "send_to_failed": send_to_failed,
    }
    result = run(
        100,
        dict.fromkeys("ABCDE", markovian(20, 5)),
        system=FIVE_SYSTEM,
        simulation={"ages_while_system_down": aging},
        throughput=rules,
        histories=2,
    )
    kept = result.table_of("flow").backlog.sum() + result.table_of("flow").backlog_lost.sum()
    assert result.throughput.mean + kept == approx(700)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"throughput": {"capacities": {"A": 1}}}, 'no capacity for "B"'),
        ({"system": {"cuts": [["A", "B"]]}, "throughput": {}}, "Add routes"),
        ({"throughput": {"routes": [["start", "A", "B", "A", "end"]]}}, "loops"),
        ({"throughput": {"routes": [["start", "A", "end"], ["A", "B"]]}}, 'through "B"'),
        ({"throughput": {"routes": [["A", "B"]]}}, "no route from start to end"),
    ],
)
def test_a_flow_that_cannot_be_followed_is_refused(keys, message):
    with pytest.raises(StudyError, match=message):
        run(1, dict.fromkeys("AB", PERFECT), **keys)


@pytest.mark.parametrize(
    ("feed", "duration", "amount"),
    [
        ({"rate": 50, "growth": -0.1}, 8760, 50 * math.log(10) + 50),
        ({"rate": 50, "slope": -5}, 8760, 47.5),
        ({"rate": 50, "power": 0.25}, 1, 5 - 1e-4),
        ({"rate": 1, "growth": 0.5, "max_rate": 40}, 100, 8 + 5 * (100 - 2 * math.log(5))),
    ],
)
def test_a_feed_that_changes_quickly_is_held_to_a_later_capacity(feed, duration, amount):
    throughput = {"capacities": {"A": 1000, "B": 5}, "backlog_limits": {"B": 0}, "feed": feed}
    result = run(duration, {"A": PERFECT, "B": PERFECT}, throughput=throughput)
    assert result.throughput.mean == approx(amount, rel=2e-4)
