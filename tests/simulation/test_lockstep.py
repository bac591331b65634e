"""The NumPy path and the event loop must give the same history from the same draws."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import allocate
from allocate.simulation.planning.plan import plan_of
from allocate.simulation.sampling import lockstep
from allocate.simulation.sampling.runs import ledgers
from allocate.simulation.statistics.accounts import books_of, completed
from allocate.study import design_of
from tests.simulation.studies import exponential, fixed, weibull

NAMES = list("ABCDE")
LIVES = [
    exponential(60),
    weibull(2, 50),
    weibull(0.8, 90),
    {"lognormal": {"median": 40, "sigma": 0.6}},
    {"gamma": {"shape": 2, "scale": 30}},
]
REPAIRS = [
    {},
    {"mttr": 0},
    {"mttr": 12},
    {"repair": exponential(15)},
    {"repair": exponential(40)},
    {"repair": {"lognormal": {"median": 8, "sigma": 1}}},
    {"repair": {"normal": {"mean": 5, "standard_deviation": 5}}},
]

components = st.builds(
    lambda life, repair, copies, **keys: {"life": life, **repair, **copies, **keys},
    st.sampled_from(LIVES),
    st.sampled_from(REPAIRS),
    st.sampled_from([{}, {}, {"quantity": 2}, {"quantity": 3, "required": 2}]),
    age=st.sampled_from([0, 25]),
    duty_cycle=st.sampled_from([1, 0.5]),
    ages_while_system_down=st.booleans(),
)
structures = st.recursive(
    st.sampled_from(NAMES),
    lambda inner: st.builds(
        lambda kind, of: {"k_of_n": {"k": 2, "of": of}} if kind == "vote" else {kind: of},
        st.sampled_from(["series", "parallel", "vote"]),
        st.lists(inner, min_size=2, max_size=4),
    ),
    max_leaves=8,
)
BRIDGE = {
    "network": {
        "from": "s",
        "to": "t",
        "links": [list(each) for each in ("sxA", "syB", "xyC", "xtD", "ytE")],
    }
}


def plan_for(parts, system=None, duty_cycle=1):
    study = allocate.Study(components=parts, system=system, simulation={"duty_cycle": duty_cycle})
    return replace(plan_of(design_of(study), 600.0), points=30)


@settings(max_examples=40)
@given(
    st.fixed_dictionaries(dict.fromkeys(NAMES, components)),
    structures | st.just(BRIDGE),
    st.sampled_from([1, 0.7]),
    st.frozensets(st.integers(0, 4), max_size=2),
)
def test_every_account_of_every_history_agrees(parts, system, duty_cycle, deferred):
    plan, histories = plan_for(parts, system, duty_cycle), range(5, 11)
    phases = {None: replace(plan.phases[None], deferred=deferred)}
    plan = replace(plan, phases=phases, with_drivers=True, period=70.0)
    assert lockstep.suits(plan)
    quick = completed(plan, lockstep.Lockstep(plan, 3, histories).run())
    slow = completed(plan, books_of(plan, ledgers(plan, 3, histories), len(histories)))
    assert quick.keys() == slow.keys()
    for account in slow:
        np.testing.assert_allclose(quick[account], slow[account], atol=1e-8, err_msg=account)


@pytest.mark.parametrize(
    "part",
    [
        fixed(10, 1),
        {"mtbf": 9, "mttr": 1, "spares": 1},
        {"mtbf": 9, "mttr": 1, "preventive": {"every": 5}},
        {"mtbf": 9, "mttr": 1, "corrective": {"hidden": True}},
        {"mtbf": 9, "mttr": 1, "corrective": {"cost": 5}},
        {"life": weibull(2, 9), "mttr": 1, "corrective": {"restoration_factor": 0.5}},
    ],
)
def test_anything_more_goes_to_the_event_loop(part):
    assert not lockstep.suits(plan_for({"A": part}))
