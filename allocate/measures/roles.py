"""What each component is to the system: alone in series, redundant, or in a container."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from allocate.arrays import Chances, Floats, Mask
from allocate.system.logic import Kind
from allocate.system.lowering import installed_counts
from allocate.system.mission import MissionSystem


class Role(Enum):
    UNUSED = "unused"
    SERIES = "a single point of failure"
    REDUNDANT = "redundant"
    BRIDGED = "the only supply behind a battery"
    BRIDGED_REDUNDANT = "one of several units behind a battery"
    GROUP = "a unit of a standby, load-sharing, shared-repair or priority group"
    MARKOV = "a source of rates for a Markov model"

    @property
    def stands_alone(self) -> bool:
        """Whether its downtime counts by itself, and not by how it overlaps with another's."""
        return self in (Role.UNUSED, Role.SERIES, Role.BRIDGED)

    @property
    def is_in_group(self) -> bool:
        return self in (Role.GROUP, Role.MARKOV)

    @property
    def is_contained(self) -> bool:
        return self not in (Role.UNUSED, Role.SERIES, Role.REDUNDANT)


@dataclass(frozen=True)
class Roles:
    """These depend on the structure alone, and so hold while figures are varied."""

    system: MissionSystem

    def __getitem__(self, row: int) -> Role:
        return self._roles[row]

    @cached_property
    def installed(self) -> Floats:
        """How many units of each component one system has."""
        return np.array(list(installed_counts(self.system.design).values()), dtype=np.float64)

    @cached_property
    def in_series(self) -> Mask:
        """The components of which any one unit stops the system, with all else working."""
        return _single_points(self.system)[: len(self.system.names)]

    @cached_property
    def is_series_of_lines(self) -> bool:
        """Whether the only redundancy is among the copies of a component."""
        logic = self.system.logic
        kinds = {node.kind for node, used in zip(logic.nodes, logic.uses(), strict=True) if used}
        return kinds <= {Kind.VARIABLE, Kind.ALL} and not self.system.containers

    @cached_property
    def _roles(self) -> list[Role]:
        return _roles_in(self.system)


def _single_points(system: MissionSystem) -> Mask:
    """An entry for each component, and then for each container."""
    if system.series_counts is not None:
        return system.direct
    size = system.equation.item_count
    slope = system.equation.differentiate(Chances(np.ones(size), np.zeros(size)))[1]
    alone = (system.variables > 0) & (slope == system.variables)
    alone[: len(system.names)] &= system.copies.needed == system.copies.quantity
    return np.asarray(alone)


def _roles_in(system: MissionSystem) -> list[Role]:
    alone, count = _single_points(system).tolist(), len(system.names)
    roles = [
        Role.SERIES if is_alone else Role.REDUNDANT if is_direct else Role.UNUSED
        for is_alone, is_direct in zip(alone[:count], system.direct.tolist(), strict=True)
    ]
    if not system.containers:
        return roles
    from allocate.system.containers.markov import MarkovModel
    from allocate.system.containers.ride_through import BridgedSupply

    for model, is_alone in zip(system.containers, alone[count:], strict=True):
        if isinstance(model, BridgedSupply):
            sole = Role.BRIDGED if is_alone else Role.BRIDGED_REDUNDANT
            own = [
                role if role.is_in_group else sole if role.stands_alone else Role.BRIDGED_REDUNDANT
                for role in _roles_in(model.supply)
            ]
        else:
            own = [Role.MARKOV if isinstance(model, MarkovModel) else Role.GROUP] * len(
                model.place.rows
            )
        for row, role in zip(model.place.rows.tolist(), own, strict=True):
            roles[row] = role
    return roles
