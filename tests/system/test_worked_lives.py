"""Published examples of life, standby and repair, with recomputed figures where they err.

The sources are ReliaSoft's System Analysis Reference (2015), the US Army's TM 5-698-1 (2003),
ESD-TR-79-139 (1979) and the UFC on facility energy system resilience and reliability.
"""

import math

import pytest
from pytest import approx

import allocate
from tests.system.enumeration import b_lives

PAIR = {"active": ["a"], "spares": ["b"]}


def family(shape, scale):
    return {"weibull": {"shape": shape, "scale": scale}}


def weibull(shape, scale, **keys):
    return {"life": family(shape, scale), **keys}


def evaluated(components, system=None, blocks=None, **keywords):
    if not isinstance(components, dict):
        components = dict(zip("abcde", components, strict=False))
    study = allocate.Study(components=components, system=system, blocks=blocks)
    return allocate.evaluate(study, **keywords)


def line(needed, count, **keys):
    return {"quantity": count, "required": needed, **keys}


def through(*points):
    """The Weibull life that has these chances of failing in one year and in two."""
    first, second = (-math.log1p(-chance) for chance in points)
    shape = math.log2(second / first)
    return weibull(shape, 8760 / first ** (1 / shape))


def test_exponential_and_weibull_in_series():
    result = evaluated(
        [{"mtbf": 1e4}, weibull(6, 1e4)], mission=1000, survived=500, b_life=[10, 80, 90]
    )
    assert result.conditional_reliability == approx(0.9048271256, 1e-9)
    assert result.mttf == approx(5979.580963, 1e-9)
    assert b_lives(result) == approx({10: 1053.591478, 80: 9361.873832, 90: 10396.70378}, 1e-9)


def test_three_exponentials():
    parts = [{"failure_rate": rate} for rate in (2e-4, 5e-4, 1e-4)]
    result = evaluated(parts, mission=150, times=150, b_life=10)
    found = (
        result.reliability,
        result.table_of("over_time").hazard[0],
        result.mttf,
        b_lives(result)[10],
    )
    assert found == approx((0.8869204367, 8e-4, 1250, 131.7006446), 1e-9)


def test_a_bridge_of_weibulls():
    bridge = {"paths": [list(path) for path in ("ad", "be", "ace", "bcd")]}
    asked = {"mission": 200, "survived": 200, "times": [200, 400], "b_life": [10, 11]}
    result = evaluated([weibull(1.2, 1230)] * 5, bridge, **asked)
    assert list(result.table_of("over_time").reliability) == approx(
        [0.9753207068, 0.8838252146], 1e-9
    )
    assert (result.conditional_reliability, result.mttf) == approx(
        (0.9061893267, 1008.041591), 1e-9
    )
    assert b_lives(result) == approx({10: 372.7216339, 11: 389.7856645}, 1e-9)


def test_duty_cycle():
    parts = [weibull(1.5, 5000), weibull(2.5, 3000), weibull(2, 4000, duty_cycle=0.3)]
    result = evaluated(parts, mission=365)
    assert list(result.table.reliability) == approx(
        [0.9804697221, 0.9948499872, 0.9992508901], 1e-9
    )
    assert result.reliability == approx(0.9746895935, 1e-9)


def test_load_sharing():
    sharing = {"load_sharing": {"of": ["a", "b"], "weights": [1, 3]}}
    result = evaluated([weibull(1.5, 1000), weibull(2, 2000)], sharing, mission=1500)
    assert result.reliability == approx(0.8568582506, 1e-9)


@pytest.mark.parametrize(
    ("dormant", "perfect", "imperfect"),
    [
        (family(1.5, 1000), 0.6004235991, 0.572034057),
        (family(1.5, 2000), 0.7056685538, 0.6635293024),
        (None, 0.8211856731, 0.7640419874),
    ],
    ids=["hot", "warm", "cold"],
)
def test_standby(dormant, perfect, imperfect):
    parts = [weibull(1.5, 1000), weibull(1.5, 1000, dormant_life=dormant)]
    for switch, expected in [
        (None, perfect),
        ({"success": 0.9, "life": family(1.7, 5000)}, imperfect),
    ]:
        result = evaluated(parts, {"standby": {**PAIR, "switch": switch}}, mission=1000)
        assert result.reliability == approx(expected, 1e-9)


