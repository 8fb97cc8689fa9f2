"""Writing a network's links to a shuffle under new labels, which renumbers or contracts it."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks.arrays.block_sizes import BlockSizes
from modmap_tasks.arrays.routes import from_all
from modmap_tasks.execution.team import Team
from modmap_tasks.graph import sparse
from modmap_tasks.graph.blocks import every
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.graph.shuffle import Shuffle, Written

# So many entries tell how large a contracted network will be, and where to cut it.
_SAMPLE = 20_000
# A team of one shuffles with up to so many of its threads. On a cluster, each worker writes one file.
_WRITERS = 8


def write_renumbered(team: Team, share: Share, places: np.ndarray, shuffle: Shuffle) -> list[Written]:
    """No two nodes share a place."""
    return _write(team, share, share.with_ghosts(team, places.astype(np.int32, copy=False)), shuffle, 0)


def write_contracted(
    team: Team, share: Share, labels: np.ndarray, whole: Shuffle, entries: int, sizes: BlockSizes
) -> tuple[np.ndarray, list[Written]]:
    """Cut the one block of the `whole` shuffle, and write the links between different labels to it.

    `entries` are those of the network. Returns the new bounds, and what this member has written.
    """
    labels, bounds = share.with_ghosts(team, labels.astype(np.int32, copy=False)), whole.bounds
    count = int(bounds[-1])
    if sizes.blocks_for(entries) > 1:
        own = np.hstack([labels[every(block, max(entries // _SAMPLE, 1))] for block in share.blocks])
        sources, targets = np.hstack(from_all(team, own))
        sources = np.sort(sources[sources != targets])
        cuts = sizes.blocks_for(min(entries * len(sources) / len(targets), count**2) + count)
        inner = sources[np.arange(1, cuts) * len(sources) // cuts] if len(sources) else sources
        bounds = np.unique(np.concatenate([bounds, inner]))
    return bounds, _write(team, share, labels, whole._replace(bounds=bounds), count)


def _write(team: Team, share: Share, labels: np.ndarray, shuffle: Shuffle, groups: int) -> list[Written]:
    """`labels` are those of the visible nodes. With a number of `groups`, repeated links are merged early."""

    def write(blocks: Sequence[CsrBlock]) -> list[Written]:
        relabelled = (_summed(sparse.relabel(block, labels, groups), groups) for block in blocks)
        # Keys without weights sort several times as fast.
        return shuffle.write((a, b, None if not groups and (w == 1).all() else w) for a, b, w in relabelled)

    writers = _WRITERS if team.size == 1 else 1
    hands = [share.blocks[writer::writers] for writer in range(writers)]
    return [some for written in team.map(write, hands) for some in written]


def _summed(entries: sparse.Arrays, groups: int) -> sparse.Arrays:
    """One entry for each pair of a few groups. Their network is one block, which could not take them all."""
    sources, targets, weights = entries
    if not 0 < groups**2 <= len(sources):
        return entries
    # A table of all pairs is small here, and spares the sort of `arrays.overlaps`.
    keys = sources.astype(np.int64) * groups + targets
    pairs = np.flatnonzero(np.bincount(keys))
    return (
        (pairs // groups).astype(np.int32),
        (pairs % groups).astype(np.int32),
        np.bincount(keys, weights)[pairs],
    )
