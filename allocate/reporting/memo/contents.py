"""Which sections a study's memo has, and in what order."""

import pkgutil
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

from allocate.diagnostics import Diagnostic
from allocate.errors import GoalOutOfReachError, StudyError
from allocate.measures.values import WithheldError
from allocate.model.design import Design
from allocate.reporting.document import Paragraph
from allocate.reporting.memo import sections
from allocate.reporting.memo.section import Section, Subject

# A module in `sections` that is not named here follows these, in the order of the alphabet.
_ORDER = (
    "system",
    "apportionment",
    "targets",
    "improvement",
    "frontier",
    "handbook",
    "life_cycle_design",
    "redundancy",
    "life",
    "availability",
    "dependability",
    "simulated",
    "cut_sets",
    "fmeca",
    "simulation",
    "replacement",
    "resilience",
    "field_data",
)
# No key asks for these by name, so if one refuses the study, that is not the user's mistake.
_UNASKED = ("frontier", "handbook", "life_cycle_design", "replacement")
_NEED_A_DESIGN = (
    "costs",
    "requirements",
    "repair_allowance",
    "failure_modes",
    "simulation",
    "phases",
    "throughput",
    "resilience",
)


def design_sections(subject: Subject) -> Iterator[Section]:
    """The sections about one design. Each title names the alternative, if there is one."""
    refusals = set()
    for name in _modules(subject.design):
        module, own = import_module(f"{sections.__name__}.{name}"), replace(subject, consulted=[])
        try:
            section = module.section(own)
        except GoalOutOfReachError as error:
            title = getattr(module, "TITLE", "The goal")
            section = None if str(error) in refusals else _out_of_reach(title, error)
            refusals.add(str(error))
        except StudyError as error:
            if _is_asked_for(name, subject.design) and not isinstance(error, WithheldError):
                raise
            section, own = _left_out(name, error), replace(own, consulted=[])
        if section is not None:
            whose = "" if subject.alternative is None else f": {subject.alternative}"
            yield replace(section, title=section.title + whose, results=own.consulted)


def _is_asked_for(name: str, design: Design) -> bool:
    if name == "simulation":
        return bool(design.simulation or design.throughput)
    return name not in _UNASKED


def is_unsettled(design: Design) -> bool:
    """Whether parts are still to be chosen or to get their figures, which most analyses need."""
    return any(each.options or not each.has_failure_data for each in design.components.values())


def keys_left_out(design: Design) -> list[str]:
    """Those of an unsettled design that no section can report on yet."""
    return [key for key in _NEED_A_DESIGN if getattr(design, key)] if is_unsettled(design) else []


def _modules(design: Design) -> list[str]:
    if any(each.options for each in design.components.values()):
        return ["redundancy"]
    if is_unsettled(design):
        return ["system", "apportionment"]
    found = {module.name for module in pkgutil.iter_modules(sections.__path__)}
    return [*(name for name in _ORDER if name in found), *sorted(found.difference(_ORDER))]


def _left_out(name: str, error: StudyError) -> Section:
    topic = name.replace("life_cycle", "life-cycle").replace("_", " ")
    subject = "simulation of maintenance" if name == "simulation" else f"{topic} analysis"
    warning = f"The {subject} is left out: {error.problems[0].message}"
    return Section(title=topic, blocks=[], diagnostics=[Diagnostic("analysis-left-out", warning)])


def _out_of_reach(title: str, error: GoalOutOfReachError) -> Section:
    is_shown = error.to_dict()["status"] != "not_found"
    why = "no permitted design meets it" if is_shown else "no design was found that meets it"
    return Section(
        title=title,
        blocks=[Paragraph(str(error))],
        recommendation=[f"Do not commit to this goal: {why}.", str(error)],
        met=False,
    )
