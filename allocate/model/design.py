"""One complete design: a study with one alternative's overrides merged in."""

from typing import Annotated

from pydantic import Field, PrivateAttr

from allocate.diagnostics import Diagnostic
from allocate.errors import KeyPath, StudyError
from allocate.model.component import Component
from allocate.model.keys.costs import CostKeys
from allocate.model.keys.decision import DecisionKeys
from allocate.model.keys.failure_modes import FailureModeKeys
from allocate.model.keys.goal import Goal
from allocate.model.keys.improvement import AllocationKeys
from allocate.model.keys.maintenance import SimulationKeys
from allocate.model.keys.memo import MemoKeys
from allocate.model.keys.redundancy import LimitKeys
from allocate.model.keys.resilience import ResilienceKeys
from allocate.model.keys.structure import Combination, OutputKeys, Structure
from allocate.model.raw.source import Source
from allocate.model.values.types import Name, PositiveCount, PositiveTime, Probability, Time

FORMAT = 1


class Design(
    MemoKeys,
    ResilienceKeys,
    FailureModeKeys,
    SimulationKeys,
    DecisionKeys,
    CostKeys,
    LimitKeys,
    AllocationKeys,
    OutputKeys,
):
    """Everything that the analyses read."""

    format: PositiveCount = FORMAT
    """The version of the file format."""
    title: Name | None = None
    """Heads every answer and the memo."""
    mission: PositiveTime | None = None
    """The time at which reliabilities are stated; needed only where a result depends on time."""
    goal: Goal | None = None
    """What the system must reach."""
    components: Annotated[dict[Name, Component], Field(default_factory=dict)]
    """Name to component, or the path of a parts list."""
    system: Structure | None = None
    """How the components combine; by default all in series."""
    blocks: Annotated[dict[Name, Structure], Field(default_factory=dict)]
    """Name to structure, for use in other structures."""
    repair_allowance: Time = 0.0
    """The downtime that a mission tolerates."""
    capability: Probability = 1.0
    """The chance that a working system does the job."""
    default_alternative: Name | None = None
    """The alternative that a command on one design works on, unless another is asked for."""

    _source: Source = PrivateAttr(default_factory=Source)
    _diagnostics: tuple[Diagnostic, ...] = PrivateAttr(default=())
    # Warnings about its place in the study, which checking the design alone cannot find again.
    _remarks: tuple[Diagnostic, ...] = PrivateAttr(default=())

    @property
    def source(self) -> Source:
        return self._source

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`."""
        return tuple(diagnostic.message for diagnostic in self.diagnostics)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """What is allowed but probably not meant. Every result repeats these."""
        return (*self._diagnostics, *self._remarks)

    @property
    def structure(self) -> Structure:
        """The system's structure, stated or not."""
        if self.system is not None:
            return self.system
        if not self.components:
            raise self.error((), "has no components. List them under components.")
        return Combination.model_construct(series=tuple(self.components))

    def error(self, path: KeyPath, predicate: str) -> StudyError:
        """An error that points at the value at `path`; the sentence goes on with `predicate`."""
        return StudyError(self._source.problem(path, predicate))
