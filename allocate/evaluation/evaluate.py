"""How good is this design, and what holds it back?"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from allocate.arrays import Chances
from allocate.evaluation import tables
from allocate.evaluation.assessment import Assessment, block_design
from allocate.evaluation.cautions import OfMeasure, cautions
from allocate.evaluation.questions import Questions, Times, questions_from
from allocate.model.design import Design
from allocate.model.values.units import complement
from allocate.result import Columns, Result, records
from allocate.study import GoalArgument, StudyArgument, TimeArgument, as_study, design_of
from allocate.system.mission import meets
from allocate.system.mtbf import logistics_mtbf

_FIGURES = (
    "goal_measure",
    "meets_goal",
    "reliability",
    "unreliability",
    "mttf",
    "mtbf",
    "logistics_mtbf",
    "availability",
    "unavailability",
    "downtime_per_year",
    "failure_frequency",
    "mean_outage",
    "dependability",
    "undependability",
    "undependability_bounds",
    "dependability_is_simulated",
    "dependability_is_lower_bound",
    "mtbm",
    "achieved_availability",
    "effectiveness",
    "conditional_reliability",
    "mtbf_with_renewal",
    "importance_of",
)
# Integration leaves the MTTF this far from exact.
_MTTF_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Evaluation(Result):
    """A design's measures, in hours. One that the study does not define is None.

    `table` has the components in the study's order. Each measure is worked out on first use.
    """

    _view = "evaluation"

    mission: float | None
    block: str | None
    """The block that was evaluated in place of the whole system."""
    _assessment: Assessment
    _questions: Questions
    _measure_warned_of: Mapping[str, str]

    @property
    def reliability(self) -> float | None:
        """The chance of working through the mission."""
        return _working(self._assessment.reliability)

    @property
    def unreliability(self) -> float | None:
        """The chance of failing in the mission."""
        return _failed(self._assessment.reliability)

    @property
    def mttf(self) -> float | None:
        """The mean time to the system's first failure, which a goal of `mtbf` is held against."""
        return self._assessment.mttf

    @property
    def mtbf(self) -> float | None:
        """The mean up time between the system's failures, with each unit repaired as it fails."""
        return self._assessment.mtbf

    @cached_property
    def logistics_mtbf(self) -> float | None:
        """The mean time between failures of any installed unit, redundant or not."""
        compute = partial(logistics_mtbf, self._design, self._assessment.system)
        return self._assessment.attempt("logistics_mtbf", compute)

    @property
    def availability(self) -> float | None:
        """The long-run share of time that it works, counting repairs alone."""
        return _working(self._long_run)

    @property
    def unavailability(self) -> float | None:
        """The long-run share of time that it is down for repairs."""
        return _failed(self._long_run)

    @property
    def downtime_per_year(self) -> float | None:
        """Hours down in a year of 8,760 hours."""
        return steady.downtime_per_year if (steady := self._assessment.steady) else None

    @property
    def failure_frequency(self) -> float | None:
        """System failures per hour, in the long run."""
        return steady.frequency if (steady := self._assessment.steady) else None

    @property
    def mean_outage(self) -> float | None:
        """How long a system failure lasts."""
        return steady.mean_outage if (steady := self._assessment.steady) else None

    @property
    def dependability(self) -> float | None:
        """The chance of completing the mission, with repairs within the allowance forgiven."""
        if not self._design.repair_allowance:
            return self.reliability
        return float(found.working) if (found := self._assessment.with_allowance) else None

    @property
    def undependability(self) -> float | None:
        """The chance of not completing it."""
        if not self._design.repair_allowance:
            return self.unreliability
        return float(found.failed) if (found := self._assessment.with_allowance) else None

    @property
    def undependability_bounds(self) -> dict[str, float] | None:
        """Its `low` and `high` where it is not exact: certain, or at 95% if it is simulated."""
        found = self._assessment.with_allowance
        bounds = found and (found.interval or found.failed_between)
        return {"low": bounds[0], "high": bounds[1]} if bounds else None

    @property
    def dependability_is_simulated(self) -> bool:
        """Whether it is estimated from sampled missions."""
        return bool((found := self._assessment.with_allowance) and found.interval)

    @property
    def dependability_is_lower_bound(self) -> bool:
        """Whether the true dependability may be higher."""
        return bool((found := self._assessment.with_allowance) and found.is_lower_bound)

    @property
    def mtbm(self) -> float | None:
        """The mean time between maintenance actions, corrective or preventive."""
        return self._assessment.measures.mtbm

    @property
    def achieved_availability(self) -> float | None:
        """Availability, counting preventive work as well as repairs."""
        return _working(self._long_run and self._assessment.measures.achieved_availability)

    @property
    def effectiveness(self) -> float | None:
        """Availability × dependability × capability."""
        return _working(self._long_run and self._assessment.measures.effectiveness)

    @property
    def conditional_reliability(self) -> float | None:
        """The chance of working through the mission, having worked for the time `survived`."""
        return _working(self._conditional)

    @cached_property
    def mtbf_with_renewal(self) -> float | None:
        """The mean time between failures, if every unit is renewed at the interval `renewal`."""
        interval = self._questions.renewal
        return None if interval is None else self._assessment.needed_life().renewed_mtbf(interval)

    @property
    def importance_of(self) -> str | None:
        """Whether the importances are those of "reliability" or, lacking it, of "availability"."""
        if self._assessment.ranking is None:
            return None
        return "reliability" if self._assessment.of_mission else "availability"

    @property
    def goal_measure(self) -> str | None:
        """What the goal is held against: "reliability", "availability" or, for `mtbf`, "mttf"."""
        return self._assessment.goal_measure

    @property
    def meets_goal(self) -> bool | None:
        """None where there is no goal, it is a budget, or the study does not define its measure."""
        goal, assessment = self._design.goal, self._assessment
        if goal and goal.mtbf is not None and self.mttf is not None:
            return self.mttf >= goal.mtbf * (1 - _MTTF_ROUNDING)
        if goal and goal.availability is not None and self._long_run is not None:
            return meets(self._long_run, (goal.availability, complement(goal.availability)))
        if goal and goal.mission_chances and assessment.reliability is not None:
            return meets(assessment.reliability, goal.mission_chances)
        return None

    @property
    def _design(self) -> Design:
        return self._assessment.design

    @property
    def _long_run(self) -> Chances | None:
        return steady.chances if (steady := self._assessment.steady) else None

    @cached_property
    def _conditional(self) -> Chances | None:
        if (survived := self._questions.survived) is None or self.mission is None:
            return None
        return self._assessment.needed_life().after_surviving(survived, self.mission)

    @cached_property
    def _items(self) -> Columns:
        return tables.items(self._assessment)

    @cached_property
    def _b_life(self) -> Columns:
        return tables.b_life(self._assessment, self._questions.b_life)

    @cached_property
    def _over_time(self) -> Columns:
        return tables.over_time(self._assessment, np.array(self._questions.times))

    def _columns(self) -> Columns:
        count = len(self._design.components)
        return {key: column[:count] for key, column in self._items.items()}

    def _other_tables(self) -> Mapping[str, Callable[[], Columns]]:
        assessment, count = self._assessment, len(self._design.components)
        times = np.array(self._questions.times)
        return {
            "containers": lambda: {key: column[count:] for key, column in self._items.items()},
            "outputs": partial(tables.outputs, assessment),
            "b_life": lambda: self._b_life,
            "over_time": lambda: self._over_time,
            "importance_over_time": partial(tables.importance_over_time, assessment, times),
            "dependability_by_failures": partial(tables.dependability_by_failures, assessment),
        }

    def _facts(self) -> dict[str, Any]:
        goal = self._design.goal
        return {
            "block": self.block,
            "mission": self.mission,
            "goal": goal.model_dump(exclude_none=True) if goal else None,
            **{figure: getattr(self, figure) for figure in _FIGURES},
            **{name: records(self._table(name)) for name in self._table_names},
        }


