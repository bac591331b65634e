"""How many of which part?"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from allocate.allocation.cautions import missed_requirements
from allocate.allocation.redundancy.chosen_study import chosen_study
from allocate.allocation.redundancy.figures import CHANCES, Figures
from allocate.allocation.redundancy.frontier import Frontier, trace_frontier
from allocate.allocation.redundancy.problem import HAZARD, Problem
from allocate.allocation.redundancy.question import Question, read_question
from allocate.allocation.redundancy.reading import read_problem, reading_diagnostics, system_of
from allocate.allocation.redundancy.record import OPTIMALITY, Choice, Clock, Record
from allocate.allocation.redundancy.result import Redundancy
from allocate.allocation.redundancy.search.menus import least_totals
from allocate.allocation.redundancy.search.solve import Solver
from allocate.allocation.redundancy.shortfall import beyond_any_design, no_design
from allocate.allocation.status import Status
from allocate.diagnostics import Diagnostic
from allocate.model.design import Design
from allocate.parallel import Progress
from allocate.study import GoalArgument, StudyArgument, TimeArgument, as_study, design_of
from allocate.system.mission import meets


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
    is returned with its gap. Where parts' reliabilities are chosen too, the proof gets a fixed
    amount of work, which `certify` lifts; other problems are proved without it.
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
    stopped = clock.deadline.passed and not record.proved
    traced = _frontier(design, question, record, clock) if frontier else None
    figures = Figures(design, system, question.measure, problem)
    chosen = figures.of(record.best)
    saved = partial(chosen_study, study, design, chosen["components"])
    bound, gap = _bound_and_gap(record)
    return Redundancy(
        title=design.title,
        diagnostics=(
            *reading_diagnostics(design, system, question),
            *missed_requirements(design, saved),
            *_stop(clock, stopped, traced),
        ),
        status=_status(record),
        minimized=question.minimize or f"un{question.measure}",
        **{key: chosen[key] for key in CHANCES},
        lower_bound=bound,
        gap=gap,
        meets_goal=None if question.goal is None else meets(record.best.system, question.goal),
        mission=design.mission,
        frontier_complete=traced.complete if traced else None,
        _design=design,
        _question=question,
        _totals=chosen["totals"],
        _today=figures.today(),
        _rows=chosen["components"],
        _points=[_point(figures, each) for each in traced.points] if traced else [],
        _saved=saved,
    )


def _solver(
    problem: Problem, clock: Clock, *, certify: bool = False, chosen: Choice | None = None
) -> Callable[[Problem], Record]:
    """`chosen` is given for the designs of a frontier."""
    if not any(position.least_failed for position in problem.positions):
        return Solver(problem, clock).solve
    from allocate.allocation.redundancy.joint.search import frontier_point, solve_jointly

    if chosen is not None:
        return partial(frontier_point, clock=clock, chosen=chosen)
    return partial(solve_jointly, clock=clock, certify=certify)


def _over_own_limit(design: Design, question: Question, record: Record) -> bool:
    """What is minimized is searched without its limit, so as to say how far short that falls."""
    if question.minimize not in design.limits:
        return False
    resources = record.problem.resources
    resource = resources.names.index(question.minimize)
    return record.objective > resources.ceiling(resource, design.limits[question.minimize])


def _status(record: Record) -> Status:
    return "optimal" if record.proved else "local" if record.local else "feasible"


def _bound_and_gap(record: Record) -> tuple[float | None, float | None]:
    if record.bound <= 0 < record.objective:
        return None, None
    problem = record.problem
    bound, value = min(record.bound, record.objective), record.objective
    if problem.objective == HAZARD:
        bound, value = -math.expm1(-bound) + 0.0, -math.expm1(-value)
    else:
        scale = float(problem.resources.scales[problem.tracked[problem.objective - 1]])
        bound, value = bound / scale, value / scale
    return bound, 0.0 if bound >= value * (1 - OPTIMALITY) else 1 - bound / value


def _frontier(design: Design, question: Question, record: Record, clock: Clock) -> Frontier:
    """From the smallest design up to the limit, or else to half as far again as the chosen one."""
    problem, name = record.problem, question.spent
    assert record.best is not None
    column, resource = problem.column(name), problem.resources.names.index(name)
    least = float(least_totals(problem)[resource])
    most = chosen = float(record.best.totals[resource])
    if question.minimize is not None:
        most += max(chosen - least, least) / 2
        if name in design.limits:
            most = problem.resources.ceiling(resource, design.limits[name])
    widest = problem.minimizing(HAZARD).with_ceiling(column, most)
    solve = _solver(widest, clock, chosen=record.best)
    return trace_frontier(widest, column, (least, chosen, most), solve, clock)


def _point(figures: Figures, record: Record) -> dict[str, Any]:
    assert record.best is not None
    return {"status": _status(record), "gap": _bound_and_gap(record)[1], **figures.of(record.best)}


def _stop(clock: Clock, stopped: bool, traced: Frontier | None) -> list[Diagnostic]:
    deadline = clock.deadline
    if stopped:
        return [deadline.diagnostic]
    if deadline.passed and traced is not None and not traced.complete:
        message = f"The search for the frontier {deadline.reason}, so some of it is missing."
        return [Diagnostic("frontier-incomplete", message)]
    return []
