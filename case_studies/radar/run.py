"""Yang's radar: the printed tables by the source's own assumptions, then the corrected figures."""

from collections.abc import Iterator
from pathlib import Path

import allocate
from case_studies.checks import Check

NAMES = ("Configuration A", "Configuration B")
# The study's cost lines that make up each printed category, and its present value for A and B.
CATEGORIES = {
    "system design": (["Radar design"], 652_915, 634_733),
    "support equipment design": (["Test equipment design"], 528_940, 510_758),
    "systems": (["Radars"], 1_770_660, 1_623_105),
    "support equipment": (["Test equipment"], 87_824, 79_041),
    "personnel": (
        ["Operators", "Flight-line labor", "Repair labor", "Preventive labor"],
        837_199,
        962_847,
    ),
    "spare units": (["Spare units"], 105_389, 96_607),
    "component spares": (["Repair material", "Preventive material"], 393_565, 514_255),
    "facilities": (["Repair shop", "Preventive shop"], 20_150, 24_725),
    "data": (["Records"], 45_954, 58_021),
}
PRESENT_VALUES, UNDISCOUNTED = (4_442_596, 4_504_092), (7_341_979, 7_718_901)
TWICE = (
    "The source counts repairs as hours over MTBM and then adds preventive actions, so it bills "
    "each preventive action as a repair too."
)
ROUNDED = "The source rounds yearly counts and uses four-digit discount factors."
REPEATS = "The source's program drops repeated failures of one unit, as one spare of each would."
MERIT = "The source's figure of merit is labeled dependability, but uses reliability."
BUDGET = "The source states its budget in inflated dollars, but tests present values against it."
MTBM = "The source rounds MTBM to 600 h and 450 h."


def checks() -> Iterator[Check]:
    study = allocate.load(Path(allocate.__file__).parent / "examples" / "radar.yaml")
    corrected = allocate.compare(study)
    yield from measures(study, corrected)
    yield from costs_as_printed(study, corrected)
    yield from corrected_costs(study, corrected)


def both(label, printed, result, measure, tolerance, expected=(None, None), note=""):
    for name, published, value in zip(NAMES, printed, expected, strict=True):
        computed = getattr(result.alternatives[name], measure)
        yield Check(f"{name[-1]}: {label}", published, computed, tolerance, value, note)


def measures(study, corrected):
    yield from both("MTBF", (831, 567), corrected, "mtbf", 0.5)
    yield from both("MTBM", (600, 450), corrected, "mtbm", 0.005, (602.16, 450.60), MTBM)
    yield from both("reliability", (0.996395, 0.994725), corrected, "reliability", 1.1e-6)
    printed, correct = (0.999996, 0.999989), (0.9999963276, 0.9999958567)
    capped = allocate.compare(study.with_values({f"components.Unit {u}.spares": 1 for u in "ABC"}))
    yield from both("dependability, one spare each", printed, capped, "dependability", 5e-7)
    yield from both("dependability", printed, corrected, "dependability", 1e-10, correct, REPEATS)


def costs_as_printed(study, corrected):
    """With the MTBM of the two serviced units in place of their MTBF, as in the source."""
    as_source = {
        "alternatives.Configuration A.components.Unit B.mtbf": "1162 h",
        "alternatives.Configuration B.components.Unit A.mtbf": "1250 h",
    }
    result = allocate.compare(study.with_values(as_source))
    by_line = result.table_of("cash_flows").groupby(["alternative", "line"])["present_value"].sum()
    for category, (lines, *printed) in CATEGORIES.items():
        for name, published in zip(NAMES, printed, strict=True):
            computed = by_line[name][lines].sum()
            yield Check(
                f"{name[-1]}: {category}", published, computed, 0.002 * published, note=ROUNDED
            )
    yield from both("present value, as printed", PRESENT_VALUES, result, "life_cycle_cost", 1_800)
    yield from both("undiscounted, as printed", UNDISCOUNTED, result, "undiscounted_cost", 3_500)
    for name, published in zip(NAMES, (2.2428e-7, 2.2085e-7), strict=True):
        merit = corrected.alternatives[name].reliability / result.alternatives[name].life_cycle_cost
        yield Check(f"{name[-1]}: figure of merit, as printed", published, merit, 1e-10, note=MERIT)
    yield Check("Break-even in years, as printed", 11 + 4 / 12, result.break_even_years, 1 / 12)


def corrected_costs(study, result):
    correct = (4_226_914.30, 4_289_067.74)
    yield from both(
        "present value", PRESENT_VALUES, result, "life_cycle_cost", 0.005, correct, TWICE
    )
    correct = (6_808_718.20, 7_186_905.76)
    yield from both(
        "undiscounted", UNDISCOUNTED, result, "undiscounted_cost", 0.005, correct, TWICE
    )
    yield Check("A is preferred", 1, result.preferred == NAMES[0], 0)
    yield Check("Break-even in years", 11 + 4 / 12, result.break_even_years, 5e-4, 11.278)
    yield Check("Break-even discount rate", None, result.break_even_discount_rate, 5e-5, 0.1544)
    budget = study.with_values({"requirements.undiscounted_cost.max": 5_000_000})
    passing = allocate.compare(budget).table["meets_requirements"].sum()
    yield Check("Designs within the budget, undiscounted", 2, passing, 0, 0, BUDGET)
