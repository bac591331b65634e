"""What the system must reach."""

from typing import Self

from pydantic import model_validator

from allocate.model.base import Model
from allocate.model.keys.failure import both_chances
from allocate.model.published.levels import AvailabilityLevel
from allocate.model.values.types import NonNegativeAmount, PositiveTime, Probability


class Goal(Model):
    """Exactly one measure and its value."""

    reliability: Probability | None = None
    """The least reliability over the mission."""
    unreliability: Probability | None = None
    """The greatest chance of failing in the mission."""
    mtbf: PositiveTime | None = None
    """The least mean time to the system's failure, with no repair of redundant items."""
    availability: AvailabilityLevel | None = None
    """The least steady-state availability, or a UFC level such as `ufc-radar`."""
    budget: NonNegativeAmount | None = None
    """The most that improvement may add to the cost."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.exactly_one(*type(self).model_fields)
        return self

    @property
    def mission_chances(self) -> tuple[float, float] | None:
        """Reliability and unreliability, for a goal stated as either."""
        return both_chances(self.reliability, self.unreliability)

    @property
    def level(self) -> dict[str, float] | None:
        """The measure and its value, a chance with its complement; None for a budget."""
        if self.mtbf is not None:
            return {"mtbf": self.mtbf}
        name = "availability" if self.availability is not None else "reliability"
        pair = both_chances(self.availability, None) or self.mission_chances
        return None if pair is None else {name: pair[0], f"un{name}": pair[1]}
