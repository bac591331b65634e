"""The UFC's HVAC worksheet: criticality numbers and RPNs, with the source's slips corrected."""

from collections.abc import Iterator
from pathlib import Path

import allocate
from case_studies.checks import Check

OTHER_PUMP = "The source repeats the figure of the cooling water pump, of which there are four."
TENFOLD = "The source is ten times too high: 0.08 of 1.72e-10 per hour over 61,320 h."
DIGIT = "The source has 1.54 for 1.59: 0.2 of 1.3e-16 per hour over 61,320 h."

# The printed figure, one unit in its last digit, and any correction with its reason.
MODES = {
    "110.0": (6.38e-4, 1e-6),
    "120.0": (3.00e-13, 1e-15),
    "120.1": (5.58e-13, 1e-15),
    "130.0": (2.87e-12, 1e-14),
    "130.1": (3.51e-12, 1e-14),
    "130.2": (1.54e-12, 1e-14, 1.59432e-12, DIGIT),
    "210.0": (3.00e-13, 1e-15, 1.87234488e-5, OTHER_PUMP),
    "210.1": (5.58e-13, 1e-15, 3.47721192e-5, OTHER_PUMP),
    "220.0": (9.70e-6, 1e-8),
    "220.1": (8.45e-6, 1e-8, 8.437632e-7, TENFOLD),
    "310.0": (1.34e-7, 1e-9),
    "310.1": (1.53e-7, 1e-9),
    "310.2": (9.56e-8, 1e-10),
}
ITEMS = {
    ("Reservoir", 4): (6.38e-4, 1e-6),
    ("Cooling water pump", 3): (8.58e-13, 1e-15),
    ("Cooling tower", 4): (6.38e-12, 1e-14),
    ("Cooling tower", 3): (1.54e-12, 1e-14, 1.59432e-12, DIGIT),
    ("Chilled water pump", 3): (8.58e-13, 1e-15, 5.3495568e-5, OTHER_PUMP),
    ("Chiller", 3): (9.70e-6, 1e-8),
    ("Chiller", 4): (8.45e-6, 1e-8, 8.437632e-7, TENFOLD),
    ("Air handler", 3): (3.826e-7, 1e-10),
}
# Table 6-15, in the order of MODES.
RATINGS = {
    "rpn": ("RPN of one unit", (12, 12, 30, 18, 15, 12, 4, 16, 42, 16, 12, 6, 14)),
    "adjusted_occurrence": ("adjusted occurrence", (2, 1, 2, 1, 1, 1, 1, 2, 7, 2, 3, 2, 2)),
    "adjusted_rpn": ("adjusted RPN", (8, 3, 6, 4, 4, 3, 3, 6, 21, 8, 9, 6, 6)),
}


def checks() -> Iterator[Check]:
    facts = allocate.fmeca(Path(__file__).with_name("study.yaml")).to_dict()
    modes = {row["mode"]: row for row in facts["modes"]}
    items = {(row["item"], row["severity"]): row["item_criticality"] for row in facts["items"]}
    for mode, (printed, *rest) in MODES.items():
        yield Check(f"Mode {mode}, criticality", printed, modes[mode]["mode_criticality"], *rest)
    for (item, severity), (printed, *rest) in ITEMS.items():
        yield Check(
            f"{item}, criticality at severity {severity}", printed, items[item, severity], *rest
        )
    for key, (label, figures) in RATINGS.items():
        for mode, printed in zip(MODES, figures, strict=True):
            yield Check(f"Mode {mode}, {label}", printed, modes[mode][key], 1e-12)
