"""What a reader of an evaluation must know about how it was reached."""

from collections.abc import Iterator

import numpy as np

from allocate import numerals
from allocate.errors import quoted
from allocate.evaluation.assessment import Assessment
from allocate.evaluation.questions import Questions
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.model.checking.references import names_by_block, reachable
from allocate.model.design import Design
from allocate.model.distributions.laws import ShiftedLaw
from allocate.model.keys.containers import Standby
from allocate.model.keys.structure import walk
from allocate.model.values.units import complement
from allocate.system.mission import meets
from allocate.system.mtbf import mtbf_goal_warning

_REPAIR_DATA = frozenset(("mttr", "repair", "availability", "unavailability"))
_SIMULATED = frozenset(("corrective", "tasks", "state_triggers"))
_BELOW_ZERO = 1e-3


class OfMeasure(str):
    """A warning that bears on one measure alone."""

    measure: str


def _of(measure: str, text: str) -> OfMeasure:
    warning = OfMeasure(text)
    warning.measure = measure
    return warning


def cautions(assessment: Assessment, questions: Questions) -> Iterator[str]:
    design = assessment.design
    # Most studies use few keys, and a large one must not be searched for each of the others.
    keys: set[str] = set().union(*(each.model_fields_set for each in design.components.values()))
    yield from design.warnings
    if (design.phases or keys & _SIMULATED) and (warning := simulation_only_warning(design)):
        yield warning
    yield from _about_life(assessment, keys, questions)
    if keys & _REPAIR_DATA or assessment.system.containers:
        yield from _about_availability(assessment, keys)
    if warning := mtbf_goal_warning(design, assessment.system):
        yield warning
    if keys & {"age", "duty_cycle"} and (stated := _worn_to_no_effect(design)):
        yield (
            f"The stated probability of {quoted(stated)} is taken as it stands, whatever the age "
            "or duty_cycle. Give an mtbf or a life for those to count."
        )
    if "preventive" in keys:
        yield from _about_renewal(design)
        yield from _about_planned_downtime(assessment)
    if "spares" in keys and (capped := _repaired_without_limit(assessment)):
        yield f"Reliability counts any number of repairs of {quoted(capped)}, whatever the spares."
    if "dormant_life" in keys and (idle := _never_dormant(design)):
        yield f"The dormant_life of {quoted(idle)} has no effect outside the spares of a standby."
    if design.repair_allowance > 0:
        yield from assessment.measures.warnings
    yield from _about_outputs(assessment)
    yield from _unanswered(assessment, questions)


def _unanswered(assessment: Assessment, questions: Questions) -> Iterator[str]:
    measure = assessment.goal_measure
    if measure and getattr(assessment, "steady" if measure == "availability" else measure) is None:
        yield f"The goal cannot be checked. {assessment.reason(measure)}"
    if questions.times and assessment.steady and not assessment.point_availability(np.zeros(1)):
        yield f"No point availability is given. {assessment.reason('point_availability')}"


def _about_life(assessment: Assessment, keys: set[str], questions: Questions) -> Iterator[str]:
    system, life = assessment.system, assessment.life
    if assessment.reliability is None:
        wanted = assessment.design.mission and not keys & {"availability", "unavailability"}
        if wanted or (life is None and keys & {"mtbf", "failure_rate", "life", "reliability"}):
            yield _of("reliability", f"No reliability is given. {assessment.reason('reliability')}")
    if life is None:
        return
    yield from assessment.attempt("containers", system.reliability_warnings) or ()
    is_timed = life.depends_on_time or questions.times
    if is_timed and (held := np.flatnonzero(life.held_constant)).size:
        yield _of(
            "mttf",
            f"The stated reliability of {quoted(system.names[row] for row in held)} is held "
            "constant over time, in the MTTF and at times other than the mission.",
        )
    if any(isinstance(family.law, ShiftedLaw) for family in life.lives.families):
        early = np.where(life.lives.timed, life.lives.chances(np.zeros(1)).failed[:, 0], 0.0)
        if (rows := np.flatnonzero(early > _BELOW_ZERO)).size:
            yield (
                f"The life of {quoted(system.names[row] for row in rows)} is zero or less with a "
                f"chance of up to {numerals.percent(early.max())}, which counts as failed from "
                "the start."
            )


def _about_availability(assessment: Assessment, keys: set[str]) -> Iterator[str]:
    design = assessment.design
    # Working out the availability only to find that there is nothing to say would waste time.
    repaired = all(each.mttr is not None or each.repair for each in design.components.values())
    if repaired and design.mission and not assessment.system.containers:
        return
    if assessment.steady is not None:
        yield from assessment.system.availability_warnings()
    elif keys & _REPAIR_DATA:
        yield _of("availability", f"No availability is given. {assessment.reason('availability')}")


def _about_outputs(assessment: Assessment) -> Iterator[str]:
    """An output may hold containers that the system does not."""
    blocks = assessment.design.blocks.values() if assessment.design.outputs else ()
    if not any(not isinstance(p, str) and p.container for top in blocks for _, p in walk(top)):
        return
    for output in assessment.outputs.values():
        if output.reliability is not None:
            yield from output.system.reliability_warnings()
        if output.steady is not None:
            yield from output.system.availability_warnings()


def _about_planned_downtime(assessment: Assessment) -> Iterator[str]:
    goal, steady = assessment.design.goal, assessment.steady
    if goal is None or goal.availability is None or steady is None:
        return
    wanted = goal.availability, complement(goal.availability)
    achieved = assessment.measures.achieved_availability
    if achieved and meets(steady.chances, wanted) and not meets(achieved, wanted):
        yield (
            "The availability goal counts repairs alone. With preventive work as well, the "
            f"achieved availability is {numerals.probability(*map(float, achieved))}, which "
            "misses it."
        )


def _about_renewal(design: Design) -> Iterator[str]:
    aging = [
        name
        for name, each in design.components.items()
        if each.preventive and each.life and each.constant_rate is None
    ]
    if aging:
        yield (
            f"Reliability, MTTF, MTBF and availability let {quoted(aging)} run to failure, "
            "without preventive renewal. Achieved availability and MTBM count it."
        )


def _worn_to_no_effect(design: Design) -> list[str]:
    return [
        name
        for name, each in design.components.items()
        if (each.age or each.duty_cycle != 1) and (each.fixed_chances or each.stated_availability)
    ]


def _repaired_without_limit(assessment: Assessment) -> list[str]:
    held = (m.place.names for m in assessment.system.containers if m.repairs_in_service)
    components = assessment.design.components
    return [name for names in held for name in names if components[name].spares is not None]


def _never_dormant(design: Design) -> list[str]:
    repaired = any(each.mean_repair_time is not None for each in design.components.values())
    spares = [
        name
        for structure in (design.structure, *design.blocks.values())
        for _, part in walk(structure)
        if not isinstance(part, str) and isinstance(part.container, Standby)
        # An active unit waits too, once it has been repaired.
        for name in (*part.container.spares, *(part.container.active if repaired else ()))
    ]
    waiting = reachable(spares, names_by_block(design))
    return [n for n, each in design.components.items() if each.dormant_life and n not in waiting]
