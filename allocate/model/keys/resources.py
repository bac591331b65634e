"""The crews and spare parts that maintenance draws on."""

from typing import Self

from pydantic import model_validator

from allocate.model.base import Model
from allocate.model.keys.tasks import Duration
from allocate.model.values.types import (
    Count,
    NonNegativeAmount,
    PositiveCount,
    PositiveTime,
)


class Crew(Model):
    """People who do tasks. They are paid from accepting a call until the task ends."""

    max_tasks: PositiveCount | None = None
    """How many tasks it can do at once; by default any number."""
    delay: Duration = 0.0
    """From accepting a call to arriving; a distribution is drawn once for each history."""
    cost_per_call: NonNegativeAmount = 0.0
    """The cost of each accepted call."""
    cost_per_hour: NonNegativeAmount = 0.0
    """The cost of each hour on a call, with travel and any wait for the part."""


class Restock(Model):
    """Deliveries on a fixed schedule."""

    every: PositiveTime
    """The calendar interval."""
    quantity: PositiveCount = 1
    """The parts in each delivery."""


class Reorder(Model):
    """An order placed by each request that leaves the stock at or below a level."""

    level: Count
    """The stock at or below which a request places an order, whatever is already on order."""
    quantity: PositiveCount = 1
    """The parts in each order."""
    lead_time: Duration
    """From order to delivery: a time or a distribution."""


class Emergency(Model):
    """An order for one part, placed by each request that finds no stock."""

    lead_time: Duration
    """From order to delivery: a time or a distribution."""
    cost: NonNegativeAmount = 0.0
    """The extra cost of each such order."""


class Pool(Model):
    """A store of one kind of spare part, served first come, first served."""

    stock: Count
    """The parts on hand at the start."""
    capacity: PositiveCount | None = None
    """The most parts it can hold; deliveries beyond that are cut."""
    delay: Duration = 0.0
    """From a part being issued to its reaching the task: a time or a distribution."""
    cost_per_part: NonNegativeAmount = 0.0
    """Charged when a part is issued."""
    holding_cost_per_year: NonNegativeAmount = 0.0
    """The cost of keeping one part in stock for a year."""
    restock: Restock | None = None
    """Deliveries on a fixed schedule."""
    reorder: Reorder | None = None
    """Orders placed as the stock runs low."""
    emergency: Emergency | None = None
    """Orders placed when there is no stock."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.capacity is not None and self.capacity < self.stock:
            raise ValueError(f"starts with {self.stock} parts but holds only {self.capacity}.")
        return self
