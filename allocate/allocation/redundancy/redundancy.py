"""How many of which part?"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from allocate.allocation.redundancy.chosen_study import chosen_study
from allocate.allocation.redundancy.frontier import Frontier, trace_frontier
from allocate.allocation.redundancy.problem import HAZARD, Problem
from allocate.allocation.redundancy.question import Question, read_question
from allocate.allocation.redundancy.reading import (
    read_positions,
    read_problem,
    reading_warnings,
    system_of,
)
from allocate.allocation.redundancy.record import OPTIMALITY, Choice, Clock, Record
from allocate.allocation.redundancy.rows import component_rows, named_totals, row_columns
from allocate.allocation.redundancy.search.menus import least_use
from allocate.allocation.redundancy.search.solve import Solver
from allocate.allocation.redundancy.shortfall import beyond_any_design, no_design
from allocate.allocation.status import Status
from allocate.errors import StudyError
from allocate.model.design import Design
from allocate.model.keys.redundancy import PRICE
from allocate.parallel import Progress
from allocate.result import Result
from allocate.study import GoalArgument, Study, StudyArgument, TimeArgument, as_study, design_of
from allocate.system.mission import MissionSystem, meets

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Redundancy(Result):
    """The copies chosen for each component, in the study's order."""

    _view = "redundancy"

    status: Status
    """`optimal` with a proof, `local` for a joint design that no small change improves."""
    reliability: float | None
    unreliability: float | None
    availability: float | None
    unavailability: float | None
    totals: Mapping[str, float]
    """The design's price, and its use of everything else that the components name."""
    lower_bound: float
    """No design has less of what was minimized: price, or unreliability, or unavailability."""
    gap: float
    """The share of that figure by which the bound falls short of this design."""
    meets_goal: bool | None
    mission: float | None
    _design: Design
    _question: Question
    _rows: list[dict[str, Any]]
    _points: list[dict[str, Any]] | None
    _all_points: bool
    _saved: Callable[[], Study]

    @cached_property
    def study(self) -> Study:
        """The study with this design written in, which every other analysis can read."""
        return self._saved()

    @property
    def frontier(self) -> "pd.DataFrame | None":
        """The unbeaten designs by rising price, if `frontier=True` was passed."""
        import pandas as pd

        return None if self._points is None else pd.DataFrame(row_columns(self._points))

    @property
    def _exit_status(self) -> int:
        return int(self.meets_goal is False)

    def _columns(self) -> Mapping[str, Any]:
        return row_columns(self._rows)

    def _facts(self) -> dict[str, Any]:
        question, goal = self._question, self._design.goal
        frontier = {"frontier": self._points, "frontier_complete": self._all_points}
        return {
            "status": self.status,
            "minimized": question.minimize or f"un{question.measure}",
            "mission": self.mission,
            "goal": goal.level if goal else None,
            "meets_goal": self.meets_goal,
            "reliability": self.reliability,
            "unreliability": self.unreliability,
            "availability": self.availability,
            "unavailability": self.unavailability,
            "totals": self.totals,
            "limits": self._design.limits,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "components": self._rows,
            **({} if self._points is None else frontier),
        }