def test_four_tires_and_a_spare():
    parts, blocks = {}, {}
    for tire in "abcde":
        dormant = family(2, 120_000) if tire == "e" else None
        parts[f"{tire} wear"] = weibull(4, 40_000, dormant_life=dormant)
        parts[f"{tire} puncture"] = {"mtbf": 50_000}
        blocks[tire] = {"series": [f"{tire} wear", f"{tire} puncture"]}
    car = {"standby": {"active": list("abcd"), "spares": ["e"]}}
    assert evaluated(parts, car, blocks, mission=1000).unreliability == approx(0.003037030641, 1e-9)


def test_a_standby_gate():
    parts = [weibull(1.5, 1000), weibull(1.5, 1000, dormant_life=family(1.5, 2000))]
    result = evaluated(parts, {"fault_tree": {"standby": PAIR}}, mission=500)
    assert result.reliability == approx(0.9426368351, 1e-9)


# Two of three must work, and half as much load again halves the life.
SHARING_GATE = {"load_sharing": {"of": ["b"], "k": 2, "load": 3, "exponent": math.log(2, 1.5)}}


def test_a_load_sharing_gate():
    parts = [weibull(2, 10_000), {"mtbf": 10_000, "quantity": 3}, weibull(2, 15_000)]
    result = evaluated(parts, {"fault_tree": {"or": ["a", "c", SHARING_GATE]}}, mission=1000)
    assert result.reliability == approx(0.9386559857, 1e-9)


@pytest.mark.parametrize(
    ("sharing", "expected"),
    [
        ([SHARING_GATE], (0.8648523142, 7370.860081, 21608.70873)),
        ([], (0.9870066595, 16865.96422, 34318.31768)),
    ],
)
def test_six_failure_modes(sharing, expected):
    parts = {
        **{
            n: {"failure_rate": -math.log1p(-q) / 8760}
            for n, q in [("s1", 1e-4), ("s2", 5e-5), ("y", 1e-3)]
        },
        "t1": through(1e-4, 1e-3),
        "t2": through(5e-5, 1 / 3000),
        "b": {"mtbf": 50_000, "quantity": 3},
        "c1": weibull(2, 30_000),
        "c2": weibull(2, 10_000),
        **{name: {"mtbf": mean} for name, mean in [("d", 200_000), ("e", 175_000), ("f", 500_000)]},
    }
    votes = [{"at_least": {"k": 2, "of": events}} for events in (["s1", "s2", "y"], list("def"))]
    top = ["t1", "t2", *votes, *sharing, {"standby": {"active": ["c1"], "spares": ["c2"]}}]
    result = evaluated(parts, {"fault_tree": {"or": top}}, mission=8760, b_life=10)
    assert (result.reliability, b_lives(result)[10], result.mttf) == approx(expected, 1e-8)


def test_parameters_from_probabilities():
    result = evaluated([weibull(3.322577605, 140081.9462)], times=["1 year", "2 years"])
    assert list(result.table_of("over_time").unreliability) == approx([1e-4, 1e-3], 1e-8)
    assert evaluated([{"unreliability": 1e-4}], mission="1 year").mtbf == approx(1 / 1.141609593e-8)


def test_renewing_an_exponential_part_gains_nothing():
    assert evaluated([{"mtbf": 100}], mission=60).reliability == approx(0.5488116361)
    result = evaluated([{"mtbf": 100}], mission=10, survived=50, renewal=50)
    assert (result.conditional_reliability, result.mtbf_with_renewal) == approx((0.904837418, 100))


@pytest.mark.parametrize(
    ("part", "availability"),
    [
        ({"mtbf": 2400, "mttr": 7}, 0.9970918155),
        ({"mtbf": 1200, "mttr": 3}, 0.9975062344),
        ({"mtbf": 599.4, "mttr": 0.6}, 0.999),
        ({"mtbf": 499.5, "mttr": 0.5}, 0.999),
        (line(1, 2, mtbf=999, mttr=1), 1 - 1e-6),
        (line(1, 3, availability=0.99), 0.999999),
        (line(1, 2, availability=0.999), 0.999999),
    ],
)
def test_availability_of_one_line(part, availability):
    assert evaluated([part]).unavailability == approx(1 - availability, 1e-7)


