"""Random production lines, and their flow by short time steps or by enumerating states."""

import itertools
import math
from collections import Counter

from scipy.integrate import quad


def _line(rng, part):
    stages = [[f"{s}{i}" for i in range(rng.randint(1, 2))] for s in "abc"[: rng.randint(1, 3)]]
    names = [name for stage in stages for name in stage]
    return {
        "components": {
            name: part() | {"quantity": rng.choice([1, 1, 2]), "required": 1} for name in names
        },
        "system": {"series": [{"parallel": stage} for stage in stages]},
        "throughput": {
            "capacities": {name: rng.randint(2, 12) for name in names},
            "split": rng.choice(["capacity", "equal"]),
            "send_to_failed": rng.random() < 0.3,
        },
    }


def _feed(rng):
    form = rng.choice([{}, {"slope": 0.4}, {"slope": -0.3}, {"growth": 0.03}, {"power": 0.5}])
    return {"rate": rng.randint(2, 9)} | form | rng.choice([{}, {"max_rate": 11}])


def fixed_line(rng):
    study = _line(rng, lambda: {"life": {"fixed": rng.randint(6, 40)}, "mttr": rng.randint(1, 6)})
    names, flow = list(study["components"]), study["throughput"]
    study["simulation"] = {"duration": 60, "ages_while_system_down": rng.random() < 0.5}
    flow["ignore_backlog"] = [name for name in names if rng.random() < 0.2]
    flow["backlog_limits"] = {name: rng.choice([0, 5, 30]) for name in names if rng.random() < 0.3}
    if rng.random() < 0.5:
        flow["feed"] = _feed(rng)
    if rng.random() < 0.4:
        study["phases"] = {
            phase: {
                "duration": rng.randint(5, 25),
                "capacities": {rng.choice(names): rng.randint(1, 15)},
            }
            | rng.choice([{}, {"feed": _feed(rng)}])
            for phase in "PQ"
        }
    return study


def _offered(feed, x):
    rate = feed["rate"] * math.exp(feed.get("growth", 0) * x) * x ** feed.get("power", 0)
    return min(max(rate + feed.get("slope", 0) * x, 0), feed.get("max_rate", math.inf))


def _flow(study, working, capacities, offered, backlog, step):
    """What each component processes in one step. It leaves what is not processed in `backlog`."""
    flow, stages = study["throughput"], [stage["parallel"] for stage in study["system"]["series"]]
    moving = study["simulation"]["ages_while_system_down"] or _is_up(study, working)
    takers = [[n for n in stage if working[n] or flow["send_to_failed"]] for stage in stages]
    takers[0] = takers[0] or stages[0]
    done, arriving = {}, offered
    for place, stage in enumerate(stages):
        shares = _shares(study, takers[place], working, capacities)
        is_open = place + 1 == len(stages) or _shares(study, takers[place + 1], working, capacities)
        for name in stage:
            room = capacities[name] * working[name] * step * bool(moving and is_open)
            inflow = room if arriving is None else arriving * shares.get(name, 0)
            done[name] = min(room, inflow + backlog[name] * (name not in flow["ignore_backlog"]))
            backlog[name] += inflow - done[name]
        arriving = sum(done[name] for name in stage)
    return done, arriving


def _shares(study, takers, working, capacities):
    flow = study["throughput"]
    by_design = flow["send_to_failed"] or not any(working[n] for n in takers)
    copies = {n: study["components"][n]["quantity"] if by_design else working[n] for n in takers}
    weights = {n: 1 if flow["split"] == "equal" else copies[n] * capacities[n] for n in takers}
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def _is_up(study, working):
    return all(any(working[n] for n in stage["parallel"]) for stage in study["system"]["series"])


def by_time_steps(study, steps=32):
    """Lives and repairs are whole hours, and the copies of a component fail together."""
    parts, flow = study["components"], study["throughput"]
    phases = study.get("phases", {"only": {"duration": 60}}).values()
    hours = itertools.cycle([(phase, x) for phase in phases for x in range(phase["duration"])])
    age, repair, backlog, made, lost, total = *(Counter() for _ in range(5)), 0
    for phase, x in itertools.islice(hours, 60):
        working = {name: part["quantity"] * (not repair[name]) for name, part in parts.items()}
        capacities = flow["capacities"] | phase.get("capacities", {})
        feed = phase.get("feed", flow.get("feed"))
        for step in range(steps):
            offered = feed and _offered(feed, x + (step + 0.5) / steps) / steps
            done, out = _flow(study, working, capacities, offered, backlog, 1 / steps)
            made.update(done)
            total += out
            for name, limit in flow["backlog_limits"].items():
                lost[name] += max(backlog[name] - limit, 0)
                backlog[name] = min(backlog[name], limit)
        for name, part in parts.items():
            if repair[name]:
                repair[name] -= 1
            elif study["simulation"]["ages_while_system_down"] or _is_up(study, working):
                age[name] += 1
                if age[name] == part["life"]["fixed"]:
                    age[name], repair[name] = 0, part["mttr"]
    columns = {"throughput": made, "backlog": backlog, "backlog_lost": lost}
    return {"throughput": total} | {
        ("flow", name, column): columns[column][name] for name in parts for column in columns
    }


def random_line(rng):
    study = _line(
        rng,
        lambda: {
            "mtbf": rng.uniform(20, 80),
            "repair": {"exponential": {"mean": rng.uniform(3, 15)}},
        },
    )
    study["simulation"] = {"duration": 60, "ages_while_system_down": True}
    study["throughput"]["ignore_backlog"] = list(study["components"])
    return study


def by_enumeration(study):
    """No backlog is worked off, so the flow depends only on how many copies of each are working."""
    parts, capacities = study["components"], study["throughput"]["capacities"]

    def chance(part, working, time):
        failure, repair = 1 / part["mtbf"], 1 / part["repair"]["exponential"]["mean"]
        down = failure / (failure + repair) * -math.expm1(-(failure + repair) * time)
        copies = part["quantity"]
        return math.comb(copies, working) * (1 - down) ** working * down ** (copies - working)

    total = 0
    for counts in itertools.product(*(range(part["quantity"] + 1) for part in parts.values())):
        working = dict(zip(parts, counts, strict=True))
        if rate := _flow(study, working, capacities, None, Counter(), 1)[1]:
            total += (
                rate
                * quad(
                    lambda t, working=working: math.prod(
                        chance(parts[n], working[n], t) for n in parts
                    ),
                    0,
                    60,
                )[0]
            )
    return {"throughput": total}
