"""A two-way network as logic: series and parallel parts first, and a graph for what is left."""

from collections.abc import Callable

from allocate.model.keys.structure import Network
from allocate.system.compiling.graph import PERFECT, Graph, Links, sweep_order
from allocate.system.logic import FAILED, WORKING, Logic

# Several sources are fed from one further node. No node of a study has an empty name.
_SUPPLY = ""


def network_logic(logic: Logic, network: Network, item: Callable[[str], int]) -> int:
    """The node that works while a route of working links and nodes reaches every target."""
    own = {node: item(node) for node in network.nodes} | {_SUPPLY: WORKING}
    links = Links(logic.all_of, logic.any_of)
    for one, other, *link in network.links:
        links.join(one, other, item(link[0]) if link else WORKING)
    for source in network.sources:
        links.join(_SUPPLY, source, WORKING)
    terminals = dict.fromkeys([_SUPPLY, *network.targets])
    needed = _reduced(links, own, terminals)
    if len(terminals) > 1:
        needed.append(_core(logic, links, own, terminals))
    return logic.all_of(needed)


def _reduced(links: Links, own: dict[str, int], terminals: dict[str, None]) -> list[int]:
    """Takes out dead ends and nodes in line. Gives what must work whatever the rest does."""
    needed = [own[node] for node in terminals]
    pending = list(links.around)
    while pending and len(terminals) > 1:
        node = pending.pop()
        if node not in links.around or len(links.around[node]) > (1 if node in terminals else 2):
            continue
        neighbors = list(links.around[node])
        pending.extend(neighbors)
        removed = links.bypass(node, own[node])
        if node in terminals:
            del terminals[node]
            terminals[neighbors[0]] = None
            needed += [removed[0], own[neighbors[0]]]
    return needed


def _core(logic: Logic, links: Links, own: dict[str, int], terminals: dict[str, None]) -> int:
    order = sweep_order(links.around, next(iter(terminals)))
    number = {node: at for at, node in enumerate(order)}
    inputs: list[int] = []

    def position(item: int) -> int:
        if item == WORKING:
            return PERFECT
        inputs.append(item)
        return len(inputs) - 1

    nodes, edges = [], []
    for at, node in enumerate(order):
        dead = own[node] == FAILED
        nodes.append(PERFECT if node in terminals or dead else position(own[node]))
        for other in sorted(links.around[node], key=number.__getitem__):
            link = links.around[node][other]
            if number[other] < at and FAILED not in (link, own[node], own[other]):
                edges.append((number[other], at, position(link)))
    graph = Graph(tuple(nodes), tuple(edges), frozenset(number[node] for node in terminals))
    return logic.network(graph, inputs) if inputs else logic.connection(graph, inputs)
