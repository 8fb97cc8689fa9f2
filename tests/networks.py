"""Generated networks of known kinds, as arrays of pairs."""

import igraph
import numpy as np

import modmap


def lattice(*sides, circular=False):
    return np.array(igraph.Graph.Lattice(sides, circular=circular).get_edgelist())


def link_lengths(positions, pairs):
    return np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)


def scale_free(size, links_per_node, seed=0):
    rng, ends, pairs = np.random.default_rng(seed), [0], []
    for node in range(1, size):
        for other in {ends[index] for index in rng.integers(len(ends), size=links_per_node)}:
            pairs.append((other, node))
            ends += [other, node]
    return np.array(pairs)


def planted_pairs(**shape):
    """The links of `modmap.generate`, and each node's module."""
    links, planted = modmap.generate(**shape)
    return np.column_stack(links.columns), planted["module"].to_numpy()


def nested(branches, leaf_size, seed=0):
    """Modules within modules, with fewer links the further up two nodes part; and each node's top module."""
    rng, size = np.random.default_rng(seed), int(np.prod(branches)) * leaf_size
    pairs, span = [], leaf_size
    for count, branch in zip([3, 0.6, 0.2, 0.1], [*branches[::-1], 1], strict=False):
        sources = rng.integers(size, size=int(count * size))
        pairs.append(
            np.column_stack([sources, sources // span * span + rng.integers(span, size=len(sources))])
        )
        span *= branch
    ring = np.arange(size)
    pairs.append(np.column_stack([ring, ring // leaf_size * leaf_size + (ring + 1) % leaf_size]))
    return np.vstack(pairs), ring // (size // branches[0])
