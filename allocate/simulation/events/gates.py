"""The state of the structure in one history, updated only along the paths that change."""

from collections.abc import Callable, Iterable
from typing import Protocol

from allocate.simulation.planning.layout import Layout


class Watcher(Protocol):
    """A container whose own node follows its members by a rule of its own."""

    node: int

    def member_changed(self) -> None: ...

    def depends_on(self, member: int) -> bool:
        """Whether it would go down at once if this member did."""


class Gates:
    def __init__(self, layout: Layout) -> None:
        self.slack = layout.slack.copy()
        self._outputs = layout.outputs
        self._watchers: dict[int, list[Watcher]] = {}

    def is_up(self, node: int) -> bool:
        return self.slack[node] >= 0

    def watch(self, nodes: Iterable[int], watcher: Watcher) -> None:
        for node in nodes:
            self._watchers.setdefault(node, []).append(watcher)

    def flip(self, leaf: int, change: int) -> None:
        """The leaf comes up (1) or goes down (−1)."""
        slack, outputs, watchers = self.slack, self._outputs, self._watchers
        slack[leaf] += change
        flipped = [(leaf, change)]
        for node, change in flipped:
            for gate, weight in outputs[node]:
                step = change * weight
                slack[gate] = after = slack[gate] + step
                if after == (0 if step > 0 else -1):
                    flipped.append((gate, step))
        if watchers:
            for node, _ in flipped:
                for watcher in watchers.get(node, ()):
                    watcher.member_changed()

    def would_stop(self, leaf: int, root: int) -> bool:
        """Whether the root would be down if this leaf went down."""

        def containers_lost(node: int) -> list[int]:
            return [each.node for each in self._watchers.get(node, ()) if each.depends_on(node)]

        supposed: dict[int, int] = {}
        if self.is_up(leaf):
            self._suppose(supposed, leaf, -1, containers_lost)
        return supposed.get(root, self.slack[root]) < 0

    def last_straw(self, latest_first: Iterable[int], root: int) -> int | None:
        """The leaf that, with only those which went down before it, keeps the root down."""
        supposed: dict[int, int] = {}
        for leaf in latest_first:
            self.suppose_up(supposed, leaf)
            if supposed.get(root, -1) >= 0:
                return leaf
        return None

    def suppose_up(self, supposed: dict[int, int], leaf: int) -> None:
        """Add to `supposed`, the slack of each node that would differ, a leaf's coming back."""
        self._suppose(supposed, leaf, 1, lambda _: [])

    def _suppose(
        self, supposed: dict[int, int], leaf: int, change: int, also: Callable[[int], list[int]]
    ) -> None:
        pending = [(leaf, change)]
        while pending:
            node, change = pending.pop()
            before = supposed.get(node, self.slack[node])
            supposed[node] = before + change
            if (before >= 0) != (before + change >= 0):
                pending += [(gate, change * weight) for gate, weight in self._outputs[node]]
                pending += [(container, change) for container in also(node)]
