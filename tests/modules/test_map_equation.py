"""A node's choice of a group, against the map equation written out."""

import numpy as np
import pytest
import scipy.sparse
from scipy.special import xlogy

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.label_kernels import leaving
from modmap_tasks.modules import map_equation


def adjacency(rng, size):
    """Node 0 is a hub whose row is longer than a batch."""
    sources, targets = rng.integers(size, size=(2, 4 * size))
    sources[: 3 * size // 2] = 0
    matrix = scipy.sparse.csr_array(
        (rng.uniform(1, 3, len(sources)) * (sources != targets), (sources, targets))
    )
    matrix.resize(size, size)
    matrix = (matrix + matrix.T).tocsr()
    matrix.eliminate_zeros()
    return matrix


def codelength(matrix, labels, slope):
    """As `choose` takes it: linear in the total exit flow."""
    links = matrix.tocoo()
    exits = np.bincount(labels[links.row], links.data * (labels[links.row] != labels[links.col]), len(labels))
    within = exits + np.bincount(labels, matrix.sum(axis=1), len(labels))
    return slope * exits.sum() - 2 * xlogy(exits, exits).sum() + xlogy(within, within).sum()


@pytest.mark.parametrize("groups", [3, 200, 1600])
def test_each_node_takes_the_best_of_the_groups_that_it_is_well_tied_to(groups):
    rng, size = np.random.default_rng(groups), 1600
    matrix, labels = adjacency(rng, size), rng.integers(groups, size=size).astype(np.int32)
    block = CsrBlock(0, matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)
    flow, exits, table = matrix.sum(axis=1), leaving(block, labels), np.zeros((size, 2))
    map_equation.tally(labels, flow, exits, table)
    awake = np.union1d(map_equation.awake(0, exits, 1, 0), [0]).astype(np.int32)
    chosen = map_equation.choose(block, flow, labels, table, exits.sum(), awake)
    assert (chosen != labels[awake]).any()

    for node, label in list(zip(awake, chosen, strict=True))[::10]:
        ties = np.bincount(labels, matrix[[node]].toarray()[0])
        lengths = {}
        for group in {labels[node], *np.flatnonzero(ties >= map_equation._WEAK_TIE * ties.max())}:
            moved = labels.copy()
            moved[node] = group
            lengths[group] = codelength(matrix, moved, np.log(exits.sum()) + 1)
        assert lengths[label] <= min(lengths.values()) + 1e-6
