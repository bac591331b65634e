"""Where the formulas for a life-cycle cost are approximate, and the money at stake is not small."""

from collections.abc import Iterator

import numpy as np

from allocate.arrays import Floats
from allocate.errors import quoted
from allocate.measures.measures import Measures
from allocate.measures.yearly_downtime import CUTS, YearlyDowntime
from allocate.numerals import HOURS_PER_YEAR
from allocate.system.mission import MissionSystem

# A doubt is worth a warning above both these shares: of all the costs, and of those of downtime.
_OF_ALL, _OF_DOWNTIME = 0.01, 0.05
_FINER = 4
_FEWEST_CUTS = 4
_OF_FAILURES = ("failure", "repair_hour", "maintenance_action")


def container_warnings(measures: Measures) -> Iterator[str]:
    lines = [line for line in measures.design.costs.values() if line.per in _OF_FAILURES]
    members = dict.fromkeys(_worked_otherwise(measures.layout.system) if lines else ())
    if priced := [n for n in members if any(n in (line.components or members) for line in lines)]:
        yield (
            f"Costs count the failures of {quoted(priced)} as if each unit ran all the time at its "
            "stated life, also in standby, load-sharing and Markov containers. "
            '"simulate: true" follows each unit.'
        )


def _worked_otherwise(system: MissionSystem) -> Iterator[str]:
    """The members of containers where, even with nothing failed, a unit may not age as stated."""
    if not system.containers:
        return
    from allocate.system.containers.dependent_units import DependentUnits
    from allocate.system.containers.ride_through import BridgedSupply

    for model in system.containers:
        if isinstance(model, BridgedSupply):
            yield from _worked_otherwise(model.supply)
            continue
        if isinstance(model, DependentUnits):
            counts = [unit.count for unit in model.rules.units]
            if model.rules.active == len(counts) and np.allclose(model.rules.paces(counts), 1):
                continue
        yield from model.place.names


def downtime_warnings(downtime: YearlyDowntime, prices: Floats, all_costs: float) -> Iterator[str]:
    """`prices` are those of an hour down in each year, discounted."""
    slack = max(_OF_ALL * all_costs, _OF_DOWNTIME * float(prices @ downtime.hours))
    idle = 1 - downtime.service.hours_each / HOURS_PER_YEAR
    at_stake = float(prices @ (downtime.hours * idle))
    if at_stake > slack and at_stake * downtime.overlap_share > slack:
        yield (
            "The cost of downtime is too high if repairs go on while the system is not in use: the "
            "formulas repair only in operating hours, so redundant units are down together more "
            'often. "simulate: true" repairs on the calendar.'
        )
    if not downtime.parts:
        return
    system = downtime.state.system
    otherwise = set(_worked_otherwise(system))
    rough = [
        system.names[row]
        for row, part in downtime.parts.items()
        if system.names[row] in otherwise or (row in downtime.held and part.preventive)
    ]
    if rough and prices @ _at_stake_in_containers(downtime, rough) > slack:
        yield (
            f"The cost of the downtime due to {quoted(rough)} can be many times too high or low: "
            "in a container, each unit is taken to age as if it always ran at its stated life, "
            'with one failure rate for each year. "simulate: true" follows each unit.'
        )
    elif prices @ np.abs(_unresolved(downtime)) > slack:
        yield (
            "The cost of downtime is rough: failure rates change too quickly for the formulas to "
            'tell how often aging parts are down together. "simulate: true" follows each unit.'
        )


def _at_stake_in_containers(downtime: YearlyDowntime, held: list[str]) -> Floats:
    """A load may age its units faster than is counted, so the long run is allowed for too."""
    without = YearlyDowntime(downtime.measures.without_failures_of(held), downtime.service)
    long_run = downtime.state.chances.failed - without.state.chances.failed
    return np.maximum(np.abs(downtime.due_to(held)), downtime.service.hours * long_run)


def _unresolved(downtime: YearlyDowntime) -> Floats:
    """What finer slices change; or, with too few to tell, the hours that take two failures."""
    if downtime.cuts >= _FEWEST_CUTS:
        finer = YearlyDowntime(downtime.measures, downtime.service, _FINER * CUTS)
        return finer.hours - downtime.hours
    never, doubled = (
        downtime.hours_at({row: factor * each for row, each in downtime.odds.items()})
        for factor in (0, 2)
    )
    return (never + doubled) / 2 - downtime.hours
