"""One description of standby, load sharing, shared repair and priority-AND."""

from collections.abc import Sequence
from dataclasses import dataclass

from allocate.model.keys.containers import LoadSharing, Switch
from allocate.system.containers.units import Unit


@dataclass(frozen=True)
class Rules:
    """The first `active` units run from the start; the others wait as spares, in order."""

    units: Sequence[Unit]
    active: int
    needed: int
    switch: Switch
    crews: int | None = None
    sharing: LoadSharing | None = None
    in_order: bool = False
    """Whether a failure out of the listed order keeps the container from ever failing."""
    runs_while_down: bool = False
    switch_back: bool = False
    """No formula follows it, so it only decides which of them hold."""

    def paces(self, running: Sequence[int]) -> Sequence[float]:
        """Hours of age per hour for each unit, from how many copies of each are running."""
        return self.sharing.aging_rates(running) if self.sharing else [1.0] * len(running)
