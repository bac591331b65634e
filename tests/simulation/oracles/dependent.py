"""Random containers, triggers and on-condition tasks, and what they should give."""

import numpy as np
from scipy.linalg import expm

import allocate


def _exponential(mean):
    return {"exponential": {"mean": mean}}


def _container(rng, kind, life, is_repaired):
    parts = {name: {"life": life(), "duty_cycle": rng.choice([1, 1, 0.5])} for name in "ab"}
    parts["b"]["quantity"] = rng.choice([1, 2])
    if is_repaired:
        for part in parts.values():
            part["repair"] = _exponential(rng.uniform(8, 30))
    crews = rng.choice([{}, {"crews": 1}, {"crews": 2}]) if is_repaired else {}
    if kind == "standby":
        if rng.random() < 0.5:
            parts["b"]["dormant_life"] = life(3)
        parts["a"]["quantity"] = rng.choice([1, 1, 2])
        switch = {"success": rng.choice([1, 0.7]), "retries": rng.choice([0, 1])}
        switch |= rng.choice([{}, {"life": life(2)}])
        if is_repaired and ("life" in switch or rng.random() < 0.5):
            switch["repair"] = _exponential(10)
        keys = (
            {"active": ["a"], "spares": ["b"], "switch": switch}
            | rng.choice([{}, {"k": 1}])
            | crews
        )
    elif kind == "load_sharing":
        keys = {"of": ["a", "b"], "k": rng.randint(1, parts["b"]["quantity"]), "load": 2} | crews
        keys |= {"exponent": rng.choice([0, 1, 1.7]), "weights": [1, rng.choice([1, 2])]}
    elif kind == "shared_repair":
        keys = {"of": ["a", "b"], "k": rng.randint(1, 2), "crews": rng.randint(1, 2)}
    elif kind == "priority_and":
        keys = rng.sample(["a", "b"], 2)
    elif kind == "ride_through":
        keys = {"of": "supply", "time": rng.uniform(2, 20)}
        parts["b"]["required"] = 1
        return {
            "components": parts,
            "blocks": {"supply": {"parallel": ["a", "b"]}},
            "system": {kind: keys},
        }
    else:
        moves = [
            {"from": "good", "to": "worn", "failure": "a", "factor": rng.choice([1, 2])},
            {"from": "worn", "to": "out", "failure": "b"},
            {"from": "good", "to": "out", "rate": 0.002},
            {"from": "worn", "to": "good", "repair": "a"},
            {"from": "out", "to": rng.choice(["good", "worn"]), "repair": "b"},
        ]
        keys = {"initial": "good", "down": ["out"], "transitions": moves}
    return {"components": parts, "system": {kind: keys}}


def unrepaired_container(rng):
    def life(times=1):
        return {
            "weibull": {"shape": rng.choice([0.8, 1, 2.5]), "scale": times * rng.uniform(40, 120)}
        }

    kind = rng.choice(["standby", "standby", "load_sharing", "priority_and", "ride_through"])
    study = _container(rng, kind, life, is_repaired=False)
    for part in study["components"].values():
        part["age"] = rng.choice([0, 0, 25])
    return study | {"mission": 100}


def repaired_container(rng):
    kind = rng.choice(["standby"] * 3 + ["load_sharing", "shared_repair", "ride_through", "markov"])
    study = _container(rng, kind, lambda times=1: _exponential(times * rng.uniform(30, 90)), True)
    return study | {"mission": 150, "simulation": {"ages_while_system_down": True}}


def by_formula(study):
    ((kind, keys),) = study["system"].items()
    if "simulation" not in study:
        return {"reliability": allocate.evaluate(allocate.Study(**study)).reliability}
    if kind == "ride_through":
        # It has only a long-run formula, so the history is made long.
        study["simulation"] |= {"duration": 20_000, "histories": 20}
        result = allocate.evaluate(allocate.Study(**study))
        return {"availability": result.availability, "failures": 20_000 * result.failure_frequency}
    times = np.linspace(0, 150, 31)[1:]
    result = allocate.evaluate(allocate.Study(**study), times=list(times))
    curve = np.array([1, *result.table_of("over_time")["availability"]])
    figures = {"availability": (curve[:-1:2] + 4 * curve[1::2] + curve[2::2]).mean() / 6}
    if kind == "markov" or "crews" in keys:
        figures["reliability"] = result.reliability
    return figures


def triggered_backup(rng):
    """Two mains in a group; a backup that they turn on; a part serviced when they are repaired."""
    parts = {
        name: {"mtbf": rng.uniform(20, 60), "repair": _exponential(rng.uniform(5, 20))}
        for name in ("a", "b", "backup", "coupling")
    }
    watched = rng.choice(["mains", "a"])
    parts["backup"]["state_triggers"] = {
        "initial": rng.choice(["on", "off"]),
        "after_repair": rng.choice(["on", "off", "on_unless_triggered", "off_unless_triggered"]),
        "turn_on_when": {"down": watched},
        "turn_off_when": {"restored": watched},
    }
    event = rng.choice(["failure", "down", "corrective", "restored"])
    service = {"kind": "preventive", "duration": _exponential(6), "when": {event: "mains"}}
    parts["coupling"]["tasks"] = {"service": service}
    return {
        "components": parts,
        "maintenance_groups": {"mains": ["a", "b"]},
        "system": {"k_of_n": {"k": rng.randint(2, 3), "of": list(parts)}},
        "simulation": {"duration": 120, "ages_while_system_down": rng.random() < 0.5},
    }


