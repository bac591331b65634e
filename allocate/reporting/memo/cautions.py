"""The warnings of a memo's analyses, each once, as they hold for the memo as a whole."""

from collections.abc import Sequence

from allocate.comparison.comparison import Comparison
from allocate.evaluation.evaluate import Evaluation
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.reporting.memo.section import Section, Subject
from allocate.result import Result

_FORMULAS_BESIDE_SIMULATION = (
    "Reliability and inherent availability come from formulas, which leave out the study's "
    "maintenance tasks, crews and phases. The simulated figures include them."
)


def memo_warnings(
    comparison: Comparison | None, subject: Subject, sections: Sequence[Section]
) -> tuple[str, ...]:
    general = comparison.warnings if comparison else ()
    results = [each for each in subject.outcomes.values() if isinstance(each, Result)]
    raised = [warning for each in sections for warning in each.warnings]
    raised += [warning for each in results for warning in each.warnings]
    raised = [warning for warning in raised if not any(each.endswith(warning) for each in general)]
    by_formulas = simulation_only_warning(subject.design)
    if comparison:
        # The comparison speaks for the dependability that the memo shows.
        said = {
            w for r in results if isinstance(r, Evaluation) for w in r._assessment.measures.warnings
        }
        raised = [warning for warning in raised if warning not in said and warning != by_formulas]
    elif any(each._view == "simulation" for each in results):
        raised = [_FORMULAS_BESIDE_SIMULATION if each == by_formulas else each for each in raised]
    whose = "" if subject.alternative is None else f'"{subject.alternative}": '
    return tuple(dict.fromkeys([*general, *(whose + warning for warning in raised)]))
