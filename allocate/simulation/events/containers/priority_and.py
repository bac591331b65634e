"""Down while all the members are, if they went down in the order listed."""

from allocate.simulation.events.containers.base import ContainerState
from allocate.simulation.planning.layout import Member


class PriorityAnd(ContainerState):
    def start(self) -> None:
        self._fallen: list[Member] = []

    def member_changed(self) -> None:
        self._fallen = [member for member in self._fallen if not self.is_up(member)]
        self._fallen += [m for m in self.members if not self.is_up(m) and m not in self._fallen]
        self.set_up(tuple(self._fallen) != self.members)

    def depends_on(self, member: int) -> bool:
        return tuple(self._fallen) == self.members[:-1] and member == self.members[-1].node
