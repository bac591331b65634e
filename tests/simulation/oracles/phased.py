"""Random phased missions, and their figures by matrix exponentials or by enumeration."""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy.linalg import expm

UP, FAILED, SERVICED = range(3)


class EndlessError(Exception):
    """The phases lead round to each other in no time."""


def _structures(rng, names, phases):
    """For each phase, k of some components. Every component is in at least one."""
    chosen = [rng.sample(names, rng.randint(1, len(names))) for _ in phases]
    for name in names:
        if not any(name in each for each in chosen):
            rng.choice(chosen).append(name)
    return {
        f"{phase} needs": {"k_of_n": {"k": rng.randint(1, len(of)), "of": of}}
        for phase, of in zip(phases, chosen, strict=True)
    }


def exponential_mission(rng):
    names, operating = list("abc")[: rng.randint(2, 3)], ["P", "Q", "R"][: rng.randint(1, 3)]
    shops = ["Shop", "Yard"][: rng.randint(0, 2)]
    order = operating + shops
    rng.shuffle(order)
    components = {
        name: {
            "mtbf": rng.uniform(30, 150),
            "repair": {"exponential": {"mean": rng.uniform(3, 15)}},
            "duty_cycle": rng.choice([1, 1, 0.5]),
            "ages_while_system_down": rng.random() < 0.4,
        }
        for name in names
    }
    phases = {}
    for phase in order:
        if phase in shops:
            keys = {"maintenance": rng.sample(names, rng.randint(1, len(names)))}
            if rng.random() < 0.4:
                service = {"kind": "preventive", "duration": {"exponential": {"mean": 4}}}
                service["when"] = {"maintenance_phase": True}
                components[keys["maintenance"][0]]["tasks"] = {"service": service}
        else:
            keys = {"duration": rng.choice([10, 15, 25]), "system": f"{phase} needs"}
            keys["duty_cycle"] = rng.choice([1, 1, 2, 0.5, 0])
            if rng.random() < 0.5:
                keys["on_failure"] = rng.choice([*shops, *order, "stop"])
        if rng.random() < 0.25:
            keys["next"] = rng.choice(operating + ["stop"] * (phase in operating))
        phases[phase] = keys
    blocks = _structures(rng, names, operating)
    for phase in operating:
        used = blocks[f"{phase} needs"]["k_of_n"]["of"]
        phases[phase]["defer_repairs"] = [name for name in used if rng.random() < 0.4]
        phases[phase]["lives"] = {
            name: {"exponential": {"rate": rng.choice([0, 0.005, 0.04])}}
            for name in used
            if rng.random() < 0.3
        }
    return {
        "components": components,
        "blocks": blocks,
        "system": {"series": names},
        "phases": phases,
        "simulation": {"duration": 78},
    }