@pytest.mark.parametrize(
    ("string", "last", "one", "two"),
    [
        ([0.99943, 0.91254], 1, 0.9120198522, 0.9922594935931),
        ([0.9999, 0.999, 0.9999], 0.99999, 0.99880020999, 0.9999885605183),
        ([0.99, 0.9999, 0.99999], 1, 0.98989110099, 1 - 0.01010889901**2),
    ],
)
def test_strings_by_availability(string, last, one, two):
    parts = {at: {"availability": value} for at, value in enumerate([*string, last])}
    system = {"series": [{"copies": {"of": "string", "quantity": 2, "required": 1}}, len(string)]}
    blocks = {"string": {"series": list(range(len(string)))}}
    assert evaluated(parts, system, blocks, block="string").availability == approx(one, 1e-12)
    assert evaluated(parts, system, blocks).availability == approx(two, 1e-12)


@pytest.mark.parametrize(
    ("nines", "hours"), [(0.999, 8.76), (0.99999, 5.256 / 60), (0.999999, 31.536 / 3600)]
)
def test_downtime_per_year(nines, hours):
    assert evaluated([{"availability": nines}]).downtime_per_year == approx(hours, 1e-12)


@pytest.mark.parametrize(("count", "active"), [(2, 1.5), (3, 11 / 6), (4, 25 / 12), (5, 137 / 60)])
def test_active_and_unpowered_redundancy(count, active):
    assert evaluated([line(1, count, mtbf=1)]).mttf == approx(active, 1e-10)
    spares = [{"mtbf": 1}, {"mtbf": 1, "quantity": count - 1}]
    assert evaluated(spares, {"standby": PAIR}).mttf == approx(count, 1e-10)


@pytest.mark.parametrize(
    ("parts", "mttf"),
    [
        ([line(8, 10, mtbf=1)], 0.3361111111111),  # misprinted as 2.98
        ([{"mtbf": 1}, line(1, 2, mtbf=1)], 2 / 3),
        ([line(3, 5, failure_rate=22e-5)], 1e6 / 280.8510638298),
        ([line(900, 1000, failure_rate=1e-3)], 106.4160908),
    ],
)
def test_mean_lives_without_repair(parts, mttf):
    assert evaluated(parts).mttf == approx(mttf, 1e-9)


def test_900_of_1000():
    result = evaluated([line(900, 1000, failure_rate=1e-3)], times=[80, 90, 100, 110, 130])
    exact = [0.9965578274, 0.9456142185, 0.7206887254, 0.3565459842, 0.01731244459]
    assert list(result.table_of("over_time").reliability) == approx(exact, 1e-8)


@pytest.mark.parametrize(
    ("interval", "mtbf"),
    [
        (0.1, 11.00833194478),
        (0.5, 3.041494082537),
        (1, 2.081976706869),
        (1.5, 1.787216916789),
        (1e9, 1.5),
    ],
)
def test_periodic_renewal(interval, mtbf):
    assert evaluated([line(1, 2, mtbf=1)], renewal=interval).mtbf_with_renewal == approx(
        mtbf, 1e-10
    )


@pytest.mark.parametrize(("crews", "rate"), [(1, 5.719603395e-9), (5, 2.862649928e-9)])
def test_three_of_five_with_repair(crews, rate):
    repaired = {"shared_repair": {"of": ["a"], "k": 3, "crews": crews}}
    result = evaluated([{"failure_rate": 22e-5, "mttr": 3, "quantity": 5}], repaired)
    assert result.mttf == approx(1 / rate, 1e-9)


def test_mission_against_logistics_reliability():
    a, b, c = ({"failure_rate": rate} for rate in (1e-3, 1.5e-3, 7.5e-4))
    assert evaluated([a, b], mission=10).reliability == approx(0.9753, abs=5e-5)
    assert evaluated([a, b, c], mission=10).reliability == approx(0.9680224498313, 1e-12)
    middle = evaluated([a, line(1, 2, **b), c], mission=10)
    assert (middle.reliability, 1 / middle.logistics_mtbf) == approx(
        (0.98243442653, 0.00475), 1e-10
    )
    copies = {"copies": {"of": {"series": ["a", "b"]}, "quantity": 2, "required": 1}}
    strings = evaluated([a, b], copies, mission=10)
    assert (strings.reliability, 1 / strings.logistics_mtbf) == approx(
        (0.999390399556, 0.005), 1e-10
    )
    assert evaluated([{"mtbf": 100}], mission=100).reliability == approx(0.3678794411714)


