"""Seeded random studies, against figures worked out without the event loop."""

from random import Random

import pytest

import allocate
from tests.simulation.oracles import dependent, flows, phased

HISTORIES = 250


def estimate_in(answer, key):
    if isinstance(key, str):
        return answer[key]
    table, name, column = key
    return next(row[column] for row in answer[table] if row["name"] == name)


def assert_agrees(study, figures, slack=1e-6):
    histories = study.get("simulation", {}).get("histories", HISTORIES)
    answer = allocate.simulate(
        allocate.Study(**study), histories=histories, confidence=0.999, points=1, workers=1
    ).to_dict()
    for key, figure in figures.items():
        estimate = estimate_in(answer, key)
        assert estimate["low"] - slack <= figure <= float(estimate["high"]) + slack, key


@pytest.mark.parametrize(
    ("draw", "oracle", "seed"),
    [
        (draw, oracle, seed)
        for draw, oracle, seeds in [
            (phased.exponential_mission, phased.by_matrix_exponentials, range(10)),
            (phased.weibull_mission, phased.by_cumulative_damage, range(6)),
            (phased.overhauled_mission, phased.by_virtual_age, range(3)),
            (flows.random_line, flows.by_enumeration, range(3)),
            (dependent.unrepaired_container, dependent.by_formula, range(6)),
            (dependent.repaired_container, dependent.by_formula, range(8)),
            (dependent.triggered_backup, dependent.by_trigger_chain, range(4)),
            (dependent.inspected_part, dependent.by_renewals, range(3)),
        ]
        for seed in seeds
    ],
)
def test_the_interval_holds_the_exact_figure(draw, oracle, seed):
    study = draw(Random(seed))
    try:
        figures = oracle(study)
    except phased.EndlessError:
        with pytest.raises(allocate.StudyError, match="without end"):
            allocate.simulate(allocate.Study(**study), workers=1)
    else:
        assert_agrees(study, figures)


@pytest.mark.parametrize("seed", range(25))
def test_flow_with_backlog_agrees_with_short_time_steps(seed):
    study = flows.fixed_line(Random(seed))
    assert_agrees(study, flows.by_time_steps(study), slack=0.05)
