"""A component: every key that it may have, gathered from the subjects that define them."""

import math
from typing import Self

from pydantic import model_validator

from allocate.model.keys.failure import FAILURE_KEYS, REPAIR_KEYS, FailureKeys
from allocate.model.keys.field_data import FieldDataKeys
from allocate.model.keys.improvement import ImprovementKeys
from allocate.model.keys.maintenance import MaintenanceKeys
from allocate.model.keys.redundancy import RedundancyKeys
from allocate.model.values.types import PositiveCount

MOST_COPIES = 1_000_000_000


class Component(FieldDataKeys, RedundancyKeys, MaintenanceKeys, ImprovementKeys, FailureKeys):
    """One line of the parts list."""

    quantity: PositiveCount = 1
    """Independent copies, which share one target."""
    required: PositiveCount | None = None
    """How many of the copies must work; by default all."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        stated = self.model_fields_set
        ways = len(stated.intersection(FAILURE_KEYS))
        if ways > 1 or (not ways and stated.isdisjoint(_FAILURE_STAND_INS)):
            self.exactly_one(*FAILURE_KEYS)
        if ways and self.options is not None:
            self.at_most_one("options", *FAILURE_KEYS)
        if self.max_quantity is not None and self.max_quantity < self.quantity:
            raise ValueError(
                f"has max_quantity {self.max_quantity}, below its quantity {self.quantity}. "
                "Raise max_quantity or lower quantity."
            )
        if stated.issuperset(REPAIR_KEYS):
            self.at_most_one(*REPAIR_KEYS)
        if self.repair and self.repair.distribution.mean_time == math.inf:
            raise ValueError("has a repair whose mean time is infinite. Narrow its spread.")
        if self.age and self.life and self.life.distribution.cumulative_hazard(self.age) > 700:
            raise ValueError("has an age that its life gives no chance of reaching. Check both.")
        if self.quantity > MOST_COPIES:
            raise ValueError(f"has a quantity above {MOST_COPIES:,}, the most that is allowed.")
        if self.needed > self.quantity:
            raise ValueError(
                f"requires {self.required} copies, but its quantity is {self.quantity}. "
                "Raise quantity or lower required."
            )
        return self

    @property
    def needed(self) -> int:
        """How many of the copies must work."""
        return self.required or self.quantity


# A mixin names, in the class variable `failure_stand_ins`, those of its keys that may be stated
# in place of the failure keys.
_FAILURE_STAND_INS = frozenset(
    key for base in Component.__mro__ for key in vars(base).get("failure_stand_ins", ())
)
