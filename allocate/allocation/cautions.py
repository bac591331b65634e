"""What a study says that neither targets nor redundancy take account of."""

from collections.abc import Iterator
from contextlib import suppress

from allocate.errors import StudyError, quoted
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.model.design import Design
from allocate.model.keys.decision import Requirement
from allocate.system.availability import availability_today
from allocate.system.mission import MissionSystem, chances_today


def unheeded(
    design: Design, system: MissionSystem, measure: str | None, *, only_better: bool
) -> Iterator[str]:
    """`only_better` is set where no component can come out worse than it is today."""
    yield from design.warnings
    if warning := simulation_only_warning(design):
        yield warning
    if measure == "availability":
        yield from system.availability_warnings()
        if serviced := [name for name, each in design.components.items() if each.preventive]:
            yield f"Availability leaves out the preventive maintenance of {quoted(serviced)}."
    elif measure is not None:
        yield from system.reliability_warnings()
    ensured = (design.goal.level if design.goal else None) or {}
    today = _today(design, system) if only_better and design.requirements else {}
    if unbound := [
        name
        for name, each in design.requirements.items()
        if not (_follows(ensured, name, each) or _follows(today, name, each))
    ]:
        yield (
            f"The requirements on {quoted(unbound)} do not bind the optimized design, which may "
            "miss them. Check that design against them, with compare, before adopting it."
        )


def _today(design: Design, system: MissionSystem) -> dict[str, float]:
    """The figures of today that better components can only improve."""
    level: dict[str, float] = {}
    for name, units in (("reliability", chances_today), ("availability", availability_today)):
        with suppress(StudyError):
            if not system.containers:
                working, failed = system.evaluate(units(design))
                level |= {name: float(working), f"un{name}": float(failed)}
    return level


def _follows(level: dict[str, float], measure: str, requirement: Requirement) -> bool:
    """Whether a design at this level or better meets it. A required MTBF is not a goal's MTTF."""
    if measure not in level or measure == "mtbf":
        return False
    low, high = requirement.min, requirement.max
    if measure.startswith("un"):
        return low is None and high is not None and level[measure] <= high.value
    return high is None and low is not None and level[measure] >= low.value
