"""Redundancy at scale, and on the mixed-component cases of Feng, Chen, Che and Chu.

Those cases are read from the folder that ALLOCATE_REFERENCE_DATA names, and skipped without it.
"""

import json
import os
import time
from pathlib import Path

import numpy as np

import allocate
from benchmarks.harness import show
from benchmarks.systems import bridge, redundancy_keys

CASE_SECONDS = 10


def mixed_cases(folder):
    """Each case's study keys, and the published record of it."""
    archive = json.loads((folder / "redundancy" / "complex_mixed_ijoc.json").read_text())
    for case in archive["cases"]:
        instance = archive["instances"][case["instance"]]
        components = {
            f"s{row + 1}": {
                "options": {
                    f"t{column + 1}": {
                        "reliability": reliability,
                        "uses": {
                            f"r{at}": use[row][column] for at, use in enumerate(instance["use"])
                        },
                    }
                    for column, reliability in enumerate(types)
                }
            }
            for row, types in enumerate(instance["reliability"])
        }
        paths = archive["systems"][str(case["system"])]["minimal_path_sets"]
        keys = {
            "components": components,
            "system": {"paths": [[f"s{number}" for number in path] for path in paths]},
            "limits": {f"r{at}": limit for at, limit in enumerate(instance["limits"])},
        }
        yield keys, case


def scaled_keys(size, *, types=1, bridges=False, decimals=0, goal=None, weight=True):
    """Positions with no cap on their copies, under limits that allow about three of each."""
    random = np.random.default_rng(size)

    def part():
        price, mass = random.uniform(1, 10, 2).round(decimals).tolist()
        failed = round(random.uniform(0.05, 0.3) if bridges else random.uniform(0.01, 0.1), 4)
        return {"unreliability": failed, "price": price, "uses": {"weight": mass}}

    components = {
        f"c{number}": {"options": {f"t{at}": part() for at in range(types)}}
        if types > 1
        else part()
        for number in range(size)
    }
    names = list(components)
    stages = [bridge(*names[at : at + 5]) for at in range(0, size, 5)] if bridges else names
    allowance = size * (10 if bridges else 14)
    keys = {"components": components, "system": {"series": stages}}
    limits = {"weight": allowance} if weight else {}
    if goal:
        return keys | {"goal": {"reliability": goal}, "limits": limits}
    return keys | {"limits": limits | {"price": allowance}}


SCALED = {
    "1,000 in series, 2 limits, at most 5 copies": lambda: redundancy_keys(1_000),
    "1,000 in series, 1 limit": lambda: scaled_keys(1_000, decimals=2, weight=False),
    "1,000 in series, 2 limits in cents": lambda: scaled_keys(1_000, decimals=2),
    "1,000 in series, 3 types, 2 limits": lambda: scaled_keys(1_000, types=3),
    "1,000 in series, least price": lambda: scaled_keys(1_000, decimals=2, goal=0.95, weight=False),
    "10,000 in series, 1 limit": lambda: scaled_keys(10_000, decimals=2, weight=False),
    "20 bridges, 2 limits": lambda: scaled_keys(100, bridges=True),
    "20 bridges, least price": lambda: scaled_keys(100, bridges=True, goal=0.999, weight=False),
    "20 bridges, 3 types, 2 limits": lambda: scaled_keys(100, bridges=True, types=3),
}


def timed(keys, **options):
    study = allocate.Study(**keys)
    start = time.process_time()
    return allocate.redundancy(study, **options), time.process_time() - start


def gap_of(result):
    return 1 if result.gap is None else result.gap


def scaled_rows():
    for work, keys in SCALED.items():
        result, seconds = timed(keys())
        yield [work, result.status, f"{gap_of(result):.1e}", f"{seconds:.2f}"]


def mixed_rows(folder):
    by_system = {}
    for keys, case in mixed_cases(folder):
        result, seconds = timed(keys, time_limit=CASE_SECONDS)
        excess = result.reliability - case["best_known"]
        assert excess > -1e-9, f"{case['instance']}, system {case['system']}: short by {-excess}"
        figures = (excess > 1e-9, result.status == "optimal", gap_of(result), seconds)
        by_system.setdefault((case["system"], len(keys["components"])), []).append(figures)
    for (system, size), cases in by_system.items():
        better, proved, gaps, seconds = zip(*cases, strict=True)
        counts = (system, size, len(cases), sum(better), sum(proved))
        yield [*map(str, counts), f"{max(gaps):.1%}", f"{sum(seconds):.1f}"]


def main():
    show("Redundancy at scale:", ["Work", "Status", "Gap", "CPU (s)"], list(scaled_rows()), (0, 1))
    if folder := os.environ.get("ALLOCATE_REFERENCE_DATA"):
        header = ["System", "Positions", "Best known met", "Bettered", "Proved", "Gap", "CPU (s)"]
        show("Mixed components on other structures:", header, list(mixed_rows(Path(folder))))
    else:
        print("The mixed-component cases are skipped: ALLOCATE_REFERENCE_DATA is not set.\n")


if __name__ == "__main__":
    main()
