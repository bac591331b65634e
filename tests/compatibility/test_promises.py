"""Programs and studies written for a release keep working. Records here may only be added to."""

import pytest

import allocate
from tests.compatibility import surface
from tests.compatibility.runs import RUNS, STUDIES, key_paths

RECORD = "record it with: python -m tests.compatibility.surface"
FROZEN = sorted([*STUDIES.glob("*.yaml"), *STUDIES.glob("*.json")])


def test_every_released_name_is_still_there():
    assert surface.recorded_names() - surface.names() == set()


def test_every_public_name_is_recorded():
    assert surface.names() - surface.recorded_names() == set(), RECORD


@pytest.mark.parametrize("run", RUNS)
def test_a_format_1_study_gives_the_same_answer(run):
    recorded, now = surface.recorded_answers()[run], surface.answer(run)
    assert now["status"] == recorded["status"]
    figures = {key: now["figures"].get(key) for key in recorded["figures"]}
    assert figures == pytest.approx(recorded["figures"], rel=1e-5, abs=0)
    assert set(recorded["names"].split()) - set(now["names"].split()) == set()
    assert set(now["names"].split()) - set(recorded["names"].split()) == set(), RECORD


def test_every_frozen_study_is_run():
    assert [path.name for path in FROZEN if not any(path.name in run for run in RUNS)] == []


def test_every_key_of_the_study_file_is_in_a_frozen_study():
    paths = (each for path in FROZEN for each in key_paths(allocate.load(path).to_dict()))
    assert surface.study_keys() - {each.rpartition(".")[2] for each in paths} == set()
