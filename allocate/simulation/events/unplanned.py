"""Whether downtime is unplanned: failed units alone would have the system down."""

from typing import TYPE_CHECKING

from allocate.simulation.planning.causes import OFF

if TYPE_CHECKING:
    from allocate.simulation.events.history import History


def is_unplanned(history: "History") -> bool:
    """For a system that is down: whether it would stay so with all planned work called off."""
    root, gates, down = history.phase.root, history.gates, history.outages.down
    if root is None:
        return history.mission.follows_failure
    units = [history.unit_at[node] for node in down if node in history.unit_at]
    sound = [unit for unit in units if unit.failed_at is None]
    supposed: dict[int, int] = {}

    def is_up(node: int) -> bool:
        return supposed.get(node, gates.slack[node]) >= 0

    for unit in sound:
        # While any unit is failed, one that a trigger has off is taken to be off for it.
        if unit.cause is not OFF or len(sound) == len(units):
            gates.suppose_up(supposed, unit.node)
    # Inner containers come first. One that is a plain gate is never among those that are down.
    for container in history.containers:
        if container.node in down and container.would_be_up(is_up):
            gates.suppose_up(supposed, container.node)
    return not is_up(root)
