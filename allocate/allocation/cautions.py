"""What a study says that neither targets nor redundancy take account of."""

from collections.abc import Callable, Iterator

from allocate import numerals
from allocate.errors import StudyError, quoted
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.model.design import Design
from allocate.model.values.units import complement
from allocate.study import Study, design_of
from allocate.system.mission import MissionSystem

# A search lands on its goal to about 1e-12, and saving the design rounds again.
_ROUNDING = 1e-9


def unheeded(design: Design, system: MissionSystem, measure: str | None) -> Iterator[str]:
    yield from design.warnings
    if warning := simulation_only_warning(design):
        yield warning
    if measure == "availability":
        yield from system.availability_warnings()
        if serviced := [name for name, each in design.components.items() if each.preventive]:
            yield f"Availability leaves out the preventive maintenance of {quoted(serviced)}."
    elif measure is not None:
        yield from system.reliability_warnings()


def missed_requirements(design: Design, saved: Callable[[], Study]) -> tuple[str, ...]:
    """Requirements bind no search, so they are checked on the design that it chose."""
    if not design.requirements:
        return ()
    from allocate.measures.readings import Readings

    missed: list[str] = []
    unchecked: list[str] = []
    try:
        readings = Readings(design_of(saved()))
    except StudyError:
        return (_unchecked(list(design.requirements)),)
    for name in design.requirements:
        try:
            reading = readings.reading(name)
        except StudyError:
            reading = None
        if reading is None or reading.is_lower_bound:
            unchecked.append(name)
        else:
            missed += _misses(design, name, reading.value, reading.complement)
    warnings = [_unchecked(unchecked)] if unchecked else []
    if missed:
        opening = "Requirements do not bind the search, and the chosen design falls outside them"
        warnings.insert(0, f"{opening}: {'; '.join(missed)}.")
    return tuple(warnings)


def _unchecked(names: list[str]) -> str:
    return (
        f"Requirements do not bind the search, and those on {quoted(names)} were not checked. "
        "Save the design, and check it with compare."
    )


def _misses(design: Design, name: str, value: float, rest: float | None) -> Iterator[str]:
    wordings: dict[str, Callable[[float], str]] = {"time": numerals.hours, "money": numerals.money}
    worded = wordings.get(design.kind_of(name), numerals.number)
    for side, (limit, _) in design.requirements[name].limits.items():
        above, below, shown = value, limit, (worded(value), worded(limit))
        if rest is not None and limit > 0.5:
            above, below = complement(limit), rest
            shown = numerals.probability(value, rest), numerals.plain(limit)
        if (below - above if side == "min" else above - below) > _ROUNDING * abs(below):
            yield f"{name} is {shown[0]}, against a {side}imum of {shown[1]}"
