"""The decision memo, for whatever a study holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from allocate.comparison.compare import compare
from allocate.comparison.comparison import Comparison
from allocate.parallel import Progress, check_options
from allocate.reporting.document import Document, Heading, Table
from allocate.reporting.memo import compose
from allocate.reporting.memo.cautions import memo_warnings
from allocate.reporting.memo.comparison import cash_flows, evidence, verdict
from allocate.reporting.memo.contents import design_sections
from allocate.reporting.memo.inputs import inputs, study_hash
from allocate.reporting.memo.section import Subject
from allocate.reporting.saving import check_extension, write_whole
from allocate.result import Result
from allocate.study import GoalArgument, Study, StudyArgument, TimeArgument, as_study, design_of
from allocate.version import VERSION

_FORMATS = {".pdf": "pdf", ".docx": "word", ".html": "html", ".xlsx": "excel"}
MEMO_EXTENSIONS = tuple(_FORMATS)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Memo(Result):
    """A memo, which shows itself as its first page."""

    _view = "memo"
    _main_table = "summary"

    recommendation: str | None
    """The memo's first sentence; None if the study poses no choice."""
    study_hash: str
    _met: bool
    _document: Document

    def _save(self, path: Path, plot: str | None = None, table: str | None = None) -> list[str]:
        from allocate.reporting.plots.toolkit.fonts import missing_glyph_warnings

        if plot is not None or table is not None:
            return super()._save(path, plot, table)
        check_extension(path, MEMO_EXTENSIONS)
        renderer = import_module(f"allocate.reporting.formats.{_FORMATS[path.suffix.lower()]}")
        write_whole(path, renderer.render(self._document))
        # These depend on the machine, so they are no part of the memo.
        return missing_glyph_warnings(self._document.texts())

    @property
    def _exit_status(self) -> int:
        return 0 if self._met else 1

    def _columns(self) -> Mapping[str, Any]:
        for table in self._document.page_one:
            if isinstance(table, Table):
                return {
                    head: [row[at] for row in table.rows] for at, head in enumerate(table.header)
                }
        return {}

    def _facts(self) -> dict[str, Any]:
        headings = [each for each in self._document.body if isinstance(each, Heading)]
        return {
            "recommendation": self.recommendation,
            "sections": [each.text for each in headings if each.level == 1],
            "study_hash": self.study_hash,
            "version": VERSION,
        }


def report(
    study: StudyArgument,
    path: str | PathLike[str] | None = None,
    *,
    goal: GoalArgument = None,
    mission: TimeArgument = None,
    alternative: str | None = None,
    draws: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Memo:
    """The decision memo, written to `path` as .pdf, .docx, .html or .xlsx if one is given.

    All alternatives are compared, and the memo goes into the recommended one, or `alternative`.
    A goal that is out of reach gives a memo that says so, not an error. `draws` applies where
    the study holds ranges, as in `compare`.
    """
    study = as_study(study)
    if path is not None:
        check_extension(Path(path), MEMO_EXTENSIONS)
    if goal is not None:
        study = study.with_values(
            {"goal": goal if isinstance(goal, Mapping) else {"reliability": goal}}
        )
    if mission is not None:
        study = study.with_values({"mission": mission})
    if alternative is not None:
        # A wrong name is refused before the long work.
        design_of(study, alternative=alternative, with_options=True)
    check_options(workers, scheduler)
    parallel: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "progress": progress}
    comparison = compare(study, draws=draws, **parallel) if _is_compared(study) else None
    memo = _memo(study, comparison, alternative, parallel)
    if path is not None:
        memo.save(path)
    return memo


def _memo(
    study: Study,
    comparison: Comparison | None,
    alternative: str | None,
    parallel: Mapping[str, Any],
) -> Memo:
    if alternative is None and comparison and study.alternatives:
        alternative = comparison._leader.name
    subject = Subject(study, alternative, parallel=parallel)
    design = subject.design
    details = [compose.with_shortfall_first(each) for each in design_sections(subject)]
    choice = [verdict(comparison), *evidence(comparison)] if comparison else []
    if not (sections := [*choice, *details]):
        raise design.error((), "holds nothing to report on. List its components or its costs.")
    # With no alternatives to choose between, a shortfall or a change to the design is the news.
    news = (
        [*choice, *sorted(details, key=lambda each: each.met)]
        if len(study.alternatives) > 1
        else sorted([*details, *choice], key=lambda each: each.met)
    )
    cautions = memo_warnings(comparison, subject, sections)
    if design.goal and not any(each.recommendation for each in details):
        cautions += ("The study states a goal, but this memo does not work out how to reach it.",)
    digest, addresses = study_hash(study), compose.addresses(design)
    document = Document(
        subject=addresses[-1][1],
        addresses=addresses,
        page_one=compose.page_one(news, cautions, alternative),
        body=compose.body(design, sections, cautions, inputs(study, digest)),
        footer=f"allocate {VERSION}, study {digest[:12]}",
        paper=design.memo.paper if design.memo else "letter",
        cash_flows=cash_flows(comparison) if comparison else (),
    )
    return Memo(
        title=document.subject,
        warnings=cautions,
        recommendation=next((each.recommendation[0] for each in news if each.recommendation), None),
        study_hash=digest,
        _met=all(each.met for each in sections),
        _document=document,
    )


def _is_compared(study: Study) -> bool:
    if study.alternatives:
        return True
    design = design_of(study, with_options=True)
    return bool(design.costs or design.requirements)
