"""Four problems in which each part's reliability is chosen along with its number of copies."""

from pathlib import Path

import allocate
from case_studies.checks import Check

PUBLISHED = {
    "series": (0.931682, 5e-7),
    "series-parallel": (0.99997665, 5e-9),
    "bridge": (0.99988964, 5e-9),
    "overspeed": (0.99995467, 5e-9),
}


def checks():
    for name, (published, tolerance) in PUBLISHED.items():
        study = allocate.load(Path(__file__).with_name(f"{name}.yaml"))
        result = allocate.redundancy(study)
        yield Check(f"{name}, reliability", published, result.reliability, tolerance)
        yield Check(f"{name}, proved", None, int(result.status == "optimal"), 0, expected=1)
        limits = result.to_dict()["limits"]
        kept = sum(result.totals[resource] <= limit for resource, limit in limits.items())
        yield Check(f"{name}, limits kept", None, kept, 0, expected=3)
