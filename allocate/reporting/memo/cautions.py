"""The warnings of a memo's analyses, each once, as they hold for the memo as a whole."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from allocate.comparison.compare import IDLE_SEED
from allocate.comparison.comparison import Comparison
from allocate.evaluation.evaluate import Evaluation
from allocate.model.base import listed
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.model.design import Design
from allocate.reporting.memo.contents import keys_left_out
from allocate.reporting.memo.section import Section, Subject
from allocate.simulation.results import Simulation

_FORMULAS_BESIDE_SIMULATION = (
    "Reliability and inherent availability come from formulas, which leave out the study's "
    "maintenance tasks, crews and phases. The simulated figures include them."
)


class Cautions(NamedTuple):
    bearing: tuple[str, ...]
    """On the advice of page one, or on the model that everything rests on."""
    others: tuple[str, ...]

    @property
    def all(self) -> tuple[str, ...]:
        return self.bearing + self.others


def memo_warnings(
    comparison: Comparison | None, subject: Subject, sections: Sequence[Section]
) -> Cautions:
    """`sections` are in the order of page one."""
    design, general = subject.design, comparison.warnings if comparison else ()
    leading = [each for each in sections if each.recommendation]
    leading = leading or [each for each in sections if each.findings][:1]
    evaluations = [found for each in sections if (found := each.result(Evaluation))]
    near = [*_left_out(design), *design.warnings, *_raised_by(leading)]
    near += [warning for each in sections for warning in each.warnings]
    near += [warning for each in evaluations[:1] for warning in each.warnings]
    raised = dict.fromkeys([*near, *_raised_by(sections)])
    by_formulas = simulation_only_warning(design)
    said: set[str | None] = {w for w in raised if any(each.endswith(w) for each in general)}
    if comparison:
        # The comparison speaks for the dependability that the memo shows.
        said |= {by_formulas, *(w for e in evaluations for w in e._assessment.measures.warnings)}
    is_simulated = any(each.result(Simulation) for each in sections)
    measure_of = {w: name for e in evaluations for w, name in e._measure_warned_of.items()}
    aside = set(_measures_aside(design))
    whose = "" if subject.alternative is None else f'"{subject.alternative}": '
    bearing, others = [each for each in general if each != IDLE_SEED], list[str]()
    for warning in (each for each in raised if each not in said):
        text = _FORMULAS_BESIDE_SIMULATION if warning == by_formulas and is_simulated else warning
        bears = warning in near and measure_of.get(warning) not in aside
        (bearing if bears else others).append(whose + text)
    is_seed_idle = IDLE_SEED in general if comparison else subject.options.get("seed") is not None
    if is_seed_idle and not is_simulated:
        others.append(IDLE_SEED)
    return Cautions(tuple(bearing), tuple(others))


def _raised_by(sections: Iterable[Section]) -> list[str]:
    return [warning for each in sections for result in each.results for warning in result.warnings]


def _left_out(design: Design) -> list[str]:
    if not (keys := keys_left_out(design)):
        return []
    return [
        f"This memo leaves out the study's {listed(keys, 'and')}, which can be worked out only "
        "once every component is chosen and has its failure data."
    ]


def _measures_aside(design: Design) -> Iterator[str]:
    """An evaluation warns of all its measures, though page one does not rest on these."""
    goal = design.goal
    if (
        design.mission is not None
        and not (goal and goal.mtbf)
        and "mtbf" not in design.requirements
    ):
        yield "mttf"
    if goal is not None and goal.budget is None:
        yield "availability" if goal.availability is None else "reliability"
