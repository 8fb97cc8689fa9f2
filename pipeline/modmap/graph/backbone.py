"""The backbone of a dense network: the same links, with all but each node's best made faint.

Where a node has hundreds of links, most of them lead everywhere, and the map becomes one blob. No link is
cut, so the components stay whole and distant parts still feel one another.
"""

from typing import NamedTuple

import numpy as np

from modmap.graph.network import Network
from modmap.settings import tuning
from modmap_tasks.graph import backbone, blocks
from modmap_tasks.simd.lanes import WIDTH


class Backbone(NamedTuple):
    """The weighted network, the links that each node keeps, and what ranked them."""

    network: Network
    links_per_node: int | None
    ranked_by: str


def backbone_of(network: Network, links_per_node: int | None, seed: int) -> Backbone | None:
    """None for 0 links, or if the choice is left to us and the network is sparse."""
    depth = 1.0
    if links_per_node is None:
        links_per_node = int(np.clip(network.linked_nodes**0.5, 3, tuning.BACKBONE_LINKS))
        mean_degree = 2 * network.link_count / max(network.linked_nodes, 1)
        depth = float(np.interp(mean_degree / links_per_node, tuning.BACKBONE_DEGREES, (0, 1)))
    if not (links_per_node and depth) or network.highest_degree <= links_per_node:
        return None
    others = (network.degree - links_per_node).map(np.maximum, links_per_node)
    faint = (tuning.FAINT_SHARE * links_per_node / others) ** depth
    ranking = backbone.Ranking(
        links_per_node,
        tuning.NEIGHBOUR_SAMPLE,
        tuning.FEWEST_TRIANGLES * 2 * network.link_count,
        np.random.default_rng([seed, 13]).integers(2**63, size=tuning.PATH_DIRECTIONS // WIDTH).tolist(),
    )
    found = network.each_member(backbone.weigh, network.degree, faint, ranking, network.runner.store)
    weights = [piece for pieces, _ in found for piece in pieces]
    ranked_by = "shared neighbours" if found[0][1] else "paths of three links"
    return Backbone(network.remade(blocks.with_weights, weights), links_per_node, ranked_by)
