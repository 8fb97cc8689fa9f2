"""The backbone of a dense network: the same links, with all but each node's best made faint.

Where a node has hundreds of links, most of them lead everywhere, and the map becomes one blob. No link is
cut, so the components stay whole and distant parts still feel one another.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from modmap.execution.runner import Kept
from modmap.execution.tasks import Task
from modmap.graph.network import Network, scratch_names
from modmap.settings import tuning
from modmap_tasks.graph import backbone, overlaps
from modmap_tasks.simd.lanes import WIDTH


class Backbone(NamedTuple):
    """The weighted network, the links that each node keeps, and what ranked them."""

    network: Network
    links_per_node: int | None
    ranked_by: str


def backbone_of(network: Network, links_per_node: int | None, seed: int) -> Backbone | None:
    """None for 0 links, or if the choice is left to us and the network is sparse."""
    linked, depth = int(np.count_nonzero(network.degree)), 1.0
    if links_per_node is None:
        links_per_node = int(np.clip(linked**0.5, 3, tuning.BACKBONE_LINKS))
        mean_degree = 2 * network.link_count / max(linked, 1)
        depth = float(np.interp(mean_degree / links_per_node, tuning.BACKBONE_DEGREES, (0, 1)))
    if not (links_per_node and depth) or network.degree.max() <= links_per_node:
        return None
    runner = network.runner
    scores, ranked_by = _by_triangles(network), "shared neighbours"
    if scores is None:
        scores, ranked_by = _by_paths(network, seed), "paths of three links"
    least = np.concatenate(runner.compute(_beside(network, backbone.thresholds, scores, links_per_node)))
    others = np.maximum(network.degree - links_per_node, links_per_node)
    faint = (tuning.FAINT_SHARE * links_per_node / others) ** depth
    faded = _beside(network, backbone.faded, scores, runner.share(least), runner.share(faint))
    return Backbone(network.with_weights(runner.keep(faded)), links_per_node, ranked_by)


def _beside(network: Network, function: Callable[..., Any], values: Sequence[Kept], *args: Any) -> list[Task]:
    """A task for each block, which also takes the block's own entry of `values`."""
    return [
        Task(function, block, own, *args, worker=holder)
        for block, own, holder in zip(network.blocks, values, network.holders, strict=True)
    ]


def _by_triangles(network: Network) -> list[Kept] | None:
    """None where there are too few triangles, as in a bipartite network."""
    runner, size = network.runner, tuning.NEIGHBOUR_SAMPLE
    names, degree = scratch_names("neighbours", len(network.blocks)), runner.share(network.degree)
    rows = runner.compute(_beside(network, overlaps.write_sample, names, size, runner.store))
    samples = tuple(zip(names, rows, strict=True))
    counts = runner.keep(network.map(overlaps.shared_neighbours, degree, size, runner.store, samples))
    # A lost worker would count again from the samples, so a cluster keeps them.
    if runner is runner.local:
        runner.release(names)
    if (
        sum(runner.compute([Task(np.count_nonzero, own) for own in counts]))
        < tuning.FEWEST_TRIANGLES * 2 * network.link_count
    ):
        return None
    return runner.keep(_beside(network, overlaps.cosines, counts, degree))


def _by_paths(network: Network, seed: int) -> list[Kept]:
    """Random vectors after one step from one end, compared with the same after two steps from the other."""
    runner, rng = network.runner, np.random.default_rng([seed, 13])
    sums: list[Kept] = [np.empty(0, np.float32)] * len(network.blocks)
    weights = (np.maximum(network.degree, 1) ** -0.5).astype(np.float32)[:, None]
    for _ in range(tuning.PATH_DIRECTIONS // WIDTH):
        steps = [rng.standard_normal((network.size, WIDTH), np.float32) * weights]
        for _ in range(2):
            steps.append(np.concatenate(network.map_near(overlaps.smoothed, steps[-1])))
        near, far = (runner.share(_at_unit_length(vectors)) for vectors in steps[1:])
        sums = runner.keep(_beside(network, overlaps.add_agreement, sums, near, far))
    rounds = tuning.PATH_DIRECTIONS // WIDTH
    return runner.keep([Task(backbone.as_overlaps, own, rounds) for own in sums])


def _at_unit_length(vectors: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("ni,ni->n", vectors, vectors))
    return np.asarray(vectors / np.maximum(lengths, np.float32(1e-20))[:, None])
