"""What a study says that neither targets nor redundancy take account of."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from allocate import numerals
from allocate.errors import StudyError, quoted
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.model.design import Design
from allocate.model.values.units import complement
from allocate.study import Study, design_of
from allocate.system.mission import MissionSystem

if TYPE_CHECKING:
    from allocate.effectiveness.measures import Measures

# A search lands on its goal to about 1e-12, and saving the design rounds again.
_ROUNDING = 1e-9
_TOTALS = {
    "life_cycle_cost": "present_value",
    "undiscounted_cost": "undiscounted",
    "equivalent_annual_cost": "equivalent_annual",
    "investment": "investment",
}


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
    from allocate.effectiveness.measures import Measures

    missed: list[str] = []
    unchecked: list[str] = []
    try:
        measures = Measures(design_of(saved()))
    except StudyError:
        return (_unchecked(list(design.requirements)),)
    for name in design.requirements:
        try:
            reading = _reading(measures, name)
        except StudyError:
            reading = None
        if reading is None:
            unchecked.append(name)
        else:
            missed += _misses(design, name, *reading)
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


def _reading(measures: "Measures", name: str) -> tuple[float, float | None] | None:
    """The measure, with its complement if it is a chance; None if only a comparison can tell."""
    from allocate.effectiveness.costing import Costing

    design = measures.design
    if name in design.measures:
        return design.measures[name].value, None
    if design.measures.keys() & {"reliability", "unreliability", "availability", "unavailability"}:
        return None
    if name in _TOTALS:
        by_formula = design.costs and not design.simulate
        return (
            (getattr(Costing(design, measures).cost, _TOTALS[name]), None) if by_formula else None
        )
    if name == "effectiveness" and (design.simulate or design.measures):
        return None
    found = getattr(measures, name.removeprefix("un"), None)
    if found is None or getattr(found, "is_lower_bound", False):
        return None
    if isinstance(found, float):
        return found, None
    pair = float(found.working), float(found.failed)
    return pair[::-1] if name.startswith("un") else pair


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
