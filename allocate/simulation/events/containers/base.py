"""What every kind of container has."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from allocate.simulation.planning.causes import Cause
from allocate.simulation.planning.layout import ContainerPlace, Member

if TYPE_CHECKING:
    from allocate.simulation.events.history import History
    from allocate.simulation.events.maintenance.jobs import Job


class ContainerState:
    def __init__(self, history: "History", place: ContainerPlace) -> None:
        self.history, self.place = history, place
        self.node, self.members = place.node, place.members
        self.cause: Cause | None = None
        self.down_since = 0.0
        self.row = history.plan.container_rows.get(place.number, -1)
        self.name = history.plan.rows[self.row] + (f" ({place.label})" if place.label else "")
        self.units = [history.units[unit] for member in self.members for unit in member.units]
        history.gates.watch([member.node for member in self.members], self)
        for unit in self.units:
            unit.containers.append(self)

    @property
    def jobs(self) -> list["Job"]:
        return [job for unit in self.units for job in unit.jobs]

    def start(self) -> None:
        """Set up the kind's own state."""

    def close(self) -> None:
        """Called as the history ends."""

    def enter_phase(self, stress: float) -> None:
        """Called with the duty cycle of each new phase."""

    def member_changed(self) -> None:
        """A member has gone down or come up."""

    def depends_on(self, member: int) -> bool:
        return False

    def would_be_up(self, is_up: Callable[[int], bool]) -> bool:
        """For one that is down: whether it would be up if more of its members' nodes were."""
        return any(is_up(member.node) for member in self.members)

    def cause_changed(self) -> None:
        """A unit inside is down for a new cause, which may now be the container's."""
        if self.cause is not None and self.cause is not Cause.SWITCH_BACK:
            self.set_up(False)

    def is_up(self, member: Member) -> bool:
        return self.history.gates.is_up(member.node)

    def set_up(self, up: bool, cause: Cause | None = None) -> None:
        """For the kinds that are a leaf of the structure, and are charged with its outages."""
        cause = None if up else self._members_cause() if cause is None else cause
        if cause is self.cause:
            return
        was_failed = self.cause is not None and self.cause.is_failure
        if cause is not None and cause.is_failure and not was_failed:
            self.history.ledger.count_failure(self)
        self.history.change(self, cause)

    def set_load(self, member: Member, load: float | None) -> None:
        for unit in member.units:
            self.history.units[unit].set_load(self.node, load)

    def units_to_blame(self) -> list[int]:
        """The nodes of the units whose being down has the container down."""
        return [unit.node for unit in self.units]

    def _members_cause(self) -> Cause:
        """That of the last unit to go down; if all are back, the cause that it had."""
        down, inside = self.history.outages.down, set(self.units_to_blame())
        causes = (down[node].cause for node in reversed(down) if node in inside)
        latest = next(causes, self.cause)
        return Cause.CORRECTIVE if latest is None else latest
