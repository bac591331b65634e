"""Random studies with fixed times, against a second simulator of the documented rules."""

from random import Random

import pytest
from pytest import approx

from tests.simulation.by_hand import ByHand
from tests.simulation.studies import run

SYSTEM = {"series": ["A", {"k_of_n": {"k": 2, "of": list("BCD")}}]}


def study_of(random):
    """Its times are arbitrary reals, so that no two events tie."""
    between, pick = random.uniform, random.choice

    def some(**keys):
        return {key: value for key, value in keys.items() if random.random() < 0.6}

    def work():
        quality = {"restoration_factor": pick([1, 0.8]), "kijima": pick([2, 2, 1])}
        return {"cost": between(1, 9), **quality, **some(crews="X", pool="P")}

    def planned(kind, **keys):
        keys |= {"clock": pick(["calendar", "operating"]), "stops": pick(["component", "system"])}
        return {"kind": kind, "every": between(40, 150), "duration": between(1, 4), **keys}

    def unit():
        follow_up = work() | {"pf_interval": between(10, 60), "duration": between(1, 5)}
        look = planned("inspection", cost=2, **some(crews="X", on_condition=follow_up))
        return {
            "life": {"fixed": between(80, 200)},
            "mttr": between(2, 15),
            "age": between(0, 50),
            "duty_cycle": between(0.5, 1.5),
            "ages_while_system_down": pick([True, False]),
            "corrective": work() | {"hidden": pick([True, False])},
            "tasks": some(renew=planned("preventive", **work()), look=look),
        }

    crew = {"max_tasks": pick([1, 2]), "delay": between(0, 5), "cost_per_call": 7}
    pool = {"stock": pick([0, 1, 2]), "capacity": pick([2, 4]), "delay": between(0, 3)}
    pool |= {"cost_per_part": 11, "holding_cost_per_year": 900}
    pool |= {"restock": {"every": between(40, 200), "quantity": pick([1, 3])}} | some(
        reorder={"level": pick([0, 1]), "quantity": pick([1, 2]), "lead_time": between(5, 60)},
        emergency={"lead_time": between(2, 20), "cost": 13},
    )
    return {name: unit() for name in "ABCD"}, crew | {"cost_per_hour": 3}, pool


@pytest.mark.parametrize("seed", range(30))
def test_crews_pools_tasks_and_wear_together(seed):
    units, crew, pool = study_of(Random(seed))
    result = run(700, units, system=SYSTEM, crews={"X": crew}, pools={"P": pool})
    hand = ByHand(units, crew, pool, lambda up: up["A"] and sum(up.values()) >= 3).run(700)
    assert result.table.failures.tolist() == [unit.failures for unit in hand.units]
    assert result.table.downtime.tolist() == approx([unit.downtime for unit in hand.units])
    assert (result.downtime.mean, result.cost.mean) == approx((hand.downtime, hand.cost))
    assert result.table_of("pools").final_stock[0] == hand.stock
