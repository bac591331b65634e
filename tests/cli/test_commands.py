"""The main job from the command line."""

import csv
import json
import os
import subprocess
import sys

import openpyxl
import pytest


@pytest.fixture
def three(command, tmp_path):
    path = tmp_path / "three.yaml"
    assert command("example", "three-in-series", "-o", path).status == 0
    return path


def test_optimize_prints_its_conclusion_first_within_80_columns(command, three):
    run = command("optimize", three)
    assert run.status == 0
    assert run.out.index("0.900000") < run.out.index("0.978984")
    assert max(map(len, run.out.splitlines())) <= 80


def test_json_and_files_hold_the_same_full_precision(command, three, tmp_path):
    table, copy = tmp_path / "out.csv", tmp_path / "out.json"
    facts = json.loads(command("optimize", three, "--json", "-o", table, "-o", copy).out)
    assert facts["cost"] == pytest.approx(14.560853, abs=1e-6)
    assert json.loads(copy.read_text()) == facts
    rows = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines())
    written = [float(row["target_reliability"]) for row in rows]
    assert written == [row["target_reliability"] for row in facts["components"]]


def test_a_goal_out_of_reach_exits_with_1(command, three):
    run = command("optimize", three, "--goal", "99.9%")
    assert run.status == 1
    assert "reaches 0.997003" in " ".join(run.out.split())
    facts = json.loads(command("optimize", three, "--goal", "0.999", "--json").out)
    assert facts["reachable_reliability"] == pytest.approx(0.999**3)


@pytest.mark.parametrize(
    "words",
    [["--goal", "95"], ["--set", "components.A.mtbf=soon"], ["-o", "x.unknown"], ["--set", "x"]],
)
def test_bad_input_exits_with_2_and_prints_no_answer(command, three, words):
    run = command("optimize", three, *words)
    assert (run.status, run.out) == (2, "")
    assert run.err


def test_flags_override_the_file(command, three):
    words = [
        "--mission",
        "2 h",
        "--set",
        "components.A.mtbf=20",
        "--set",
        "components.C.fixed=true",
    ]
    facts = json.loads(command("optimize", three, "--json", "--goal", "0.8", *words).out)
    assert facts["reliability"] == pytest.approx(0.8)
    assert facts["components"][0]["reliability"] == pytest.approx(0.904837418)
    assert facts["components"][2]["target_reliability"] == 0.9


def test_goal_result_and_shortfall_stand_in_one_table(command, study_file):
    path = study_file("goal: {unreliability: 1e-6}\ncomponents: {a: {unreliability: 3e-6}}")
    lines = command("evaluate", path).out.splitlines()
    at = next(number for number, line in enumerate(lines) if line.startswith("Shortfall"))
    for line, figure in zip(
        lines[at - 2 : at + 1], ["3.000e-6", "1.000e-6", "2.000e-6"], strict=True
    ):
        assert figure in line


def test_an_example_never_overwrites_other_work(command, study_file):
    path = study_file("my own work")
    assert command("example", "three-in-series", "-o", path).status == 2
    assert path.read_text() == "my own work"


def test_a_value_with_a_space_is_not_read_in_part(command, three):
    run = command("optimize", three, "--mission", "30", "days")
    assert (run.status, run.out) == (2, "")
    assert "days" in run.err


def test_files_and_the_exit_status_survive_a_reader_that_has_left(study_file, tmp_path):
    path = study_file("components: {a: {reliability: 0.9}}\nrequirements: {reliability: {min: 1}}")
    reader, writer = os.pipe()
    os.close(reader)
    words = [sys.executable, "-m", "allocate", "compare", path, "-o", tmp_path / "out.json"]
    done = subprocess.run(words, stdout=writer, stderr=writer, check=False)
    os.close(writer)
    assert done.returncode == 1
    assert json.loads((tmp_path / "out.json").read_text())["alternatives"][0]["reliability"] == 0.9


def test_a_table_is_shown_and_written_by_name(command, three, tmp_path):
    run = command("optimize", three, "--table", "components", "-o", tmp_path / "out.xlsx")
    assert "0.978984 0.0210164" in " ".join(run.out.split())
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames == ["components"]
    run = command("optimize", three, "--table", "component")
    assert run.status == 2
    assert 'Did you mean "components"?' in run.err
