"""A network in module order with its map, from which the measures are taken."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pyarrow as pa

from modmap.arrays.node_array import NodeArray
from modmap.graph.network import Network, new_shuffle, shuffle_read
from modmap_tasks.execution.location import Location
from modmap_tasks.graph.shuffle import Entries
from modmap_tasks.measures import arcs, nodes, region_links

# Each gives some of the input's rows, between the nodes' numbers in the order of the ids.
Arcs = Sequence[Callable[[], Entries]]


class Survey(NamedTuple):
    """The `network` has the input's weights, and its nodes without links come last."""

    network: Network
    positions: NodeArray
    finest: NodeArray
    # Each module's `region` and `region_name`.
    paths: NodeArray
    # Each node's number among the ids. The `ids`, and their `places` in the network, are in their own order.
    numbers: NodeArray
    places: NodeArray
    ids: NodeArray

    def of_nodes(self, directed: Arcs | None) -> NodeArray:
        """A table with a column for each measure, in the order of the ids."""
        network, ranks, degrees = self.network, None, None
        totals = nodes.Totals(network.total_strength, network.linked_nodes)
        if directed is not None:
            ranks, degrees = self._by_direction(directed, totals)
        measured: NodeArray = network.together(
            nodes.measure, self.positions, self.finest, self.paths.entire(), network.strength, ranks, totals
        )
        return measured.map(nodes.columns, network.strength, degrees).take(self.places)

    def region_links(self, file: Location | None = None) -> list[pa.Table]:
        """Have the workers write that table, or else bring its parts here."""
        network = self.network
        own = self.finest, network.strength, self.numbers, self.ids
        parts: list[pa.Table] = network.each_member(
            region_links.make_table, *own, self.paths.entire(), network.runner.store, file
        )[0]
        return parts

    def _by_direction(self, batches: Arcs, totals: nodes.Totals) -> tuple[NodeArray, NodeArray]:
        """PageRank, and the degrees in and out. Only one of the two networks of arcs exists at a time."""
        outgoing = self._of_arcs(batches, by_target=False)
        out_degree, out_strength = outgoing.degree, outgoing.strength
        del outgoing
        incoming = self._of_arcs(batches, by_target=True)
        ranks = self.network.together_on(incoming, nodes.ranked_by_arcs, out_strength, totals)
        return ranks, incoming.degree.map(nodes.side_by_side, out_degree)

    def _of_arcs(self, batches: Arcs, *, by_target: bool) -> Network:
        runner = self.network.runner
        shuffle = new_shuffle(runner, self.network.bounds)
        written = self.network.each_member(arcs.write_arcs, self.places, tuple(batches), shuffle, by_target)
        return shuffle_read(runner, shuffle, written)
