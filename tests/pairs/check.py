"""Every pair of features against every analysis: python -m tests.pairs.check

Each figure must agree with simulation, or be withheld.
"""

import sys
from collections import Counter
from contextlib import closing
from unittest.mock import patch

from allocate.parallel import run_in_order
from allocate.simulation import horizons, replicates
from tests.pairs.claims import ANALYSES, claims_of
from tests.pairs.oracle import Oracle
from tests.pairs.studies import PAIRS, study_of

EVENTS = 25_000
VERDICTS = ("agrees", "withheld", "wrong")


def verdicts(pair, analyses=tuple(ANALYSES)):
    """For each figure: the analysis, the verdict, and what is amiss."""
    study, oracles, found = study_of(pair), {}, []
    with (
        patch.multiple(replicates, PILOT_EVENTS=EVENTS, USUAL_EVENTS=EVENTS),
        patch.object(horizons, "USUAL_EVENTS", EVENTS),
    ):
        for analysis in analyses:
            for about, measure, value, margin in claims_of(analysis, study):
                if value is None:
                    found.append((analysis, "withheld", measure))
                    continue
                if id(about) not in oracles:
                    oracles[id(about)] = Oracle(about), about
                fault = oracles[id(about)][0].disagreement(measure, value, margin)
                found.append((analysis, "wrong" if fault else "agrees", f"{measure} is {fault}"))
    return found


def main():
    counts = Counter()
    with closing(run_in_order(verdicts, PAIRS)) as outcomes:
        for pair, found in zip(PAIRS, outcomes, strict=True):
            counts.update((analysis, verdict) for analysis, verdict, _ in found)
            for analysis, verdict, fault in found:
                if verdict == "wrong":
                    print(f"{' + '.join(pair)}, {analysis}: {fault}", flush=True)
    print(f"{len(PAIRS)} pairs".ljust(26), *(f"{verdict:>9}" for verdict in VERDICTS))
    for analysis in ANALYSES:
        print(analysis.ljust(26), *(f"{counts[analysis, verdict]:9}" for verdict in VERDICTS))
    return int(any(verdict == "wrong" for _, verdict in counts))


if __name__ == "__main__":
    sys.exit(main())