def _trigger_moves(study, state):
    """A state is each component's condition, and the request that the backup got while down."""
    parts, now = study["components"], dict(state)
    triggers = parts["backup"]["state_triggers"]
    (event,) = parts["coupling"]["tasks"]["service"]["when"]
    is_up = sum(now[name] == "up" for name in parts) >= study["system"]["k_of_n"]["k"]
    for name, part in parts.items():
        new, fails = now | {name: "up"}, now[name] == "up"
        if now[name] == "off" or (
            fails and not (is_up or study["simulation"]["ages_while_system_down"])
        ):
            continue
        mean = 6 if now[name] == "serviced" else part["repair"]["exponential"]["mean"]
        if fails:
            new[name], mean = "failed", part["mtbf"]
        if name == "backup" and not fails:
            default, *yields = triggers["after_repair"].split("_")
            cause, wants_on = now["request"] or (None, None)
            holds = yields and cause and (now[cause] == "failed") == wants_on
            new |= {
                name: "up" if (wants_on if holds else default == "on") else "off",
                "request": None,
            }
        if name == "a" or (name == "b" and triggers["turn_on_when"]["down"] == "mains"):
            if now["backup"] == "failed":
                new["request"] = (name, fails)
            else:
                new["backup"] = "up" if fails else "off"
        if name in ("a", "b") and fails != (event == "restored") and now["coupling"] == "up":
            new["coupling"] = "serviced"
        yield 1 / mean, tuple(new.items())


def by_trigger_chain(study):
    parts = study["components"]
    initial = {"on": "up", "off": "off"}[parts["backup"]["state_triggers"]["initial"]]
    states = [tuple((dict.fromkeys(parts, "up") | {"backup": initial, "request": None}).items())]
    for state in states:
        states += dict.fromkeys(new for _, new in _trigger_moves(study, state) if new not in states)
    rates = np.zeros((len(states) + 3,) * 2)
    for row, state in enumerate(states):
        now = dict(state)
        for rate, new in _trigger_moves(study, state):
            rates[row, states.index(new)] += rate
            rates[row, row] -= rate
            rates[row, -2] += rate * (now["backup"] == "up" and dict(new)["backup"] == "failed")
            rates[row, -1] += rate * (
                now["coupling"] == "up" and dict(new)["coupling"] == "serviced"
            )
        rates[row, -3] = sum(now[name] == "up" for name in parts) < study["system"]["k_of_n"]["k"]
    downtime, failures, services = expm(rates * 120)[0, -3:]
    return {
        "downtime": downtime,
        ("components", "backup", "failures"): failures,
        ("components", "coupling", "preventive_actions"): services,
    }


def inspected_part(rng):
    """Nothing takes any time, and the inspections follow age, so each renewal starts afresh."""
    sign = rng.choice([{"pf_interval": rng.uniform(3, 30)}, {"threshold": rng.uniform(0.5, 0.95)}])
    check = {
        "kind": "inspection",
        "every": rng.choice([10, 20, 35]),
        "clock": "age",
        "on_condition": sign,
    }
    life = {"weibull": {"shape": rng.choice([1, 2, 3.5]), "scale": rng.uniform(40, 90)}}
    return {
        "components": {"a": {"life": life, "mttr": 0, "tasks": {"check": check}}},
        "simulation": {"duration": 152},
    }


def by_renewals(study, step=0.05):
    """The renewal equation on a grid, with each life taken at the middle of its step."""
    part, steps = study["components"]["a"], round(study["simulation"]["duration"] / step)
    life, check = part["life"]["weibull"], part["tasks"]["check"]
    edges, sign = np.arange(8 * steps + 1) * step, check["on_condition"]
    chances, lives = (
        -np.diff(np.exp(-((edges / life["scale"]) ** life["shape"]))),
        edges[1:] - step / 2,
    )
    visible = lives * sign["threshold"] if "threshold" in sign else lives - sign["pf_interval"]
    seen_at = np.maximum(np.ceil(visible / check["every"]), 1) * check["every"]
    is_seen = seen_at < lives
    ends = np.ceil(np.minimum(seen_at, lives) / step - 1e-6).astype(int)
    caught, missed = (np.bincount(ends, chances * each)[:steps] for each in (is_seen, ~is_seen))
    starts = np.r_[1.0, np.zeros(steps - 1)]
    for i in range(1, steps):
        starts[i] = starts[:i] @ (caught + missed)[i:0:-1]
    return {
        "failures": starts @ missed.cumsum()[::-1],
        ("components", "a", "preventive_actions"): starts @ caught.cumsum()[::-1],
    }
