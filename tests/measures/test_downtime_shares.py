import pytest

import allocate

PARTS = {
    "a": {"mtbf": 90, "mttr": 10},
    "b": {"availability": 0.8, "mttr": 5},
    "c": {"life": {"weibull": {"shape": 1, "scale": 95}}, "mttr": 5},
}


def study(chosen, system=None, **keys):
    return allocate.Study(
        economics={"years": 1, "discount_rate": 0},
        components=PARTS,
        system=system or {"series": ["c", {"parallel": ["a", "b"]}]},
        costs={"Lost": {"amount": 1, "per": "downtime_hour", "components": chosen}},
        **keys,
    )


def hours(*arguments):
    return allocate.compare(study(*arguments)).alternatives["Design"].life_cycle_cost


@pytest.mark.parametrize(
    ("chosen", "share"),
    [
        (["c"], 0.98 * 0.05),
        (["a"], 0.95 * 0.02),
        (["a", "b"], 0.95 * 0.02),
        (["a", "b", "c"], 1 - 0.95 * 0.98),
    ],
)
def test_a_line_prices_the_downtime_that_its_components_cause(chosen, share):
    assert hours(chosen) == pytest.approx(8760 * share)


def test_a_standby_unit_that_never_failed_would_end_the_downtime_of_its_group():
    system = {"standby": {"active": ["a"], "spares": ["b"]}}
    assert hours(["a"], system) == pytest.approx(hours(None, system))
    assert hours(["c"], system) == 0


def test_analyses_that_cannot_divide_downtime_refuse_the_line():
    simple = study(["a"]).with_values({"components.b": {"mtbf": 20, "mttr": 5}, "mission": 10})
    with pytest.raises(allocate.StudyError, match="divide the downtime"):
        allocate.optimize(simple, minimize="life-cycle-cost")
