"""The tables of an evaluation. Each has the same columns whatever the study: NaN if undefined."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from allocate.arrays import Floats
from allocate.evaluation.assessment import Assessment
from allocate.evaluation.importance import Importance
from allocate.result import Columns

_IMPORTANCE = (
    "birnbaum",
    "criticality",
    "fussell_vesely",
    "risk_achievement_worth",
    "risk_reduction_worth",
)
_OF_LIFE = ("reliability", "unreliability", "density", "hazard")
_OF_REPAIR = ("availability", "unavailability")
_OF_OUTAGES = ("downtime_per_year", "failure_frequency", "mean_outage")


def items(assessment: Assessment) -> Columns:
    """A row for each component, and then for each container."""
    names, importance, goal = (
        assessment.system.item_names,
        assessment.ranking,
        assessment.design.goal,
    )
    blank = np.full(len(names), np.nan)
    columns: dict[str, Any] = {"name": names}
    columns["reliability"], columns["unreliability"] = _chances(assessment.of_mission, blank)
    columns |= {measure: getattr(importance, measure, blank) for measure in _IMPORTANCE}
    columns["availability"], columns["unavailability"] = _chances(assessment.of_downtime, blank)
    columns["downtime_criticality"] = getattr(assessment.of_downtime, "criticality", blank)
    # It takes a further integral, so it is given only where it is the ranking that is wanted.
    is_wanted = importance is None or (goal and goal.mtbf and assessment.mttf is not None)
    own = assessment.mttf_sensitivity if is_wanted else blank
    return columns | {"mttf_sensitivity": np.concatenate([own, blank[len(own) :]])}


def _chances(importance: Importance | None, blank: Floats) -> list[Floats]:
    """Those of one copy of each component, and then those of the containers."""
    if importance is None:
        return [blank, blank]
    sides = zip(importance.components, importance.items, strict=True)
    return [np.concatenate([own, lines[len(own) :]]) for own, lines in sides]


def outputs(assessment: Assessment) -> Columns:
    rows = np.array([_output(each) for each in assessment.outputs.values()], dtype=float)
    keys = (*_OF_LIFE[:2], *_OF_REPAIR, *_OF_OUTAGES)
    columns = zip(keys, rows.reshape(-1, len(keys)).T, strict=True)
    return {"name": list(assessment.outputs), **dict(columns)}


def _output(assessment: Assessment) -> list[Any]:
    mission = assessment.reliability or (None, None)
    if (steady := assessment.steady) is None:
        return [*mission, *[None] * 5]
    outages = steady.downtime_per_year, steady.frequency, steady.mean_outage
    return [*mission, *steady.chances, *outages]


def b_life(assessment: Assessment, percentages: Sequence[float]) -> Columns:
    percent = np.array(percentages, dtype=float)
    times = assessment.needed_life().time_to(percent / 100) if percentages else percent
    return {"percent": percent, "time": times}


def over_time(assessment: Assessment, times: Floats) -> Columns:
    columns = {"time": times} | dict.fromkeys((*_OF_LIFE, *_OF_REPAIR), np.full_like(times, np.nan))
    if times.size:
        columns |= assessment.attempt("over_time", lambda: assessment.life_over_time(times)) or {}
        columns |= zip(_OF_REPAIR, assessment.point_availability(times) or (), strict=False)
    return columns


def importance_over_time(assessment: Assessment, times: Floats) -> Columns:
    compute = partial(assessment.importance_over_time, times)
    found = assessment.attempt("over_time", compute) if times.size else None
    names, birnbaum, criticality = found or ([], np.zeros(0), np.zeros(0))
    return {
        "time": np.repeat(times, len(names)),
        "name": names * len(times),
        "birnbaum": birnbaum.T.ravel(),
        "criticality": criticality.T.ravel(),
    }


def dependability_by_failures(assessment: Assessment) -> Columns:
    totals = found.by_failures if (found := assessment.with_allowance) else ()
    return {"failures": np.arange(len(totals)), "dependability": np.array(totals, dtype=float)}
