"""The downtime that `compare` gives for aging parts, beside an independent sampler's."""

import math

import numpy as np

import allocate
from tests.measures.histories import container_histories, downtime_by, weibull

HOURS = 5 * 8760.0
# Copies of which one must work, shape, scale, repair time, preventive interval, histories.
COPIES = [
    (1, 3, 200_000, 10, None, 2_000_000),
    (1, 0.5, 200_000, 10, None, 200_000),
    (1, 3, 50_000, 2000, None, 200_000),
    (2, 3, 20_000, 200, None, 400_000),
    (2, 3, 3000, 100, 2000, 60_000),
    (2, 0.5, 20_000, 100, None, 200_000),
    (2, 100, 20_000, 50, None, 50_000),
]
CONTAINERS = [
    ("One crew for two", {"shared_repair": {"of": ["a", "b"], "crews": 1}}),
    ("Two sharing twice the stated load", {"load_sharing": {"of": ["a", "b"], "load": 2}}),
    ("Two sharing the stated load", {"load_sharing": {"of": ["a", "b"], "load": 1}}),
    ("Cold standby pair", {"standby": {"active": ["a"], "spares": ["b"]}}),
]


def _row(label: str, sampled: np.ndarray, **keys: object) -> None:
    study = allocate.Study(
        economics={"years": 5, "discount_rate": 0},
        costs={"Lost": {"amount": 1, "per": "downtime_hour"}},
        **keys,
    )
    result = allocate.compare(study, sensitivity=False)
    ours = f"{result.alternatives['Design'].life_cycle_cost:.3g}"
    for row in result.to_dict()["intervals"]:
        if row["measure"] == "life_cycle_cost":
            ours += f", simulated ({row['low']:.3g} to {row['high']:.3g})"
    margin = 1.96 * sampled.std() / math.sqrt(len(sampled))
    print(f"| {label} | {ours} | {sampled.mean():.3g} ± {margin:.1g} |", flush=True)


def main() -> None:
    print("| System | `compare`, h | Sampled, h |\n|---|---|---|")
    for copies, shape, scale, repair, every, histories in COPIES:
        unit = {"life": weibull(shape, scale), "repair": repair, "every": every or math.inf}
        units = dict.fromkeys(range(copies), unit)
        sampled = downtime_by(
            np.array([HOURS]), units, lambda down, n=copies: len(down) < n, histories
        )
        part = {"life": {"weibull": {"shape": shape, "scale": scale}}, "mttr": repair}
        part |= {"quantity": copies, "required": 1}
        label = f"{'One part' if copies == 1 else 'Parallel pair'} ({shape}, {scale:,} h)"
        label += f", repair {repair:,} h"
        if every:
            part["preventive"], label = {"every": every}, f"{label}, renewed every {every:,} h"
        _row(label, sampled, components={"a": part})
    part = {"life": {"weibull": {"shape": 3, "scale": 15_000}}, "mttr": 500}
    for label, system in CONTAINERS:
        ((kind, keys),) = system.items()
        load = keys.get("load", 2)
        sampled = container_histories(100_000, HOURS, kind, weibull(3, 15_000), 500, load=load)
        label = f"{label} (3, 15,000 h), mean repair 500 h"
        _row(label, sampled[:, 1], components={"a": part, "b": part}, system=system)


if __name__ == "__main__":
    main()