def redundancy(
    study: StudyArgument,
    *,
    goal: GoalArgument = None,
    mission: TimeArgument = None,
    alternative: str | None = None,
    maximize: Literal["reliability", "availability"] | None = None,
    minimize: str | None = None,
    frontier: bool = False,
    certify: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Redundancy:
    """The number and types of copies for each component, in active redundancy.

    With a goal, the least price that meets it (or the least of the use named by `minimize`);
    without one, or with `maximize`, the most reliability or availability. The study's limits hold
    either way. After `time_limit` seconds (60 unless stated), or on Ctrl-C, the best design so far
    is returned with its gap. `certify` has SCIP try to close the gap where parts' reliabilities
    are chosen too; other problems are proved without it.
    Raises GoalOutOfReachError if no design meets the goal and the limits.
    """
    study = as_study(study)
    design = design_of(
        study, alternative=alternative, goal=goal, mission=mission, with_options=True
    )
    question = read_question(design, maximize, minimize)
    clock = Clock(time_limit, progress)
    system = system_of(design)
    problem = read_problem(design, system, question, frontier=frontier)
    if question.minimize is not None and (error := beyond_any_design(problem, question)):
        raise error
    record = _solver(problem, clock, certify=certify)(problem)
    if record.best is None or _over_own_limit(design, question, record):
        raise no_design(design, question, record, _solver(problem, clock))
    traced = _frontier(design, question, record, clock) if frontier else None
    rows = component_rows(design, question.measure, problem, record.best)
    return Redundancy(
        title=design.title,
        warnings=(
            *reading_warnings(design, system, question),
            *_stop(record, traced),
        ),
        status=_status(record),
        **_measures(design, system, question, problem, record.best),
        totals=named_totals(problem, record.best.totals),
        **_bound_and_gap(record),
        meets_goal=None if question.goal is None else meets(record.best.system, question.goal),
        mission=design.mission,
        _design=design,
        _question=question,
        _rows=rows,
        _points=[_point(design, question, each) for each in traced.points] if traced else None,
        _all_points=traced is not None and traced.complete,
        _saved=partial(chosen_study, study, design, rows),
    )


def _solver(
    problem: Problem, clock: Clock, *, bounds: bool = True, certify: bool = False
) -> Callable[[Problem], Record]:
    if any(position.least_failed for position in problem.positions):
        from allocate.allocation.redundancy.joint.search import solve_jointly

        return partial(solve_jointly, clock=clock, bounds=bounds, certify=certify)
    return Solver(problem, clock).solve


def _over_own_limit(design: Design, question: Question, record: Record) -> bool:
    """What is minimized is searched without its limit, so as to say how far short that falls."""
    if question.minimize not in design.limits:
        return False
    resources = record.problem.resources
    resource = resources.names.index(question.minimize)
    return record.objective > resources.ceiling(resource, design.limits[question.minimize])


def _status(record: Record) -> Status:
    return "optimal" if record.proved else "local" if record.local else "feasible"


def _bound_and_gap(record: Record) -> dict[str, Any]:
    bound, value = _bound_and_value(record)
    return {
        "lower_bound": bound,
        "gap": 0.0 if bound >= value * (1 - OPTIMALITY) else 1 - bound / value,
    }


def _bound_and_value(record: Record) -> tuple[float, float]:
    problem = record.problem
    bound, value = min(record.bound, record.objective), record.objective
    if problem.objective == HAZARD:
        return -math.expm1(-bound) + 0.0, -math.expm1(-value)
    scale = float(problem.resources.scales[problem.tracked[problem.objective - 1]])
    return bound / scale, value / scale


def _measures(
    design: Design, system: MissionSystem, question: Question, problem: Problem, choice: Choice
) -> dict[str, Any]:
    """The measure asked about; and beside availability, reliability if the study gives it."""
    systems = {question.measure: choice.system}
    if question.measure == "availability":
        with suppress(StudyError):
            positions = read_positions(design, system, problem.resources, "reliability")
            systems["reliability"] = Choice.of(problem, positions, choice.counts).system
    figures = dict.fromkeys(["reliability", "unreliability", "availability", "unavailability"])
    for measure, chances in systems.items():
        figures |= {measure: float(chances.working), f"un{measure}": float(chances.failed)}
    return figures


def _frontier(design: Design, question: Question, record: Record, clock: Clock) -> Frontier:
    """From the smallest design up to the limit, or else to half as far again as the chosen one."""
    problem, name = record.problem, question.minimize or PRICE
    assert record.best is not None
    column, resource = problem.column(name), problem.resources.names.index(name)
    least = float(np.sum([least_use(each)[resource] for each in problem.positions]))
    most = chosen = float(record.best.totals[resource])
    if question.minimize is not None:
        most += max(chosen - least, least) / 2
        if name in design.limits:
            most = problem.resources.ceiling(resource, design.limits[name])
    widest = problem.minimizing(HAZARD).with_ceiling(column, most)
    solve = _solver(widest, clock, bounds=False)
    return trace_frontier(widest, column, (least, chosen, most), solve, clock)


def _point(design: Design, question: Question, record: Record) -> dict[str, Any]:
    assert record.best is not None
    rows = component_rows(design, question.measure, record.problem, record.best)
    return {
        "status": _status(record),
        question.measure: float(record.best.system.working),
        f"un{question.measure}": float(record.best.system.failed),
        "totals": named_totals(record.problem, record.best.totals),
        **_bound_and_gap(record),
        "components": rows,
    }


def _stop(record: Record, traced: Frontier | None) -> list[str]:
    deadline = record.deadline
    if deadline.passed and not record.proved:
        return [deadline.warning]
    if deadline.passed and traced is not None and not traced.complete:
        return [f"The search for the frontier {deadline.reason}, so some of it is missing."]
    return []
