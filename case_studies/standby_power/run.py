"""N+1 against N+2 standby power, from equipment data to the memo, against closed forms."""

from math import comb
from pathlib import Path
from tempfile import TemporaryDirectory

import allocate
from case_studies.checks import Check

STUDY = Path(__file__).with_name("plant.yaml")
BY_HAND = "Nothing is published: the expected value is the closed form in run.py."
# Installed generators, their price and their yearly service.
PLANTS = {"N+1": (3, 1_350_000, 36_000), "N+2": (4, 1_800_000, 48_000)}


def down(per_year, mttr):
    return per_year * mttr / (8760 + per_year * mttr)


def either(*chances):
    """The chance that any of them happens, without subtracting from 1."""
    total = 0.0
    for each in chances:
        total += each - total * each
    return total


GENERATOR_RATE = 0.248652553
GENERATOR = down(GENERATOR_RATE, 12.95)
MAINS = either(45 / 87600, down(46 / 19525.5 * 400 / 304.8, 15.70), down(63 / 59708, 2.33))


def unavailability(generators, mains=MAINS):
    too_few = sum(
        comb(generators, up) * (1 - GENERATOR) ** up * GENERATOR ** (generators - up)
        for up in (0, 1)
    )
    standby = either(too_few, down(21 / 614.7, 13.80) ** 2)
    return either(mains * standby, down(27 / 1030.8, 2.66) ** 2)


def check(label, computed, expected):
    # The source works its rates from exposures that it prints rounded.
    return Check(label, None, computed, 5e-4 * expected, expected, BY_HAND)


def plant_checks(study, alternative):
    name = alternative.name
    count, price, service = PLANTS[name]
    usual, hit, island = (
        unavailability(count),
        unavailability(count - 1, 1),
        unavailability(count, 1),
    )
    tornado = allocate.resilience(study, alternative=name).table.set_index("name").loc["Tornado"]
    yield check(f"{name}: unavailability", alternative.unavailability, usual)
    yield check(f"{name}: unavailability after the tornado", tornado.degraded_unavailability, hit)
    # The generator is back at 48 h, the feeder at 84 h and the transformer at 108 h.
    lost = 48 * (hit - usual) + 60 * (island - usual)
    yield check(f"{name}: availability lost to the tornado (h)", tornado.lost_availability, lost)
    yield check(f"{name}: recovery time (h)", tornado.recovery_time, 108)
    yearly = service + 8000 * count * GENERATOR_RATE + 250_000 * 8760 * usual
    cost = price + 600_000 + yearly * (1 - 1.03**-25) / 0.03
    yield check(f"{name}: life-cycle cost", alternative.life_cycle_cost, cost)


def feed_checks():
    """Section 4-3.3 of the UFC: equal baselines, and a tenfold difference on losing one feed."""
    degraded = []
    for name, quantity, availability in (("N+2", 3, 0.99), ("N+1", 2, 0.999)):
        feeds = {"availability": availability, "quantity": quantity, "required": 1}
        result = allocate.resilience(allocate.Study(components={"Feed": feeds}))
        yield Check(f"UFC feeds, {name}: availability", 0.999999, result.availability, 1e-10)
        degraded.append(result.table["degraded_unavailability"][0])
    yield Check("UFC feeds: ratio of degraded unavailability", 10, degraded[1] / degraded[0], 1e-6)


def checks():
    yield from feed_checks()
    study = allocate.load(STUDY)
    comparison = allocate.compare(study, draws=100, seed=1, sensitivity=False)
    for alternative in comparison.alternatives.values():
        yield from plant_checks(study, alternative)
    with TemporaryDirectory() as folder:
        allocate.report(study, path := Path(folder, "memo.html"), draws=100)
        memo = path.read_text(encoding="utf-8")
    said = ("Resilience: N+2", "Power Reliability Enhancement Program", "costs are illustrative")
    found = sum(words in memo for words in said)
    note = "The memo must go into N+2, credit the data and mark the costs."
    yield Check("Statements found in the memo", None, found, 0, len(said), note)
