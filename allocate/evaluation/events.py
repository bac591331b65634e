"""The variables of the system equation, as the failures that a reader knows by name."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from allocate.model.component import Component
from allocate.system.mission import MissionSystem


class Event(NamedTuple):
    """The failure of a line of the parts list, or of a container, in one copy of a subsystem."""

    item: int
    name: str
    copy: str | None
    component: Component | None

    @property
    def quantity(self) -> int:
        return self.component.quantity if self.component else 1

    @property
    def failures(self) -> int:
        """How many of its units must fail."""
        return self.quantity - self.component.needed + 1 if self.component else 1

    @property
    def label(self) -> str:
        notes = [self.copy] if self.copy else []
        if self.quantity > 1:
            some = {1: "any one of", self.quantity: "all"}.get(self.failures)
            notes.append(f"{some or f'any {self.failures} of'} {self.quantity}")
        return f"{self.name} ({', '.join(notes)})" if notes else self.name

    @property
    def digits_of_ways(self) -> float:
        """About how many digits the number of ways to choose those units has."""
        sizes = self.quantity, self.failures, self.quantity - self.failures
        whole, chosen, rest = (math.lgamma(size + 1) for size in sizes)
        return (whole - chosen - rest) / math.log(10)


@dataclass(frozen=True)
class Events:
    by_node: dict[int, Event]
    blocks: dict[int, str]
    """The name of each gate that is a block."""


def events_of(system: MissionSystem, copy_labels: dict[int, str], blocks: dict[str, int]) -> Events:
    assert system.equation.origin is not None
    names = system.item_names
    components = [*system.design.components.values(), *(None for _ in system.containers)]
    by_node = {}
    for node in sorted(system.equation.origin.variables.tolist()):
        item = system.logic.nodes[node].number
        by_node[node] = Event(item, names[item], copy_labels.get(node), components[item])
    return Events(by_node, {node: name for name, node in reversed(blocks.items())})
