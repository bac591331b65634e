"""NIST's life-cycle cost examples: BLCC reports, and an example from Handbook 135."""

from collections.abc import Iterator
from pathlib import Path

import allocate
from case_studies.checks import Check

HERE = Path(__file__).parent
RATES = "The lighting totals differ by up to 0.03%, probably because the report rounds its rates."
# Years, and the single and uniform present-value factors at 3%, from their closed forms.
FACTORS = [
    (10, 0.744094, 8.530203),
    (15, 0.641862, 11.937935),
    (20, 0.553676, 14.877475),
    (25, 0.477606, 17.413148),
]


def checks() -> Iterator[Check]:
    yield from heat_pump()
    yield from lighting()
    yield from conservation_project()
    yield from storm_windows()
    for years, single, uniform in FACTORS:
        lines = {"Once": {"amount": 1, "year": years}}, {"Yearly": {"schedule": 1}}
        for costs, expected in zip(lines, (single, uniform), strict=True):
            computed = compared(years, Only=costs).alternatives["Only"].life_cycle_cost
            yield Check(f"{next(iter(costs))}, {years} years at 3%", None, computed, 5e-7, expected)


def compared(years, **costs):
    alternatives = {name: {"costs": lines} for name, lines in costs.items()}
    economics = {"years": years, "discount_rate": "3%"}
    return allocate.compare(allocate.Study(economics=economics, alternatives=alternatives))


def savings(result):
    (row,) = result.table_of("savings").itertuples()
    return row


def categories(result, printed, tolerance, note=""):
    values = result.table_of("cost_breakdown").set_index(["alternative", "category"])
    for (name, category), published in printed.items():
        computed = values.loc[(name, category), "present_value"]
        yield Check(
            f"{name}: {category.lower()}", published, computed, tolerance(published), note=note
        )


def heat_pump():
    result = allocate.compare(allocate.load(HERE / "heat-pump.yaml"))
    printed = {
        ("Base case", "Upkeep"): 746,
        ("Base case", "Replacement"): 446,
        ("Base case", "Residual value"): -289,
        ("Heat pump", "Upkeep"): 1668,
        ("Heat pump", "Residual value"): -481,
    }
    yield from categories(result, printed, lambda _: 1)
    old, new = result.alternatives.values()
    yield Check("Base case: life-cycle cost", 16187, old.life_cycle_cost, 0.5)
    yield Check("Heat pump: life-cycle cost", 13605, new.life_cycle_cost, 0.5)
    saved = savings(result)
    yield Check("Heat pump: net savings", 2582, saved.net_savings, 0.5)
    yield Check("Heat pump: SIR", 4.00, saved.savings_to_investment_ratio, 0.005)
    yield Check("Heat pump: AIRR", 0.1297, saved.adjusted_internal_rate_of_return, 5e-5)


def lighting():
    result = allocate.compare(allocate.load(HERE / "lighting.yaml"))
    printed = {
        ("Existing", "Energy"): 938_638,
        ("Existing", "Upkeep"): 66_856,
        ("Retrofit", "Energy"): 150_698,
        ("Retrofit", "Upkeep"): 10_224,
        ("Retrofit", "Contract"): 568_558,
        ("Retrofit", "Residual value"): -62_662,
    }
    yield from categories(result, printed, lambda value: 5e-4 * abs(value), RATES)
    totals = {"Existing": (1_005_494, 1_005_726, 84_865), "Retrofit": (666_818, 666_893, 56_280)}
    for name, (published, expected, annual) in totals.items():
        each = result.alternatives[name]
        yield Check(
            f"{name}: life-cycle cost", published, each.life_cycle_cost, 0.5, expected, RATES
        )
        yield Check(f"{name}: annual value", annual, each.equivalent_annual_cost, 5e-4 * annual)


def conservation_project():
    result = allocate.compare(allocate.load(HERE / "ecip.yaml"))
    single = {6: 7318, 12: -6128, 18: 6843, 5: -1256, 10: -1084, 15: -935}
    printed = {"Recurring": 40_844} | {f"Year {year}": value for year, value in single.items()}
    yield from categories(result, {("Without ECIP", k): v for k, v in printed.items()}, lambda _: 1)
    avoided = result.alternatives["Without ECIP"].life_cycle_cost
    yield Check("ECIP: total savings", 308_166, avoided, 1)
    saved = savings(result)
    yield Check("ECIP: SIR", 1.81, saved.savings_to_investment_ratio, 0.005)
    yield Check("ECIP: AIRR", 0.0596, saved.adjusted_internal_rate_of_return, 5e-5)
    # The report divides the investment by its "first year savings".
    works = {"Works": {"amount": 170_000, "year": 0, "investment": True}}
    level = savings(compared(21, Nothing={"Energy": {"schedule": 21_382}}, Project=works))
    yield Check("ECIP: simple payback", 7.95, level.simple_payback_years, 0.005)


def storm_windows():
    def house(windows, therms, kilowatt_hours):
        return {
            "Windows": {"amount": windows, "year": 0, "investment": True},
            "Gas": {"amount": 1.05 * therms, "factor": 16.15, "year": 0},
            "Electricity": {"amount": 0.135 * kilowatt_hours, "factor": 15.48, "year": 0},
        }

    # The handbook's factors hold the period and the rate, so those given here play no part.
    result = compared(1, Without=house(0, 1500, 1200), With=house(2000, 1300, 1100))
    without, fitted = result.alternatives.values()
    yield Check("No storm windows: life-cycle cost", 27_944, without.life_cycle_cost, 0.5)
    yield Check("Storm windows: life-cycle cost", 26_344, fitted.life_cycle_cost, 0.5)
    yield Check("Storm windows: net savings", 1_600, savings(result).net_savings, 0.5)
