"""The keys that say how a design is maintained."""

from typing import Annotated

from pydantic import Field

from allocate.model.base import Model
from allocate.model.keys.operations import Phase, Throughput
from allocate.model.keys.resources import Crew, Pool
from allocate.model.keys.tasks import Corrective, Names, StateTriggers, Task
from allocate.model.values.types import (
    Count,
    Flag,
    Name,
    PositiveCount,
    PositiveNumber,
    PositiveTime,
    Time,
)


class Preventive(Model):
    """Maintenance done at an interval."""

    every: PositiveTime
    """The interval, in the hours that the component runs. A repair does not restart it."""
    duration: Time = 0.0
    """How long the work takes."""
    stagger: Flag = True
    """Whether units are serviced in turn, and not all at once."""


class MaintenanceKeys(Model):
    spares: Count | None = None
    """The most repairs possible in one mission; by default any number."""
    preventive: Preventive | None = None
    """Maintenance done at an interval."""
    corrective: Corrective | None = None
    """The crews, part, cost and quality of a repair."""
    tasks: dict[Name, Task] | None = None
    """Name to preventive task or inspection."""
    state_triggers: StateTriggers | None = None
    """Turns the component on and off as others go down and come back."""
    ages_while_system_down: Flag | None = None
    """For simulation: whether it runs on while the system is down; by default as the study says."""


class SimulationSettings(Model):
    """How the study is simulated. The command's flags override these."""

    duration: PositiveTime | None = None
    """The length of each history; by default the mission."""
    histories: PositiveCount | None = None
    """How many histories to run; by default 1,000."""
    seed: Count = 0
    """Picks the random numbers."""
    ages_while_system_down: Flag = False
    """Whether working components run on, and so age, while the system is down."""
    duty_cycle: PositiveNumber = 1.0
    """Operating hours per calendar hour: another way to state `fleet.hours_per_year`."""


class SimulationKeys(Model):
    simulation: SimulationSettings | None = None
    """How the study is simulated."""
    crews: Annotated[dict[Name, Crew], Field(default_factory=dict)]
    """Name to crew."""
    pools: Annotated[dict[Name, Pool], Field(default_factory=dict)]
    """Name to pool of spare parts."""
    maintenance_groups: Annotated[dict[Name, Names], Field(default_factory=dict)]
    """Name to components, for use in triggers and phases."""
    phases: Annotated[dict[Name, Phase], Field(default_factory=dict)]
    """Name to phase. They run in order, over and over."""
    throughput: Throughput | None = None
    """For simulation: the capacities of a flow through the components."""
