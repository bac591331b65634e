"""Diagnostics are data from their source to every output."""

import math
from dataclasses import replace

import openpyxl
import pytest
from scipy import integrate

import allocate
from allocate import Study
from allocate.diagnostics import Diagnostic

PARTS = {"Pump": {"mtbf": 1000}, "Valve": {"mtbf": 2000}, "Seal": {"mtbf": 3000}}
UNUSED = Study(mission=10, components=PARTS, system={"series": ["Pump"]})


def coded(result):
    return [(each.code, each.components) for each in result.diagnostics]


def test_they_are_a_table_and_a_sheet(tmp_path):
    result = allocate.check(UNUSED)
    assert coded(result) == [("unused-component", ("Valve", "Seal"))]
    (row,) = result.table_of("diagnostics").to_dict("records")
    assert (row["code"], row["components"]) == ("unused-component", "Valve; Seal")
    for each, has_sheet in ((result, True), (allocate.check(Study(components=PARTS)), False)):
        each.save(tmp_path / "out.xlsx")
        assert ("diagnostics" in openpyxl.load_workbook(tmp_path / "out.xlsx")) == has_sheet


def test_a_parts_list_keeps_the_place_and_the_command_shows_the_code(command, tmp_path):
    (path := tmp_path / "parts.csv").write_text("Name,MTBF (h)\nPump,1000\npump,2000\n")
    (diagnostic,) = allocate.check(path).diagnostics
    assert (diagnostic.code, diagnostic.components) == ("similar-names", ("pump", "Pump"))
    assert "parts.csv:A3" in diagnostic.message
    assert "similar-names" in command("check", path, "--table", "diagnostics").out


def test_check_names_the_alternatives():
    alternatives = {"All": {}, "Some": {"system": {"series": ["Pump", "Seal"]}}}
    (diagnostic,) = allocate.check(Study(components=PARTS, alternatives=alternatives)).diagnostics
    assert (diagnostic.components, diagnostic.alternatives) == (("Valve",), ("Some",))


def test_a_sweep_carries_those_of_its_points():
    study = Study(components={"Pump": {"observed": {"failures": 1, "exposure": 1000}}})
    result = allocate.sweep(study, {"components.Pump.observed.failures": [0, 1]}, command="check")
    assert coded(result) == [("zero-failure-estimate", ("Pump",))]
    assert result.warnings[0].startswith("At 1 of 2 points: ")


def test_information_is_shown_as_a_note():
    remarks = (Diagnostic("a", "Simulated.", "info"), Diagnostic("b", "Withheld.", "critical"))
    result = replace(allocate.check(UNUSED), diagnostics=remarks)
    assert {"Note: Simulated.", "Warning: Withheld."} <= set(repr(result).splitlines())
    assert "<strong>Note:</strong> Simulated." in result._repr_html_()


def criticality(component):
    modes = [{"item": "a", "mode": "Stops", "severity": 5}]
    result = allocate.fmeca(Study(mission=1000, components={"a": component}, failure_modes=modes))
    return result.table["effective_failure_rate"][0], " ".join(result.warnings)


def test_fmeca_says_that_it_counts_preventive_replacement():
    task = {"kind": "preventive", "every": 300, "clock": "age"}
    life = {"weibull": {"shape": 3, "scale": 1000}}
    rate, said = criticality({"life": life, "tasks": {"Renew": task}})
    cycle = integrate.quad(lambda t: math.exp(-((t / 1000) ** 3)), 0, 300)[0]
    assert rate == pytest.approx(-math.expm1(-0.027) / cycle)
    assert "that the preventive replacement leaves" in said


def test_fmeca_counts_dormant_failures():
    dormant = {"exponential": {"mean": 1e4}}
    rate, _ = criticality({"mtbf": 1000, "duty_cycle": 0.25, "dormant_life": dormant})
    assert rate == pytest.approx(0.25 / 1000 + 0.75 / 1e4)
