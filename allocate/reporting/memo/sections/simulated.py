"""The memo on the figures that no formula covers, with their confidence intervals."""

from allocate import numerals
from allocate.errors import StudyError
from allocate.evaluation.analysis import EVALUATED
from allocate.model.measures import EVALUATED_ONLY, MEASURES
from allocate.reporting.document import Table
from allocate.reporting.memo.figures import CONFIDENCE, SIMULATED_METHOD, evaluate, kind_of
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views.comparison.wording import by_kind


def section(subject: Subject) -> Section | None:
    """Only those that the comparison's own table does not have."""
    try:
        result = subject.run(evaluate)
    except StudyError:
        return None
    if result.seed is None:
        return None
    compared, rows = subject.options.get("compared"), []
    for name in EVALUATED:
        found, kind = result._analysis.value(name), kind_of(name)
        if (
            found
            and found.interval
            and not (compared and name in MEASURES and not compared.stated(name))
        ):
            estimate = numerals.UNDEFINED if found.bound else by_kind(kind, *found[:2])
            label = (MEASURES | EVALUATED_ONLY)[name].label
            rows.append([label, estimate, *(by_kind(kind, end) for end in found.interval)])
    caption = f"Simulated with seed {result.seed}, {CONFIDENCE}"
    return Section(
        title="Further simulated figures" if compared else "Simulated figures",
        blocks=[Table(["Measure", "Estimate", "Low", "High"], rows, caption)] if rows else [],
        methods=[SIMULATED_METHOD],
    )
