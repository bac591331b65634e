"""A module's logic without what the gates above have already settled.

A member of a series matters only while the others work, and one of a parallel gate only once the
others have failed. Where every way down to a gate agrees on the state of an item, the item is a
constant there. Left in, it can make that gate's diagram vastly larger than the whole module's.
"""

from allocate.system.compiling.modules import Shape, flattened
from allocate.system.logic import FAILED, WORKING, Kind, Logic, Node

# Each gate holds a bit for every node, so the memory is quadratic.
_MOST_NODES = 10_000
_MOST_ROUNDS = 10


def absorbed(shape: Shape) -> Shape:
    """The same function of the same inputs, some of which may now be unused."""
    count = shape.input_count
    if count + len(shape.gates) > _MOST_NODES or any(g.kind is Kind.NETWORK for g in shape.gates):
        return shape
    for _ in range(_MOST_ROUNDS):
        simpler = _rebuilt(shape)
        if simpler is None or _size(simpler) >= _size(shape):
            break
        shape = simpler
    return shape


def _size(shape: Shape) -> int:
    return sum(len(gate.inputs) for gate in shape.gates)


def _settled(shape: Shape) -> list[tuple[int, int]]:
    """For each gate, a bit for every node that it may take as working, and as failed.

    A member relies only on those before it, or two could each leave a shared item to the other.
    """
    count = shape.input_count
    if_working, if_failed, under = _implied(shape)
    settled = [(-1, -1)] * (count + len(shape.gates) - 1) + [(0, 0)]
    for node, (kind, inputs, _) in reversed(list(enumerate(shape.gates, count))):
        working, failed = settled[node]
        for member in sorted(inputs, key=lambda each: under[each].bit_count()):
            settled[member] = settled[member][0] & working, settled[member][1] & failed
            working |= if_working[member] if kind is Kind.ALL else 0
            failed |= if_failed[member] if kind is Kind.ANY else 0
    return settled[count:]


def _implied(shape: Shape) -> tuple[list[int], list[int], list[int]]:
    """For each node, bits for the nodes that work if it does, fail if it does, and lie under it."""
    own = [1 << node for node in range(shape.input_count + len(shape.gates))]
    if_working, if_failed, under = list(own), list(own), list(own)
    for node, (kind, inputs, _) in enumerate(shape.gates, shape.input_count):
        for member in inputs:
            under[node] |= under[member]
            if_working[node] |= if_working[member] if kind is Kind.ALL else 0
            if_failed[node] |= if_failed[member] if kind is Kind.ANY else 0
    return if_working, if_failed, under


def _rebuilt(shape: Shape) -> Shape | None:
    """None if it comes to a constant."""
    logic = Logic()
    nodes = list(logic.variables(shape.input_count))
    local = {node: position for position, node in enumerate(nodes)}
    for (kind, inputs, number), (working, failed) in zip(shape.gates, _settled(shape), strict=True):
        members = [
            WORKING if working >> each & 1 else FAILED if failed >> each & 1 else nodes[each]
            for each in inputs
        ]
        needed = {Kind.ALL: len(members), Kind.ANY: 1}.get(kind, number)
        nodes.append(
            logic.negated(*members) if kind is Kind.NOT else logic.at_least(needed, members)
        )
    logic.root = nodes[-1]
    if logic.root in local:
        return Shape(shape.input_count, (Node(Kind.ALL, (local[logic.root],)),))
    merged, order = flattened(logic, logic.uses())
    gates = []
    for node in order:
        kind, inputs, number = merged[node]
        gates.append(Node(kind, tuple(map(local.__getitem__, inputs)), number))
        local[node] = len(local)
    return Shape(shape.input_count, tuple(gates)) if gates else None
