"""The backbone of a dense network: the same links, with all but each node's best made faint.

Where a node has hundreds of links, most of them lead everywhere, and the map becomes one blob. No link is
cut, so the components stay whole and distant parts still feel one another.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from modmap.execution.jobs import Job
from modmap.execution.runner import Kept, over
from modmap.graph.network import Network, from_blocks, scratch_names
from modmap_tasks.graph import backbone, overlaps
from modmap_tasks.settings import tuning
from modmap_tasks.simd.lanes import WIDTH


class Backbone(NamedTuple):
    """The weighted network, the links that each node keeps, and what ranked them."""

    network: Network
    links_per_node: int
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
    return Backbone(from_blocks(runner, runner.keep(faded)), links_per_node, ranked_by)


def _beside(network: Network, function: Callable[..., Any], values: Sequence[Kept], *args: Any) -> list[Job]:
    """A job for each block, which also takes the block's own entry of `values`."""
    return [
        Job(function, block, own, *args, worker=index)
        for index, (block, own) in enumerate(zip(network.blocks, values, strict=True))
    ]


def _by_triangles(network: Network) -> list[Kept] | None:
    """None where there are too few triangles, as in a bipartite network."""
    runner, size = network.runner, tuning.NEIGHBOUR_SAMPLE
    names, degree = scratch_names("neighbours", len(network.blocks)), runner.share(network.degree)
    rows = runner.compute(
        [
            Job(overlaps.write_sample, block, size, runner.store, name, worker=index)
            for index, (block, name) in enumerate(zip(network.blocks, names, strict=True))
        ]
    )
    samples = tuple(zip(names, rows, strict=True))
    counts = runner.keep(network.map(overlaps.shared_neighbours, degree, size, runner.store, samples))
    runner.release(names)
    if sum(over(runner, np.count_nonzero, counts)) < tuning.FEWEST_TRIANGLES * 2 * network.link_count:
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
            steps.append(
                np.concatenate(runner.compute(network.map(overlaps.smoothed, runner.share(steps[-1]))))
            )
        near, far = (runner.share(_at_unit_length(vectors)) for vectors in steps[1:])
        sums = runner.keep(
            [
                Job(overlaps.add_agreement, block, near, far, own, worker=index)
                for index, (block, own) in enumerate(zip(network.blocks, sums, strict=True))
            ]
        )
    rounds = tuning.PATH_DIRECTIONS // WIDTH
    return runner.keep(
        [Job(backbone.as_overlaps, own, rounds, worker=index) for index, own in enumerate(sums)]
    )


def _at_unit_length(vectors: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("ni,ni->n", vectors, vectors))
    return np.asarray(vectors / np.maximum(lengths, np.float32(1e-20))[:, None])
