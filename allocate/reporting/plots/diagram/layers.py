"""A graph laid out in columns, from left to right, so that no wire runs through a box."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from statistics import fmean

from allocate.reporting.plots.diagram.shapes import Point, Shape, stacked

Edge = tuple[Hashable, Hashable]
_COLUMN_GAP, _STUB = 26.0, 6.0


def in_layers(
    nodes: Mapping[Hashable, Shape],
    edges: Sequence[Edge],
    order: Sequence[Hashable],
    *,
    arrows: bool,
) -> Shape:
    """Edges run from earlier to later in `order`; one that does not is drawn backward."""
    position = {node: at for at, node in enumerate(order)}
    forward = [(a, b) if position[a] < position[b] else (b, a) for a, b in edges]
    column = dict.fromkeys(order, 0)
    for tail, head in sorted(forward, key=lambda edge: position[edge[0]]):
        column[head] = max(column[head], column[tail] + 1)
    column[order[-1]] = max(column[node] for node in order[:-1]) + 1
    shapes, routes = dict(nodes), []
    for number, (tail, head) in enumerate(forward):
        # A wire that skips a column keeps a place of its own in it.
        passes = {("wire", number, at): at for at in range(column[tail] + 1, column[head])}
        column.update(passes.items())
        shapes.update((each, Shape()) for each in passes)
        routes.append([tail, *passes, head])
    whole, spots = _placed(shapes, _untangled(column, routes))
    for route, edge in zip(routes, edges, strict=True):
        points = [point for node in route for point in spots[node]][2:-2]
        whole.connect(*(points if route[0] == edge[0] else points[::-1]), arrow=arrows)
    return whole


def _untangled(
    column: Mapping[Hashable, int], routes: Sequence[Sequence[Hashable]]
) -> list[list[Hashable]]:
    """Each column in the order of its neighbors' mean height, which removes most crossings."""
    columns: list[list[Hashable]] = [[] for _ in range(max(column.values()) + 1)]
    left: dict[Hashable, list[Hashable]] = {node: [] for node in column}
    right: dict[Hashable, list[Hashable]] = {node: [] for node in column}
    for node, at in column.items():
        columns[at].append(node)
    for tail, head in (step for route in routes for step in pairwise(route)):
        left[head].append(tail)
        right[tail].append(head)
    height = dict.fromkeys(column, 0.0)
    for neighbors, sweep in [(left, columns), (right, columns[::-1]), (left, columns)]:
        for members in sweep:
            pull = {each: fmean(height[n] for n in neighbors[each] or [each]) for each in members}
            members.sort(key=pull.__getitem__)
            height.update((node, at - (len(members) - 1) / 2) for at, node in enumerate(members))
    return columns


def _placed(
    shapes: Mapping[Hashable, Shape], columns: Sequence[Sequence[Hashable]]
) -> tuple[Shape, dict[Hashable, list[Point]]]:
    """The boxes in place, and for each node where a wire nears, meets, leaves and clears it."""
    whole, spots, x = Shape(), {}, 0.0
    for members in columns:
        width = max(shapes[node].width for node in members)
        for node, y in zip(members, stacked([shapes[each] for each in members], 14), strict=True):
            start = x + (width - shapes[node].width) / 2
            whole.add(shapes[node], start, y)
            stops = (x - _STUB, start, start + shapes[node].width, x + width + _STUB / 2)
            spots[node] = [(stop, y) for stop in stops]
        x += width + _COLUMN_GAP
    return whole, spots


def flow_order(edges: Sequence[Edge], first: Hashable, last: Hashable) -> list[Hashable]:
    """Tails before heads, as far as loops allow."""
    waiting = [node for node in nearest_first(edges, first, last) if node != last]
    order: list[Hashable] = []
    while waiting:
        blocked = {head for tail, head in edges if tail in waiting and tail != head}
        order.append(next((node for node in waiting if node not in blocked), waiting[0]))
        waiting.remove(order[-1])
    return [*order, last]


def nearest_first(edges: Sequence[Edge], first: Hashable, last: Hashable) -> list[Hashable]:
    """The nodes by their distance from `first`, whichever way the edges run."""
    order = [first]
    for node in order:
        near = (b if a == node else a for a, b in edges if node in (a, b))
        order += [each for each in dict.fromkeys(near) if each not in order and each != last]
    return [*dict.fromkeys([*order, *(n for edge in edges for n in edge if n != last)]), last]
