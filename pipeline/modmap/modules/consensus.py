"""The partition that repeated searches agree on: a median partition, as in consensus clustering.

Two nodes gain by sharing a region if more than a quorum of the repeats kept them together. Local moving at
several levels raises the sum of that gain over all pairs, linked or not.
"""

from typing import NamedTuple

import numpy as np

from modmap.graph.local import within
from modmap.modules.louvain import merged
from modmap.settings import tuning
from modmap_tasks.graph.arrays import overlaps, stable_order
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.labels import compact
from modmap_tasks.modules import consensus as kernels
from modmap_tasks.modules.louvain import pieces


class Voters(NamedTuple):
    """Groups of nodes, with their links, their ballots and their numbers of nodes."""

    graph: CsrBlock
    ballots: CsrBlock
    mass: np.ndarray
    columns: int

    @classmethod
    def of(cls, graph: CsrBlock, mass: np.ndarray, repeats: np.ndarray) -> "Voters":
        """`repeats` has a row for each repeat, with each group's region."""
        columns, count = _in_columns(repeats), len(repeats)
        offsets = np.arange(len(mass) + 1, dtype=np.int64) * count
        ballots = CsrBlock(0, offsets, columns.T.ravel(), np.repeat(mass, count))
        return cls(graph, ballots, mass, int(columns.max()) + 1)

    def totals(self, labels: np.ndarray, members: np.ndarray) -> CsrBlock:
        return kernels.pooled(self.ballots, labels, members, int(labels.max()) + 1, self.columns)

    def pooled(self, labels: np.ndarray) -> "Voters":
        totals = self.totals(labels, stable_order(labels))
        return Voters(merged(self.graph, labels), totals, np.bincount(labels, self.mass), self.columns)


def cores(graph: CsrBlock, repeats: np.ndarray) -> np.ndarray:
    """The connected pieces that all these repeats keep whole."""
    for regions in repeats[1:]:
        graph = within(graph, regions)
    return pieces(graph, repeats[0].astype(np.int32))


def median(voters: Voters, start: np.ndarray, quorum: float, rng: np.random.Generator) -> np.ndarray:
    """The labels after joining those of the `start`, and moving single groups. `quorum` counts repeats."""
    labels, level, step = start, voters, start
    while True:
        level = level.pooled(step)
        step = np.arange(len(level.mass), dtype=np.int32)
        for _ in range(tuning.CONSENSUS_SWEEPS):
            # If all moved at once, two linked groups would swap labels for ever.
            step = _moved(level, step, quorum, 0.5, rng)
        labels = step[labels]
        if step.max() + 1 > (1 - tuning.FEW_JOINED) * len(step):
            return pieces(voters.graph, _moved(voters, labels, quorum, 1.0, rng))


def _moved(
    voters: Voters, labels: np.ndarray, quorum: float, share: float, rng: np.random.Generator
) -> np.ndarray:
    """After a random `share` of the groups that wish to move have done so."""
    members, (graph, ballots, mass, columns) = stable_order(labels), voters
    wished = kernels.wishes(
        graph, ballots, mass, labels, members, voters.totals(labels, members), columns, quorum
    )
    restless, labels = np.flatnonzero(wished != labels), labels.copy()
    moving = rng.permutation(restless)[: int(np.ceil(share * len(restless)))]
    labels[moving] = np.where(wished[moving] >= 0, wished[moving], len(labels) + moving)
    return compact(labels)


def support(regions: np.ndarray, mass: np.ndarray, repeats: np.ndarray) -> np.ndarray:
    """Two columns: the share of the repeats that keep each group with its region, and that region's mean
    Jaccard index with its best match.
    """
    columns, sizes = _in_columns(repeats), np.bincount(regions, mass)
    ours, theirs, shared = overlaps(
        np.tile(regions, len(repeats)), columns.ravel(), np.tile(mass, len(repeats))
    )
    their_sizes = np.bincount(theirs, shared)
    repeat = np.searchsorted(columns.max(axis=1), theirs)
    matches, jaccard = np.zeros((len(repeats), len(sizes)), int), np.zeros((len(repeats), len(sizes)))
    largest_last = np.argsort(shared, kind="stable")
    matches[repeat[largest_last], ours[largest_last]] = theirs[largest_last]
    np.maximum.at(jaccard, (repeat, ours), shared / (sizes[ours] + their_sizes[theirs] - shared))
    return np.column_stack([(matches[:, regions] == columns).mean(axis=0), jaccard.mean(axis=0)[regions]])


def _in_columns(repeats: np.ndarray) -> np.ndarray:
    """The regions of all repeats in one numbering."""
    counts = repeats.max(axis=1) + 1
    return np.asarray(repeats + (np.cumsum(counts) - counts)[:, None], np.int32)