class Chain:
    """A state is a phase, the state of each component, and whether the system is failed."""

    def __init__(self, study):
        self.study, self.phases = study, study["phases"]
        self.names = list(study["components"])
        self.start = self.enter(next(iter(self.phases)), (UP,) * len(self.names), False)[0]
        self.states, self.moves, self.ends = [self.start], [], []
        for state in self.states:
            reached = [(rate, *outcome) for rate, outcome in self.leaving(state)]
            self.moves += [(state, *move) for move in reached]
            if "duration" in self.phases.get(state[0], {}):
                self.ends.append((state, *self.enter(self.after(state[0]), *state[1:])))
                reached.append((1, *self.ends[-1][1:]))
            self.states += dict.fromkeys(m[1] for m in reached if m[1] not in self.states)

    def after(self, phase):
        order = list(self.phases)
        return self.phases[phase].get("next", order[(order.index(phase) + 1) % len(order)])

    def needs(self, phase):
        return self.study["blocks"][self.phases[phase]["system"]]["k_of_n"]

    def enter(self, phase, units, failed, depth=0):
        """The state reached, the system failures on the way, and whether a phase began."""
        if depth > 20:
            raise EndlessError
        if phase == "stop":
            return (phase, units, failed), 0, True
        listed = self.phases[phase].get("maintenance", ())
        units = tuple(
            SERVICED
            if unit == UP and name in listed and "tasks" in self.study["components"][name]
            else unit
            for name, unit in zip(self.names, units, strict=True)
        )
        return (*self.settle(phase, units, failed, depth)[:2], True)

    def settle(self, phase, units, failed, depth=0):
        keys, working = self.phases[phase], dict(zip(self.names, units, strict=True))
        if "maintenance" in keys:
            if any(working[name] != UP for name in keys["maintenance"]):
                return (phase, units, failed), 0, False
            return self.enter(self.after(phase), units, failed, depth + 1)
        if sum(working[name] == UP for name in self.needs(phase)["of"]) >= self.needs(phase)["k"]:
            return (phase, units, False), 0, False
        if "on_failure" not in keys:
            return (phase, units, True), int(not failed), False
        state, failures, _ = self.enter(keys["on_failure"], units, True, depth + 1)
        return state, failures + (not failed), True

    def leaving(self, state):
        phase, units, failed = state
        if phase == "stop":
            return
        keys = self.phases[phase]
        for place, (name, part) in enumerate(self.study["components"].items()):
            if name not in (keys.get("maintenance") or self.needs(phase)["of"]):
                continue
            if units[place] == SERVICED:
                rate = 1 / 4
            elif units[place] == FAILED:
                rate = 1 / part["repair"]["exponential"]["mean"]
                rate *= name not in keys.get("defer_repairs", ())
            elif "maintenance" in keys or (failed and not part["ages_while_system_down"]):
                rate = 0
            else:
                life = keys["lives"].get(name, {"exponential": {"rate": 1 / part["mtbf"]}})
                rate = life["exponential"]["rate"] * keys["duty_cycle"] * part["duty_cycle"]
            if rate:
                moved = (*units[:place], UP if units[place] else FAILED, *units[place + 1 :])
                yield rate, self.settle(phase, moved, failed)

    def run(self, step, *, until_failure):
        """A phase that an event begins has its clock started at the end of that step."""
        size, at = len(self.states), {state: i for i, state in enumerate(self.states)}
        # The blocks are: the same phase, a phase begun in this step, downtime and failures.
        rates, ends = np.zeros((2 * size + 2, 2 * size + 2)), np.zeros((size, size + 1))
        for block in (0, size):
            for state, rate, target, failures, is_new in self.moves:
                row = block + at[state]
                rates[row, row] -= rate
                rates[row, -1] += rate * failures
                if not (until_failure and failures):
                    rates[row, (size if is_new else block) + at[target]] += rate
            rates[block : block + size, -2] = [
                failed or "maintenance" in self.phases.get(phase, {})
                for phase, _, failed in self.states
            ]
        for state, target, failures, _ in self.ends:
            ends[at[state], at[target]] = not (until_failure and failures)
            ends[at[state], -1] = failures
        timed = np.array([at[end[0]] for end in self.ends])
        lengths = np.array([round(self.phases[end[0][0]]["duration"] / step) for end in self.ends])
        mass, totals = np.zeros((lengths.max() + 1, size)), np.zeros(2)
        mass[0, 0], one_step = 1, expm(rates * step)[:size]
        for _ in range(round(self.study["simulation"]["duration"] / step)):
            moved = mass @ one_step
            ended = moved[lengths - 1, timed] @ ends[timed]
            moved[lengths - 1, timed] = 0
            totals += moved[:, -2:].sum(axis=0) + np.array([0, ended[-1]])
            mass = np.vstack([moved[:, size:-2].sum(axis=0) + ended[:-1], moved[:-1, :size]])
            mass[-1] += moved[-1, :size]
        return np.array([*totals, mass.sum()])


def by_matrix_exponentials(study):
    """Extrapolated from two steps, which removes the error of a clock started late."""
    chain = Chain(study)
    repaired, first = (
        2 * chain.run(0.25, until_failure=flag) - chain.run(0.5, until_failure=flag)
        for flag in (False, True)
    )
    return {"downtime": repaired[0], "failures": repaired[1], "reliability": first[2]}


