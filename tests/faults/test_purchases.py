"""Studies in which features combine, and that once gave the wrong purchase or verdict."""

import math
from pathlib import Path

import pytest
from pytest import approx
from scipy.integrate import quad

import allocate

MODEL = Path(__file__).parent / "model"
BOTH_WAYS = pytest.mark.parametrize("simulate", [None, True])


def compared(name, simulate=None, **options):
    histories = {"histories": 60, "workers": 1} if simulate else {}
    options = {"sensitivity": False, "simulate": simulate} | histories | options
    return allocate.compare(MODEL / f"{name}.yaml", **options)


def costs(result):
    return {name: each.life_cycle_cost for name, each in result.alternatives.items()}


@BOTH_WAYS
def test_a_cold_spare_needs_no_maintenance_while_it_waits(simulate):
    design = compared("cold-pair-mtbm", simulate).alternatives["Design"]
    assert design.mtbm == approx(1000) and design.meets_requirements is True


def test_a_cold_spare_is_not_billed_as_running():
    result = compared("cold-or-hot")
    assert result.preferred == "Cold pair"
    assert costs(result) == approx({"Cold pair": 87_600, "Hot pair": 146_000})


def test_a_waiting_spare_has_no_operating_hours_to_be_serviced_for():
    assert costs(compared("standby-preventive", simulate=False)) == approx({"Design": 8760})


def test_the_units_of_a_markov_model_fail_as_its_chain_says():
    assert costs(compared("markov-count")) == approx({"Design": 17_450}, rel=1e-4)


def test_the_cost_of_a_repair_decides_the_purchase():
    result = compared("task-cost")
    assert result.preferred == "Sturdy"
    assert costs(result) == approx({"Cheap": 229_000, "Sturdy": 51_900})


def test_a_planned_outage_is_priced():
    result = compared("planned-outage")
    yearly = [8760 * 8 / 950_008 + 6 / 3] * 15
    single = 1e6 + 300_000 * sum(hours / 1.07**year for year, hours in enumerate(yearly, 1))
    assert result.preferred == "Dual"
    assert costs(result) == approx({"Single": single, "Dual": 2e6}, rel=5e-4)


def test_a_battery_bridges_a_service():
    design = compared("battery-preventive").alternatives["Design"]
    assert 1 - design.achieved_availability == approx(20 / 100_020 * math.exp(-4 / 20), rel=1e-3)
    assert design.meets_requirements is True


def test_a_hidden_failure_lasts_until_the_test():
    result = allocate.evaluate(MODEL / "hidden-failure.yaml")
    assert result.availability == approx(0.99781, abs=5e-6) and result.meets_goal is False


def test_renewals_prevent_the_failures_of_a_belt():
    result = allocate.evaluate(MODEL / "renewed-belt.yaml")
    failures = 8760 / 500 * -math.expm1(-((500 / 3000) ** 3))
    assert result.downtime_per_year == approx(24 * failures, rel=2e-3)
    assert result.achieved_availability < result.availability and result.meets_goal is True


def test_a_radio_also_fails_while_it_is_off():
    exact = math.exp(-8760 * (0.05 * 100e-6 + 0.95 * 10e-6))
    assert allocate.evaluate(MODEL / "dormant-when-off.yaml").reliability == approx(exact)


@pytest.mark.parametrize(("name", "right"), [("not", 0.61), ("switch", 0.125)])
def test_reliability_is_no_floor_where_a_repair_or_a_switch_can_do_harm(name, right):
    design = compared(f"lower-bound-{name}").alternatives["Design"]
    assert design.dependability == approx(right, abs=0.04)
    assert not design.dependability_is_lower_bound and design.meets_requirements is False


def test_draws_and_switch_points_count_the_repair_allowance():
    result = compared("switch-point", sensitivity=True, draws=400, workers=1)
    draws = result.table_of("uncertainty").set_index("name")
    assert draws.loc["Cheap", "chance_meets_requirements"] == approx(4 / 7, abs=0.06)
    # The two are equally near: either move makes one repair outlast the allowance.
    nearest = result.table_of("switch_points").head(2).set_index("name")["switch_value"]
    expected = {"alternatives.Cheap.components.Valve.mttr": 8, "repair_allowance": 7.5}
    assert dict(nearest) == approx(expected, rel=1e-3)


def test_a_second_lamp_does_not_change_what_a_repair_does_to_the_seal():
    def failed(hours):
        return -math.expm1(-((hours / 800) ** 3))

    def density(hours):
        return 3 * hours**2 / 800**3 * (1 - failed(hours))

    twice = quad(lambda hours: density(hours) * failed(1000 - hours), 0, 1000)[0]
    found = [each.dependability for each in compared("two-lamps").alternatives.values()]
    assert found == approx([1 - twice] * 2, abs=1e-4)


def test_use_is_one_figure_whichever_key_states_it():
    study = allocate.load(MODEL / "sim-duty.yaml")
    by_fleet = {k: v for k, v in study.to_dict().items() if k != "simulation"}
    by_fleet = allocate.Study(**by_fleet, fleet={"hours_per_year": 2190})
    for each in (study, by_fleet):
        assert costs(allocate.compare(each, sensitivity=False)) == approx({"Design": 12_045})


def test_a_comparison_shows_what_running_out_of_spares_leaves():
    rows = [line for line in repr(compared("spares-cap")).splitlines() if "  " in line]
    (row,) = (line for line in rows if line.startswith("Operational availability"))
    assert float(row.split()[-1]) == approx(0.728, abs=0.01)
