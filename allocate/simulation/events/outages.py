"""Whether the system is up, and if not, what the time is charged to."""

from typing import TYPE_CHECKING, Protocol

from allocate.simulation.events.unplanned import is_unplanned
from allocate.simulation.planning.causes import Cause

if TYPE_CHECKING:
    from allocate.simulation.events.history import History
    from allocate.simulation.events.maintenance.jobs import Job


class Actor(Protocol):
    """A unit or a container: a leaf of the structure, with a row in the results."""

    name: str
    row: int
    node: int
    cause: Cause | None
    down_since: float

    @property
    def jobs(self) -> list["Job"]:
        """The work that has it, or its units, down."""


def _is_worked_on(actor: Actor) -> bool:
    return any(job.has_started for job in actor.jobs)


class Outages:
    """An outage is one or more spells, each with one actor to blame and one cause."""

    def __init__(self, history: "History") -> None:
        self._history = history
        self.down: dict[int, Actor] = {}
        """By node, in the order in which they went down."""
        self._stoppers: list[Actor] = []
        self._blamed: Actor | None = None
        self._cause: Cause | None = None
        self._since = 0.0
        self._failure_counted = False
        self._unplanned_since: float | None = None

    @property
    def is_failed(self) -> bool:
        return self._cause is not None and self._cause.is_failure

    @property
    def is_stopped_for_work(self) -> bool:
        return bool(self._stoppers)

    def stop_for(self, actor: Actor) -> None:
        self._stoppers.append(actor)

    def release(self, actor: Actor) -> None:
        self._stoppers.remove(actor)

    def settle(self) -> None:
        """Called once all that follows from an event has happened."""
        history = self._history
        root = history.phase.root
        is_up = root is not None and history.gates.slack[root] >= 0 and not self._stoppers
        if is_up and history.up:
            return
        blamed, cause = (None, None) if is_up else self._blame(root)
        if blamed is not self._blamed or cause is not self._cause:
            self.close_spell(history.now)
            self._blamed, self._cause = blamed, cause
        if history.plan.with_drivers:
            if is_up or not is_unplanned(history):
                self.close_unplanned(history.now)
            elif self._unplanned_since is None:
                self._unplanned_since = history.now
        if not self._failure_counted and self.is_failed:
            self._failure_counted = True
            history.ledger.count_system_failure(blamed)
        if is_up:
            self._failure_counted = False
        if is_up != history.up:
            history.set_up(is_up)
            if root is None:
                # Work that waited for the system to go down may now keep the phase going.
                self.settle()

    def count_wait(self, hours: float) -> None:
        """As time passes from one event to the next."""
        history, blamed, root = self._history, self._blamed, self._history.phase.root
        if blamed is None or self._cause is None or not blamed.jobs or _is_worked_on(blamed):
            return
        # Work under way on a redundant unit will end the outage, whatever this one waits for.
        in_work = (node for node, actor in self.down.items() if _is_worked_on(actor))
        if (
            root is None
            or blamed in self._stoppers
            or history.gates.last_straw(in_work, root) is None
        ):
            history.ledger.totals["cause_wait"][self._cause] += hours

    def close_spell(self, end: float) -> None:
        """A spell of no length is no outage."""
        if self._cause is not None and end > self._since:
            self._history.ledger.count_spell(self._blamed, self._cause, self._since, end)
        self._since = end

    def close_unplanned(self, end: float) -> None:
        if self._unplanned_since is not None:
            self._history.ledger.count_unplanned(self._unplanned_since, end)
            self._unplanned_since = None

    def _blame(self, root: int | None) -> tuple[Actor | None, Cause]:
        gates = self._history.gates
        if root is None:
            return self._blame_for_phase()
        if self._blamed is not None and self._blamed in self._stoppers:
            actor = self._blamed
        elif gates.is_up(root):
            actor = self._stoppers[0]
        elif (leaf := gates.last_straw(reversed(self.down), root)) is not None:
            actor = self.down[leaf]
        else:
            # Only logic with negations or constants can be down with no one to blame.
            return None, Cause.CORRECTIVE
        return actor, Cause.CORRECTIVE if actor.cause is None else actor.cause

    def _blame_for_phase(self) -> tuple[Actor | None, Cause]:
        """The oldest job keeps the phase going. Its repairs are unplanned if a failure led here."""
        jobs = self._history.jobs
        if self._history.mission.follows_failure:
            for job in jobs:
                if job.work.cause is Cause.CORRECTIVE:
                    return job.unit, Cause.CORRECTIVE
        return next((job.unit for job in jobs), None), Cause.MAINTENANCE_PHASE
