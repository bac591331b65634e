"""Operational availability and cost drivers from simulation, on common random numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from allocate.arrays import Floats
from allocate.comparison.measures import Assessment
from allocate.comparison.variation import Alternatives
from allocate.economics.events import Downtime, Events
from allocate.measures.measures import Measures
from allocate.measures.readings import Reading
from allocate.model.design import Design
from allocate.operation.fleet import Service

if TYPE_CHECKING:
    from allocate.simulation.statistics.intervals import Estimate

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Simulated:
    """One unit from new, by year of its service.

    The first axis holds independent groups of histories, paired from one alternative to the next.
    """

    availability: Reading
    availabilities: Floats
    counts: Mapping[str, Floats]
    costs: Mapping[str, Floats]
    histories: int
    warnings: tuple[str, ...]

    def group(self, index: int) -> "Simulated":
        share = float(self.availabilities[index])
        return replace(
            self,
            availability=Reading(share, 1 - share),
            counts={name: each[index : index + 1] for name, each in self.counts.items()},
            costs={name: each[index : index + 1] for name, each in self.costs.items()},
        )

    def drivers(self, design: Design) -> Events | None:
        """The fleet's totals: each year's new units start on the first year of the history."""
        if design.economics is None:
            return None
        years = design.economics.years
        serving = np.zeros((years, years + 1))
        for units, _ in Service.of(design, years).cohorts():
            (when,) = units.nonzero()
            serving[when - when[0], when] += units[when]
        fleet = {name: each.mean(axis=0) @ serving for name, each in self.counts.items()}
        return Events(
            failures=fleet["failure"],
            repair_hours=fleet["repair_hour"],
            preventive_actions=fleet["preventive_action"],
            preventive_hours=fleet["preventive_hour"],
            downtime=Downtime(fleet["downtime_hour"], 0 * fleet["downtime_hour"]),
            stated_costs={name: each.mean(axis=0) @ serving for name, each in self.costs.items()},
        )


def assess_by_simulation(designs: Mapping[str, Design], **options: Any) -> dict[str, Assessment]:
    from allocate.simulation.service import simulate_service

    assessed = {}
    for name, design in designs.items():
        years = design.economics.years if design.economics else 1
        run = simulate_service(design, years=years, hours_per_year=_hours(design, years), **options)
        mean, low, high = run.availability.mean, run.availability.low, run.availability.high
        costs = {
            key.replace("_", " ").capitalize(): each
            for key, each in run.costs.items()
            if each.any()
        }
        warnings = tuple(run.warnings)
        if design.economics is None:
            warnings += (
                "The study has no economics, so one year is simulated and nothing is priced.",
            )
        simulated = Simulated(
            Reading(mean, 1 - mean, interval=(low, high)),
            run.availabilities,
            run.drivers,
            costs,
            run.histories,
            warnings,
        )
        missions = {**options, "histories": None}
        assessed[name] = Assessment(
            design, Measures(design, simulation=missions, simulate=True), simulated
        )
    return assessed


def _hours(design: Design, years: int) -> float:
    service = Service.of(design, years)
    hours = set(service.hours_each[service.units > 0].tolist())
    if len(hours) != 1 or 0 in hours:
        advice = "must have units in service, running the same hours each year, to be simulated."
        raise design.error(("fleet",), advice)
    return float(hours.pop())


@dataclass(frozen=True)
class SimulatedGap:
    """How sure the simulation is of the costs, and of the difference between the leading two."""

    histories: int
    estimates: Mapping[tuple[str, str], "Estimate"]
    """By alternative and measure. The runner-up's `cost_gap` is its cost less the leader's."""
    separates: bool


def simulated_gap(alternatives: Alternatives, leading: Sequence[str]) -> SimulatedGap | None:
    """Each group of histories is priced and ranked by itself, and the groups give the interval."""
    runs = {name: each.simulated for name, each in alternatives.designs.items() if each.simulated}
    if not runs:
        return None
    from allocate.simulation.statistics.intervals import mean_of_replicates

    first, rule = next(iter(runs.values())), alternatives.rule
    costs, scores = {}, {}
    for name, each in alternatives.designs.items():
        standings = [
            rule.standing(name, Assessment(each.design, each.measures, runs[name].group(index)))
            for index in range(len(first.availabilities))
        ]
        costs[name] = np.array([standing.cost or 0.0 for standing in standings])
        scores[name] = np.array(
            [
                s.figure_of_merit
                if s.merit and (s.cost or 0) > 0
                else s.goodness[0] - (s.cost or 0)
                for s in standings
            ]
        )
    samples = {(name, "life_cycle_cost"): each for name, each in costs.items()}
    separates = True
    if len(leading) == 2:
        leader, rival = leading
        samples[rival, "cost_gap"] = costs[rival] - costs[leader]
        lead = mean_of_replicates(scores[leader] - scores[rival], CONFIDENCE)
        is_contest = rule.standing(rival, alternatives.designs[rival]).passes
        separates = not (is_contest and lead.low < 0 < lead.high)
    estimates = {key: mean_of_replicates(each, CONFIDENCE) for key, each in samples.items()}
    return SimulatedGap(first.histories, estimates if rule.has_costs else {}, separates)