def evaluate(
    study: StudyArgument,
    *,
    goal: GoalArgument = None,
    mission: TimeArgument = None,
    alternative: str | None = None,
    block: str | None = None,
    times: Times = (),
    b_life: float | Sequence[float] = (),
    survived: TimeArgument = None,
    renewal: TimeArgument = None,
) -> Evaluation:
    """Whatever the study defines of reliability, life and availability, and what limits them.

    `block` evaluates one block or named output in place of the system, against `goal` but not
    against the study's own. `times` adds the measures at those times. `b_life` adds the times by
    which those percentages have failed. `survived` adds the reliability of a mission that starts
    after that time without a system failure. `renewal` adds the MTBF of a system whose units are
    all renewed at that interval.
    """
    study = as_study(study)
    design = design_of(study, alternative=alternative, goal=goal, mission=mission)
    questions = questions_from(design, times, b_life, survived, renewal)
    if block not in (None, design.system) and goal is None:
        # The study's goal is the whole system's, and says nothing of a part.
        design = design.model_copy(update={"goal": None})
    assessment = Assessment(design if block is None else block_design(design, block))
    if assessment.reliability is None and assessment.steady is None and assessment.mttf is None:
        lacks = assessment.lacks
        raise lacks["mttf" if design.mission is None and assessment.life else "reliability"]
    raised = dict.fromkeys(cautions(assessment, questions))
    result = Evaluation(
        title=design.title,
        diagnostics=tuple(map(str, raised)),
        mission=design.mission,
        block=block,
        _assessment=assessment,
        _questions=questions,
        _measure_warned_of={str(w): w.measure for w in raised if isinstance(w, OfMeasure)},
    )
    # A question that the study cannot answer is refused here, not when the result is shown.
    _ = result._b_life, result.conditional_reliability, result.mtbf_with_renewal
    return result


def _working(chances: Chances | None) -> float | None:
    return None if chances is None else float(chances.working)


def _failed(chances: Chances | None) -> float | None:
    return None if chances is None else float(chances.failed)