@pytest.mark.parametrize(("units", "reliability"), [(3, 0.9196986029), (4, 0.9810118431)])
def test_sizing_a_cold_standby(units, reliability):
    parts = [{"mtbf": 100}, {"mtbf": 100, "quantity": units - 1}]
    assert evaluated(parts, {"standby": PAIR}, mission=100).reliability == approx(reliability, 1e-9)


@pytest.mark.parametrize(("outage", "downtime"), [(0.5, 0), (24, 23.25)])
def test_a_battery_of_45_minutes(outage, downtime):
    utility = {"mtbf": 8760 - outage, "repair": {"fixed": outage}}
    result = evaluated([utility], {"ride_through": {"of": "a", "time": "45 min"}})
    assert result.downtime_per_year == approx(downtime, 1e-12)


def test_where_to_add_redundancy():
    def reliability(first, second):
        return evaluated(
            [line(1, first, reliability=0.95), line(1, second, reliability=0.5)]
        ).reliability

    found = [reliability(*counts) for counts in ((1, 1), (2, 2), (1, 2), (1, 3))]
    assert found == approx([0.475, 0.748125, 0.7125, 0.83125])
    assert evaluated(
        [{"reliability": 0.9}, {"reliability": 0.8}], {"parallel": ["a", "b"]}
    ).reliability == approx(0.98)


def test_the_weakest_link():
    result = evaluated([{"reliability": r} for r in (0.7632, 0.7165, 0.4577, 0.6065, 0.7788)])
    shares = result.table.fussell_vesely / result.table.fussell_vesely.sum()
    assert result.reliability == approx(0.1182203435028)
    assert list(100 * shares) == approx(
        [14.11792762, 16.90216419, 32.3317236, 23.46032314, 13.18786144]
    )


def test_a_voter_that_may_stick():
    parts = [{"reliability": 0.9}] * 3 + [{"unreliability": 0.01}]
    paths = {"paths": [list(path) for path in ("ab", "acd", "bcd")]}
    assert evaluated(parts, paths).reliability == approx(0.97038)


@pytest.mark.parametrize(("premature", "reliability"), [(0.1, 0.928), (0, 0.944)])
def test_a_switch_with_two_failure_modes(premature, reliability):
    parts = [{"unreliability": chance} for chance in (0.2, 0.2, 0.1, premature)]
    cuts = {"cuts": [["a", "b"], ["a", "c"], ["b", "d"]]}
    assert evaluated(parts, cuts).reliability == approx(reliability)


# Failures per year, hours to repair and availability of the equipment in TM 5-698-1, Table 4-2.
EQUIPMENT = [
    (1.956, 1.32, 0.9997053471199),
    (0.04717, 1.82, 0.9999901999362),
    (0.00268, 1.82, 0.9999994431967),
    (0.1235, 18.28, 0.9997423517878),
    (0.00174, 1.0, 0.9999998013699),
    (0.10154, 4.0, 0.9999536368528),
    (0.00201, 11.22, 0.9999974255546),
    (0.000603, 11.22, 0.999999227665),
    (0.00111, 5.0, 0.9999993664388),
    (0.00553, 2.0, 0.9999987374445),
    (0.002765, 2.0, 0.9999993687219),
    (0.00185, 0.5, 0.9999998944064),
    (0.000925, 0.5, 0.9999999472032),
    (0.00949, 7.29, 0.9999921025624),
    (0.00021, 6.0, 0.9999998561644),
    (0.000105, 6.0, 0.9999999280822),
    (0.0096, 9.6, 0.9999894795627),
    (0.0048, 9.6, 0.9999947397537),
    (0.0052, 5.8, 0.9999965570895),
    (0.0026, 5.8, 0.9999982785418),
    (0.00343, 37.5, 0.9999853169964),
    (0.001715, 37.5, 0.9999926584443),
    (0.00012, 2.5, 0.9999999657534),
    (9.6e-05, 2.5, 0.9999999726027),
    (0.00141, 10.5, 0.9999983099344),
    (0.00282, 10.5, 0.9999966198744),
    (0.0017, 2.4, 0.9999995342468),
    (0.000125, 12.9, 0.9999998159247),
]


def test_equipment_of_the_gold_book_network():
    rates, times, availabilities = zip(*EQUIPMENT, strict=True)
    parts = [{"failure_rate": f"{r}/year", "mttr": t} for r, t in zip(rates, times, strict=True)]
    assert list(evaluated(dict(enumerate(parts))).table.availability) == approx(
        availabilities, abs=1e-12
    )
