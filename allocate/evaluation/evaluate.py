"""How good is this design, and what holds it back?"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from allocate.arrays import Chances, Floats
from allocate.evaluation.assessment import Assessment, block_design
from allocate.evaluation.cautions import cautions
from allocate.evaluation.importance import Importance
from allocate.evaluation.questions import Questions, Times, questions_from
from allocate.model.design import Design
from allocate.model.values.units import complement
from allocate.result import Result, records
from allocate.study import GoalArgument, StudyArgument, TimeArgument, as_study, design_of
from allocate.system.mission import meets
from allocate.system.mtbf import logistics_mtbf

if TYPE_CHECKING:
    import pandas as pd

    from allocate.effectiveness.dependability import Dependability

_IMPORTANCE = (
    "birnbaum",
    "criticality",
    "fussell_vesely",
    "risk_achievement_worth",
    "risk_reduction_worth",
)
_FIGURES = (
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
    "mtbm",
    "achieved_availability",
    "effectiveness",
    "conditional_reliability",
    "mtbf_with_renewal",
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
        """The mean time to the system's first failure, with no repair."""
        return self._assessment.mttf

    @property
    def mtbf(self) -> float | None:
        """The mean up time between the system's failures."""
        return self._assessment.mtbf

    @cached_property
    def logistics_mtbf(self) -> float | None:
        """The mean time between failures of any installed unit, redundant or not."""
        # A Markov model does not say how many units stand behind its rates.
        markov = any(
            model.place.path[-1] == "markov" for model in self._assessment.system.containers
        )
        return None if markov else logistics_mtbf(self._design)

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
        return float(found.working) if (found := self._with_allowance) else None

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

    @cached_property
    def b_life(self) -> dict[float, float]:
        """For each percentage asked for, the time by which that many systems have failed."""
        percentages = self._questions.b_life
        if not percentages:
            return {}
        times = self._assessment.needed_life().time_to(np.array(percentages) / 100)
        return dict(zip(percentages, times.tolist(), strict=True))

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
    def over_time(self) -> "pd.DataFrame":
        """Reliability, density, hazard and point availability at the `times` asked for."""
        return _frame(self._over_time)

    @property
    def importance_over_time(self) -> "pd.DataFrame":
        """Birnbaum importance and criticality at the `times` asked for."""
        return _frame(self._importance_over_time)

    @property
    def outputs(self) -> "pd.DataFrame":
        """The reliability and availability of each named output."""
        return _frame(self._outputs)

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
    def _with_allowance(self) -> "Dependability | None":
        return self._assessment.measures.dependability if self._design.repair_allowance else None

    @property
    def _long_run(self) -> Chances | None:
        return steady.chances if (steady := self._assessment.steady) else None

    @cached_property
    def _conditional(self) -> Chances | None:
        if (survived := self._questions.survived) is None or self.mission is None:
            return None
        return self._assessment.needed_life().after_surviving(survived, self.mission)

    @property
    def _importance(self) -> Importance | None:
        return self._assessment.of_mission or self._assessment.of_downtime

    @cached_property
    def _items(self) -> dict[str, Any]:
        """A row for each component, and then for each container."""
        assessment, names = self._assessment, self._assessment.system.item_names
        blank = np.full(len(names), np.nan)
        columns: dict[str, Any] = {"name": names, "reliability": blank, "unreliability": blank}
        if assessment.of_mission:
            columns["reliability"], columns["unreliability"] = _of_items(assessment.of_mission)
        for measure in _IMPORTANCE:
            columns[measure] = getattr(self._importance, measure, blank)
        if assessment.of_downtime:
            columns["availability"], columns["unavailability"] = _of_items(assessment.of_downtime)
            columns["downtime_criticality"] = assessment.of_downtime.criticality
        if self._importance is None:
            own = assessment.mttf_sensitivity
            columns["mttf_sensitivity"] = np.concatenate([own, blank[len(own) :]])
        return columns

    @cached_property
    def _over_time(self) -> dict[str, Floats]:
        times = np.array(self._questions.times)
        return self._assessment.over_time(times) if times.size else {"time": times}

    @cached_property
    def _importance_over_time(self) -> dict[str, Any]:
        times = self._over_time["time"]
        if "reliability" not in self._over_time:
            return {"time": [], "name": [], "birnbaum": [], "criticality": []}
        names, birnbaum, criticality = self._assessment.importance_over_time(times)
        return {
            "time": np.repeat(times, len(names)),
            "name": names * len(times),
            "birnbaum": birnbaum.T.ravel(),
            "criticality": criticality.T.ravel(),
        }

    @cached_property
    def _outputs(self) -> dict[str, list[Any]]:
        results = {
            name: Evaluation(
                mission=self.mission, block=name, _assessment=each, _questions=Questions()
            )
            for name, each in self._assessment.outputs.items()
        }
        figures = (*_FIGURES[:2], *_FIGURES[5:10])
        return {"name": list(results)} | {
            figure: [getattr(result, figure) for result in results.values()] for figure in figures
        }

    def _columns(self) -> Mapping[str, Any]:
        count = len(self._design.components)
        return {key: column[:count] for key, column in self._items.items()}

    def _facts(self) -> dict[str, Any]:
        goal, count = self._design.goal, len(self._design.components)
        basis = "reliability" if self._assessment.of_mission else "availability"
        return {
            "block": self.block,
            "mission": self.mission,
            "goal": goal.model_dump(exclude_none=True) if goal else None,
            "meets_goal": self.meets_goal,
            **{figure: getattr(self, figure) for figure in _FIGURES},
            **(found.facts() if (found := self._with_allowance) else {}),
            "b_life": [{"percent": share, "time": time} for share, time in self.b_life.items()],
            "importance_of": basis if self._importance else None,
            "components": records(self._columns()),
            "containers": records({key: column[count:] for key, column in self._items.items()}),
            "outputs": records(self._outputs),
            "over_time": records(self._over_time),
            "importance_over_time": records(self._importance_over_time),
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
    result = Evaluation(
        title=design.title,
        warnings=tuple(dict.fromkeys([*cautions(assessment), *_unanswered(assessment, questions)])),
        mission=design.mission,
        block=block,
        _assessment=assessment,
        _questions=questions,
    )
    # A question that the study cannot answer is refused here, not when the result is shown.
    _ = result.b_life, result.conditional_reliability, result.mtbf_with_renewal
    return result


def _unanswered(assessment: Assessment, questions: Questions) -> Iterator[str]:
    goal = assessment.design.goal
    if goal and goal.budget is None:
        measure = "mttf" if goal.mtbf else "reliability" if goal.mission_chances else "availability"
        if getattr(assessment, measure.replace("availability", "steady")) is None:
            yield f"The goal cannot be checked. {assessment.reason(measure)}"
    if questions.times and assessment.steady and not assessment.point_availability(np.zeros(1)):
        yield f"No point availability is given. {assessment.reason('point_availability')}"


def _working(chances: Chances | None) -> float | None:
    return None if chances is None else float(chances.working)


def _failed(chances: Chances | None) -> float | None:
    return None if chances is None else float(chances.failed)


def _of_items(importance: Importance) -> list[Floats]:
    """The chances of one copy of each component, and then those of the containers."""
    sides = zip(importance.components, importance.items, strict=True)
    return [np.concatenate([own, items[len(own) :]]) for own, items in sides]


def _frame(columns: Mapping[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(dict(columns))
