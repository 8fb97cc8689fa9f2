"""Module detection in parallel over the blocks: move nodes by the map equation, contract, repeat."""

from collections.abc import Sequence

from modmap.arrays.node_array import NodeArray
from modmap.graph.hierarchy import Grouping
from modmap.graph.network import Network
from modmap.settings import tuning
from modmap_tasks.modules.local_moving import Search, move_nodes


def contract_to_modules(network: Network, seed: Sequence[int], start: NodeArray | None = None) -> Grouping:
    """Each node's module, for a short two-level map equation. `start` are modules to improve on."""
    found = step = move(network, network.strength, start, tuning.SWEEPS if start is None else 1, (*seed, 0))
    level, flow = network, network.strength
    # The contracted levels are joined among themselves, so that the nodes look their module up only once.
    above: Grouping | None = None
    for depth in range(1, 32):
        if step.groups > (1 - tuning.SETTLED) * level.size:
            break
        level = level.contract(*step)
        flow = step.sums(flow).cut_at(level.bounds)
        step = move(level, flow, None, tuning.SWEEPS, (*seed, depth))
        above = step if above is None else then(above, step)
    found = found if above is None else then(found, above)
    if start is not None:
        return found
    # A node that joined the wrong group early could not leave it in the contracted networks.
    return move(network, network.strength, found.labels, tuning.REFINING_SWEEPS, (*seed, 32))


def move(
    network: Network, flow: NodeArray, start: NodeArray | None, sweeps: int, seed: Sequence[int]
) -> Grouping:
    """Let every node choose its best group, in two random halves a sweep. By default each starts alone."""
    search = Search(sweeps, tuning.SETTLED * network.size, tuple(seed))
    return Grouping(
        *network.together(move_nodes, flow, network.numbers() if start is None else start, search)
    )


def then(first: Grouping, second: Grouping) -> Grouping:
    """The groups of the `second`, which groups those of the `first`."""
    return Grouping(second.labels.take(first.labels), second.groups)
