"""Which compressors to buy, with and without the site's one mechanic and one spare."""

from pathlib import Path

import numpy as np
from scipy.linalg import expm

import allocate
from case_studies.checks import Check

HOURS, REPAIR, LEAD_TIME, LOSS = 87_600, 24, 6 * 168, 400
# MTBF, units, units required, purchase price, price of a cartridge
DESIGNS = {
    "One rugged": (12_000, 1, 1, 300_000, 9_000),
    "Two of three light": (3_000, 3, 2, 150_000, 1_500),
}
NOTE = "Nothing is published: the expected figures come from a Markov chain, solved in run.py."


def exact(design, stock):
    """Availability and cost, from a chain whose state is (units failed, orders open)."""
    mtbf, units, required, purchase, cartridge = DESIGNS[design]
    most = units - required + 1
    states = [
        (failed, orders) for failed in range(most + 1) for orders in range(stock + failed + 1)
    ]
    # Two further columns add up the hours down and the failures.
    rates = np.zeros((len(states) + 2,) * 2)
    for row, (failed, orders) in enumerate(states):
        failing = (units - failed) / mtbf if failed < most else 0
        has_part = failed > max(orders - stock, 0)
        for state, rate in [
            ((failed + 1, orders + 1), failing),
            ((failed, orders - 1), orders / LEAD_TIME),
            ((failed - 1, orders), has_part / REPAIR),
        ]:
            if rate:
                rates[row, states.index(state)] += rate
                rates[row, row] -= rate
        rates[row, -2:] = failed == most, failing
    downtime, failures = expm(rates * HOURS)[0, -2:]
    return 1 - downtime / HOURS, purchase + cartridge * failures + LOSS * downtime


def checks():
    study = allocate.load(Path(__file__).with_name("remote-site.yaml"))
    at_hand = study.with_values({"components.Compressor.corrective": None})
    by_formula = allocate.compare(at_hand, simulate=False, sensitivity=False)
    is_light = by_formula.preferred == "Two of three light"
    yield Check("Support always at hand: the light units win", None, is_light, 0, expected=1)
    unasked = allocate.compare(study, sensitivity=False, workers=1)
    is_rugged = unasked.preferred == "One rugged"
    yield Check("As stated, with no options: One rugged wins", None, is_rugged, 0, expected=1)
    for stock, winner in ((1, "One rugged"), (4, "Two of three light")):
        values = {"pools.Cartridges.stock": stock, "pools.Cartridges.reorder.level": stock - 1}
        result = allocate.compare(
            study.with_values(values),
            simulate=True,
            histories=200,
            figure_of_merit="operational_availability",
            sensitivity=False,
            workers=1,
        )
        yield Check(
            f"Stock {stock}: {winner} wins", None, result.preferred == winner, 0, expected=1
        )
        intervals = result.table_of("intervals").set_index(["alternative", "measure"])
        for row in result.to_dict()["alternatives"]:
            availability, cost = exact(row["name"], stock)
            label = f"Stock {stock}, {row['name']}"
            # The width of a 95% interval is about four standard errors.
            interval = intervals.loc[row["name"], "operational_availability"]
            width, computed = interval["high"] - interval["low"], row["operational_availability"]
            yield Check(f"{label}: availability", None, computed, width, availability, NOTE)
            slack = width * HOURS * LOSS + 0.01 * cost
            yield Check(f"{label}: cost", None, row["life_cycle_cost"], slack, cost, NOTE)
