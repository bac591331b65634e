"""A container that no formula solves. It keeps its place in the equation, and is simulated."""

from collections.abc import Iterator
from typing import NoReturn

from allocate.operation.features import Feature
from allocate.system.containers.base import ContainerModel, Place
from allocate.system.undefined import NoFormulaError


class UnsolvedContainer(ContainerModel):
    def __init__(self, place: Place, reason: NoFormulaError) -> None:
        super().__init__(place)
        self._problems = reason.problems

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise NoFormulaError(*self._problems)

    reliability = long_run = unit_flows = point_availability = landmarks = _refuse

    def features(self) -> Iterator[tuple[Feature, tuple[str, ...]]]:
        yield Feature.DEPENDENT_UNITS, self.place.names
