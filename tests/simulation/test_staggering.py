"""Staggered service, against dates worked out by hand and against closed forms."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.simulation.studies import PERFECT, covers, fixed, markovian, run, spells, system_down

SOUND = {"failure_rate": 0}
TWO = {"quantity": 2, "required": 1}


def serviced(every=100, duration=2, part=SOUND, **keys):
    task = {"kind": "preventive", "every": every, "duration": duration, "stagger": True, **keys}
    return part | {"tasks": {"Service": task}}


def first_dates(components, system=None, **keys):
    dates = {}
    for name, start, _ in spells(run(119, components, system=system, **keys)):
        dates.setdefault(name, start)
    return dates


def test_each_redundant_module_has_dates_of_its_own():
    parts = {name: serviced() for name in "ABCDE"} | {"F": serviced(40)}
    system = {"series": [{"parallel": ["A", "B"]}, {"k_of_n": {"k": 2, "of": list("CDEF")}}]}
    assert first_dates(parts, system) == {"A": 50, "B": 100, "C": 25, "D": 50, "E": 75, "F": 40}


def test_modules_that_share_a_unit_are_one():
    parts = {name: serviced(90) for name in "ABC"}
    system = {"series": [{"parallel": ["A", "B"]}, {"parallel": ["B", "C"]}]}
    assert first_dates(parts, system) == {"A": 30, "B": 60, "C": 90}


def test_copies_of_a_block_take_turns_but_what_they_share_keeps_its_date():
    system = {"copies": {"of": "Path", "quantity": 2, "required": 1, "shared": ["B"]}}
    dates = first_dates(
        {"A": serviced(), "B": serviced(80)}, system, blocks={"Path": {"series": ["A", "B"]}}
    )
    assert dates == {"A (Path 1)": 50, "A (Path 2)": 100, "B": 80}


@pytest.mark.parametrize(
    ("part", "dates"),
    [
        (serviced(clock="age"), [100, 102]),
        (serviced(duration=0), [100, 100]),
        (serviced(duration=0, kind="inspection"), [50, 100]),
        (serviced(stagger=False), [100, 100]),
        (SOUND | {"preventive": {"every": 100, "duration": 2}}, [50, 100]),
    ],
)
def test_which_work_is_offset(part, dates):
    events = run(119, {"A": part | TWO}).history().to_dict()["events"]
    assert [each["time"] for each in events if each["event"].endswith("starts")] == dates


@pytest.mark.parametrize(
    ("clock", "dates"), [("calendar", {"A": 50, "B": 100}), ("operating", {"A": 100})]
)
def test_a_standby_member_is_offset_only_on_the_calendar(clock, dates):
    parts = {name: serviced(clock=clock) for name in "AB"}
    assert first_dates(parts, {"standby": {"active": ["A"], "spares": ["B"]}}) == dates


def test_work_waits_for_planned_work_but_not_for_a_repair():
    parts = {"A": serviced(100, 10), "B": serviced(55, 2), "C": fixed(45, 30)}
    result = run(120, parts, system={"parallel": list(parts)})
    assert spells(result, cause="preventive") == [("A", 50, 60), ("B", 60, 62), ("B", 110, 112)]


@settings(max_examples=25, derandomize=True)
@given(st.floats(0.1, 1), st.floats(7, 50), st.booleans(), st.booleans())
def test_ties_do_not_depend_on_rounding(use, every, stagger, shares_load):
    service = {"preventive": {"every": every, "duration": 0.3, "stagger": stagger}}
    # The failures of C break up the sums of hours of the others, and never stop the system.
    parts = {"A": SOUND | service, "B": SOUND | service, "C": fixed(1.7, 0), "D": PERFECT}
    look = {"kind": "inspection", "when": {"failure": "C"}}
    parts["B"] |= {"tasks": {"Look": look}}
    both = {"load_sharing": {"of": ["A", "B"], "k": 2}} if shares_load else {"series": ["A", "B"]}
    system = {"series": [both, {"parallel": ["C", "D"]}]}
    result = run(12.5 * every / use + 7, parts, system=system, simulation={"duty_cycle": use})
    lengths = [end - start for start, end in system_down(result)][:12]
    assert lengths == approx([0.6 if stagger else 0.3] * 12)


def test_a_serviced_pair_is_never_down_for_service_alone():
    mtbf, mttr, every, duration = 2000, 10, 100, 1
    part = markovian(mtbf, mttr, preventive={"every": every, "duration": duration}, **TWO)
    aging = {"ages_while_system_down": True}
    result = run(100_000, {"A": part}, histories=30, confidence=0.999, simulation=aging)
    cycle = 1 + mttr / mtbf + duration / every
    q, p = mttr / mtbf / cycle, duration / every / cycle
    assert covers(result.unavailability, q**2 + 2 * p * q)
    assert result.unavailability.high < q**2 + 2 * p * q + p**2 / 2


def test_staggered_proof_tests_give_the_known_chance_of_failure_on_demand():
    rate, every = 1e-3, 100
    hidden = {"failure_rate": rate, "mttr": 0, "corrective": {"hidden": True}, **TWO}
    part = serviced(every, 0, hidden, kind="inspection")
    aging = {"ages_while_system_down": True}
    result = run(50_000, {"A": part}, histories=60, confidence=0.999, simulation=aging)
    # The mean of F(t) F(t + T/2) over half an interval: about 5 (λT)² / 24.
    half = rate * every / 2
    lag = math.exp(-half)
    exact = 1 - (1 + lag) * (1 - lag) / half + lag * (1 - lag**2) / (2 * half)
    assert covers(result.unavailability, exact)
    assert result.unavailability.high < (rate * every) ** 2 / 3.5
