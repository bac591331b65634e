"""One alternative in a comparison: its assessment, with the measures of resilience besides."""

from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

from allocate.errors import KeyPath
from allocate.measures import coverage
from allocate.measures.assessment import Assessment
from allocate.measures.sources import SOURCES
from allocate.measures.values import MeasureValue
from allocate.operation.units import ages

if TYPE_CHECKING:
    from allocate.facility.resilience.recovery import Facility

_MONEY_KEYS = frozenset({"economics", "costs", "drivers", "measures", "requirements"})
# In components with constant rates: one with a distribution, and the outages of redundant units.
_DISTRIBUTION_WORK, _OUTAGE_WORK = 25, 200


def is_money(path: KeyPath) -> bool:
    """Whether a change to this figure leaves the performance of a design as it is."""
    return path[0] in _MONEY_KEYS or path[:2] == ("fleet", "units")


class ComparedDesign(Assessment):
    @property
    def work(self) -> int:
        """The work of assessing the design, in components with constant rates."""
        is_forgiving, parts = self.design.repair_allowance > 0, self.design.components.values()
        work = sum(
            1 + _DISTRIBUTION_WORK * (ages(part) + (is_forgiving and part.repair is not None))
            for part in parts
        )
        is_redundant = bool(parts) and self.formulas.system.series_counts is None
        return work + _OUTAGE_WORK * (is_forgiving and is_redundant)

    @cached_property
    def facility(self) -> "Facility":
        from allocate.facility.resilience.recovery import Facility

        if isinstance(self.earlier, ComparedDesign) and self.earlier.formulas is self.formulas:
            return self.earlier.facility
        return Facility(self.formulas)

    def _compute(self, measure: str) -> MeasureValue:
        if measure in SOURCES:
            return super()._compute(measure)

        def by_simulation(_: object) -> NoReturn:
            raise self.design.error(("resilience",), "is worked out by formula only.")

        return self.climb(
            coverage.ACHIEVED, lambda: MeasureValue(*self.facility.worst(measure)), by_simulation
        )