def weibull_mission(rng):
    names, order = list("abcd")[: rng.randint(1, 4)], ["P", "Q", "R"][: rng.randint(2, 3)]
    blocks = _structures(rng, names, order)

    def life():
        return {"weibull": {"shape": rng.choice([0.6, 1, 2, 3.5]), "scale": rng.uniform(90, 300)}}

    components = {
        name: {"life": life(), "age": rng.choice([0, 0, 60]), "duty_cycle": rng.choice([1, 0.5])}
        for name in names
    }
    phases = {
        phase: {
            "duration": rng.choice([10, 15, 25]),
            "system": f"{phase} needs",
            "duty_cycle": rng.choice([1, 2, 0.5, 0]),
            "lives": {
                name: life() if rng.random() < 0.8 else {"exponential": {"rate": 0}}
                for name in blocks[f"{phase} needs"]["k_of_n"]["of"]
                if rng.random() < 0.5
            },
        }
        | rng.choice([{}, {"on_failure": "stop"}])
        for phase in order
    }
    duration = 2 * sum(phase["duration"] for phase in phases.values())
    return {
        "components": components,
        "blocks": blocks,
        "system": {"series": names},
        "phases": phases,
        "simulation": {"duration": duration},
    }


def by_cumulative_damage(study):
    """Two rounds of the phases, summed over the phase in which each component fails."""
    phases = 2 * list(study["phases"].values())
    needs = [study["blocks"][phase["system"]]["k_of_n"] for phase in phases]
    survival = defaultdict(lambda: [1.0])
    for name, part in study["components"].items():
        own = part["life"]["weibull"]
        hazard = start = (part["age"] / own["scale"]) ** own["shape"]
        for phase, need in zip(phases, needs, strict=True):
            life = phase["lives"].get(name, part["life"]).get("weibull")
            if life and name in need["of"]:
                hours = phase["duration"] * phase["duty_cycle"] * part["duty_cycle"]
                hazard = (hazard ** (1 / life["shape"]) + hours / life["scale"]) ** life["shape"]
            survival[name].append(math.exp(start - hazard))
    chances = {name: -np.diff([*curve, 0]) for name, curve in survival.items()}
    reliability = 0
    for outcome in itertools.product(range(len(phases) + 1), repeat=len(chances)):
        fails_in = dict(zip(chances, outcome, strict=True))
        if all(
            sum(fails_in[n] > i for n in need["of"]) >= need["k"] for i, need in enumerate(needs)
        ):
            reliability += math.prod(chances[name][fails_in[name]] for name in chances)
    return {"reliability": reliability}


def overhauled_mission(rng):
    def life():
        return {"weibull": {"shape": rng.choice([0.7, 2, 3.5]), "scale": rng.uniform(60, 160)}}

    overhaul = {"kind": "preventive", "when": {"maintenance_phase": True}}
    overhaul |= {"restoration_factor": rng.choice([0.3, 0.7, 1]), "kijima": rng.choice([1, 2])}
    phases = {name: {"duration": 15, "lives": {"a": life()}} for name in "PQ"}
    return {
        "components": {"a": {"life": life(), "mttr": 1, "tasks": {"overhaul": overhaul}}},
        "phases": phases | {"Shop": {"maintenance": "a"}},
        "simulation": {"duration": 120},
    }


def by_virtual_age(study):
    """Four rounds. An overhaul takes off a share of age on the scale of the phase before it."""
    overhaul, hazard, kept, total = study["components"]["a"]["tasks"]["overhaul"], 0, 0, 0
    for _ in range(4):
        for name in "PQ":
            life = study["phases"][name]["lives"]["a"]["weibull"]
            shape, before = life["shape"], hazard
            hazard = (hazard ** (1 / shape) + 15 / life["scale"]) ** shape
            total += hazard - before
        age, floor = hazard ** (1 / shape), kept ** (1 / shape) * (overhaul["kijima"] == 1)
        hazard = kept = (floor + (1 - overhaul["restoration_factor"]) * (age - floor)) ** shape
    return {"reliability": math.exp(-total)}
