"""Where a new node enters a known map, and the sums that lay one map over another."""

import numpy as np

from modmap_tasks.arrays import noise, routes
from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share


def enter_by_neighbours(team: Team, share: Share, positions: np.ndarray, hops: int, salt: int) -> Own:
    """Fill in missing (NaN) positions that are up to so many hops from a known one."""
    positions = positions.copy()
    for _ in range(hops):
        visible = share.with_ghosts(team, positions)
        found = team.map(
            _neighbour_means,
            share.blocks,
            [visible] * len(share.blocks),
            [np.isnan(visible[:, 0])] * len(share.blocks),
        )
        rows, means = map(np.concatenate, zip(*found, strict=True))
        rows = (rows - share.own.start).astype(np.int32)
        positions[rows] = means + 0.5 * noise.normal(rows + np.int32(share.first), salt, means.shape[1])
        if not any(routes.from_all(team, len(rows))):
            break
    return Own(positions)


def _neighbour_means(
    block: CsrBlock, positions: np.ndarray, missing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The unplaced nodes that have placed neighbours, and a position for each.

    That is the mean of the neighbours around the most central one. The mean of all of them
    would often fall in the empty space between two modules.
    """
    sources = block.sources()
    links = np.flatnonzero(missing[sources])
    links = links[~missing[block.targets[links]]]
    rows, starts, which = np.unique(sources[links], return_index=True, return_inverse=True)
    if not len(rows):
        return rows, positions[:0]
    places = positions[block.targets[links]]
    weights = shares = block.weights[links] / np.maximum.reduceat(block.weights[links], starts)[which]
    for _ in range(8):
        means = np.add.reduceat(places * shares[:, None], starts) / np.add.reduceat(shares, starts)[:, None]
        shares = weights / (1 + ((places - means[which]) ** 2).sum(axis=1))
    return rows, means


def pinned_sums(positions: np.ndarray, pins: np.ndarray) -> np.ndarray:
    """Over the rows that have a pin: the sums of their positions, of their pins, and of ones."""
    pinned = ~np.isnan(pins[:, 0])
    return np.stack([positions[pinned], pins[pinned], np.ones_like(pins[pinned])]).sum(axis=1)


def pinned_products(
    positions: np.ndarray, pins: np.ndarray, here: np.ndarray, there: np.ndarray
) -> np.ndarray:
    """Over the same rows: the sums of the products of all their coordinates, about these two centres."""
    pinned = ~np.isnan(pins[:, 0])
    both = np.hstack([positions[pinned] - here, pins[pinned] - there])
    return np.asarray(np.einsum("ni,nj->ij", both, both))


def transformed(
    positions: np.ndarray, here: np.ndarray, transform: np.ndarray, there: np.ndarray
) -> np.ndarray:
    offsets = positions - here
    return np.asarray(sum(offsets[:, axis, None] * row for axis, row in enumerate(transform)) + there)
