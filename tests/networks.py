"""Generated networks of known kinds, as arrays of pairs."""

import igraph
import numpy as np
from scipy.spatial import KDTree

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


def random_pairs(size, degree, seed=0):
    ends = np.random.default_rng(seed).integers(size, size=(int(size * degree / 2), 2))
    return np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1), axis=0)


def faint_groups(size, groups, degree, mixing, seed=0):
    """The links, and each node's group. The share `mixing` of the links leads to any node."""
    rng, count = np.random.default_rng(seed), size * degree // 2
    # Every node has a link.
    sources, targets = np.arange(count) % size, rng.integers(size, size=count)
    targets = np.where(rng.random(count) < mixing, targets, targets // groups * groups + sources % groups)
    pairs = np.sort(np.column_stack([sources, targets])[sources != targets], axis=1)
    return np.unique(pairs, axis=0), np.arange(size) % groups


def rewired(pairs, seed=0):
    """The same degrees, but for the few loops and repeats that are dropped."""
    ends = np.random.default_rng(seed).permutation(pairs.ravel()).reshape(-1, 2)
    return np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1), axis=0)


def nearest_pairs(points, count=10):
    nearest = KDTree(points).query(points, count + 1)[1][:, 1:]
    pairs = np.column_stack([np.repeat(np.arange(len(points)), count), nearest.ravel()])
    return np.unique(np.sort(pairs, axis=1), axis=0)


def uneven_groups(size, groups, seed=0):
    """Planted groups, from firm ones to some that hardly hold, with one node in ten between two of them."""
    rng, sources = np.random.default_rng(seed), np.repeat(np.arange(size), 4)
    homes = (sources + (sources // groups % 10 == 0) * rng.integers(2, size=len(sources))) % groups
    targets = rng.integers(size // groups, size=len(sources)) * groups + homes
    strays = rng.random(len(sources)) < np.linspace(0.1, 0.7, groups)[sources % groups]
    pairs = np.column_stack([sources, np.where(strays, rng.integers(size, size=len(sources)), targets)])
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)


def twin_of(pairs, seed):
    """The links without 2% of them and with shuffled ids; and each node's new id."""
    rng = np.random.default_rng(seed)
    ids = rng.permutation(pairs.max() + 1)
    return ids[pairs[rng.random(len(pairs)) > 0.02]], ids
