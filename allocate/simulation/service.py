"""What a comparison takes from simulation: a life in service, and the chance of a mission.

Alternatives run with one seed meet the same random numbers wherever their components share a name.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce
from itertools import islice

import numpy as np

from allocate.arrays import Floats
from allocate.model.design import Design
from allocate.model.values.units import HOURS_PER_YEAR
from allocate.parallel import Progress
from allocate.simulation import options
from allocate.simulation.planning.cautions import warnings_about
from allocate.simulation.planning.plan import plan_of
from allocate.simulation.planning.pricing import pricing_warnings
from allocate.simulation.planning.refusals import refuse_impossible
from allocate.simulation.sampling.runs import Workforce, batching_of, tallies
from allocate.simulation.statistics.accounts import COST_CATEGORIES, DRIVERS
from allocate.simulation.statistics.cautions import about_phases
from allocate.simulation.statistics.figures import Figures
from allocate.simulation.statistics.intervals import Estimate
from allocate.simulation.statistics.tally import Tally

REPLICATES = 20
HISTORIES = 1_000
_MISSIONS, _MISSIONS_IN_LOCKSTEP = 10_000, 100_000


@dataclass(frozen=True)
class Service:
    """One system from new, year by year.

    The first axis of each array is a replicate: an equal, independent set of histories.
    """

    availability: Estimate
    availabilities: Floats
    drivers: dict[str, Floats]
    """Replicates by components by years; for `downtime_hour`, replicates by years."""
    costs: dict[str, Floats]
    """Replicates by years, for each category: the money stated on crews, pools and tasks."""
    histories: int
    seed: int
    warnings: tuple[str, ...]


def simulate_service(
    design: Design,
    *,
    years: int,
    hours_per_year: float = HOURS_PER_YEAR,
    histories: int | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Service:
    """The operating hours are spread evenly over each year; repairs run on the calendar."""
    duty_cycle = None if hours_per_year == HOURS_PER_YEAR else hours_per_year / HOURS_PER_YEAR
    plan = replace(plan_of(design, years * HOURS_PER_YEAR, duty_cycle), with_drivers=True)
    refuse_impossible(design, plan)
    seed, batching = options.seed_of(design, seed), batching_of(plan)
    size = math.ceil(options.histories_of(design, histories, HISTORIES) / REPLICATES)
    size = size if plan.is_random else 1
    workforce = Workforce(workers, scheduler, progress)
    batches = tallies(plan, seed, batching, size * REPLICATES, size, workforce)
    batches_each = math.ceil(size / batching.size)
    replicates = [reduce(Tally.joined, islice(batches, batches_each)) for _ in range(REPLICATES)]
    batches.close()

    def means(account: str, *shape: int) -> Floats:
        rows = [
            t.sums[account] / size if account in t.sums else t.moments[account].mean
            for t in replicates
        ]
        return np.reshape(rows, (REPLICATES, *shape))

    components = len(design.components)
    drivers = {name: means(f"driver_{name}", -1, years)[:, :components] for name in DRIVERS}
    costs = means("yearly_costs", -1, years)
    figures = Figures(
        plan, reduce(Tally.joined, replicates), options.share("confidence", confidence)
    )
    return Service(
        availability=figures.time_share("downtime").complement().at(),
        availabilities=means("uptime") / plan.duration,
        drivers=drivers | {"downtime_hour": means("driver_downtime_hour", years)},
        costs={name: costs[:, row] for row, name in enumerate(COST_CATEGORIES)},
        histories=size * REPLICATES,
        seed=seed,
        warnings=(
            *map(str, warnings_about(design, plan)),
            *map(str, about_phases(figures)),
            *pricing_warnings(design, plan),
        ),
    )


def simulate_dependability(
    design: Design,
    *,
    histories: int | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """The chance of running for the mission with no more downtime than the repair allowance.

    That is the chance that the downtime by the time mission + allowance is within the allowance.
    As in the formula, a component's routine `preventive` work is done between missions.
    """
    if design.mission is None:
        raise design.error((), 'has no mission to depend on. Add "mission: 100 h".')
    duration = design.mission + design.repair_allowance
    components = {
        name: each.model_copy(update={"preventive": None}) if each.preventive else each
        for name, each in design.components.items()
    }
    plan = replace(
        plan_of(design.model_copy(update={"components": components}), duration, duty_cycle=1.0),
        mission=math.inf,
        allowance=design.repair_allowance,
    )
    refuse_impossible(design, plan)
    batching = batching_of(plan)
    default = _MISSIONS_IN_LOCKSTEP if batching.in_lockstep else _MISSIONS
    missions = options.histories_of(design, histories, default) if plan.is_random else 1
    workforce = Workforce(workers, scheduler, progress)
    batches = tallies(plan, options.seed_of(design, seed), batching, missions, missions, workforce)
    tally = reduce(Tally.joined, batches)
    figures = Figures(plan, tally, options.share("confidence", confidence))
    return figures.proportion(missions - tally.sums["overruns"]).at()
