"""Smoothed precision and recall: do the map's neighbourhoods match the data's?

Both are mean divergences between Gaussian neighbourhoods of one width, so lower is better.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from modmap.metrics.distances import squared_distances

NEIGHBOURS = 20
# Bounds on 1/σ², for distances with mean 1.
_SHARPNESS = (1e-2, 1e4)


class Smoothed(NamedTuple):
    smoothed_precision: float | None
    smoothed_recall: float | None


def smoothed_by_links(links: csr_array, positions: np.ndarray, queries: np.ndarray) -> Smoothed:
    """With nodes as far apart as the Hellinger distance between their distributions of links."""
    scales, own = np.maximum(links @ np.ones(len(positions)), 1e-300) ** -0.5, links[queries].sqrt()
    # Only the links of the queries' neighbours take part.
    near = np.unique(own.indices)
    overlaps = (own[:, near] @ links[near].sqrt()).tocoo()
    overlaps.data *= scales[queries[overlaps.row]] * scales[overlaps.col]
    return smoothed(overlaps, positions, queries)


def smoothed(overlaps: coo_array, positions: np.ndarray, queries: np.ndarray) -> Smoothed:
    """`overlaps` has a row for each query: its Bhattacharyya coefficient with every node.

    Most coefficients are 0, and all those nodes are equally far, so each row is summed as its
    listed entries plus one term for the rest.
    """
    size, count = len(positions), len(queries)
    if not count or size < 3:
        return Smoothed(None, None)
    listed = np.flatnonzero(overlaps.col != queries[overlaps.row])
    listed = listed[np.argsort(overlaps.row[listed], kind="stable")]
    rows, columns = overlaps.row[listed], overlaps.col[listed]
    near = np.maximum(2 - 2 * overlaps.data[listed], 0)
    rest = size - 1 - np.bincount(rows, minlength=count)
    mean = (np.sqrt(near).sum() + np.sqrt(2) * rest.sum()) / (count * (size - 1)) or 1
    near, far = near / mean**2, 2 / mean**2
    sharpness, log_near, log_far = _neighbourhoods(rows, near, far, rest, min(NEIGHBOURS, (size - 1) / 2))

    step = max(size // 2000, 1)
    drawn = sum(
        np.sqrt(block).sum()
        for _, block in squared_distances(positions[::step], np.arange(len(positions[::step])))
    )
    drawn = drawn / (len(positions[::step]) * (len(positions[::step]) - 1)) or 1
    precision = recall = 0.0
    for block, log_q in squared_distances(positions, queries):
        own = np.arange(len(log_q)), queries[block]
        log_q *= -sharpness[block, None] / drawn**2
        log_q[own] = -np.inf
        log_q -= log_q.max(axis=1, keepdims=True)
        log_q[own] = 0
        # The floor keeps exp off its slow path, and is far below what a sum can register.
        q = np.exp(np.maximum(log_q, -60))
        q[own] = 0
        totals = q.sum(axis=1)
        entries = slice(*np.searchsorted(rows, [block.start, block.stop]))
        row, column = rows[entries] - block.start, columns[entries]
        log_p, log_rest, shift = log_near[entries], log_far[block], np.log(totals)
        # As if every node were at the far distance, then corrected for the listed ones.
        precision += (np.einsum("ij,ij->i", q, log_q) / totals - shift - log_rest).sum()
        precision -= (q[row, column] / totals[row] * (log_p - log_rest[row])).sum()
        listed_log_q = log_q[row, column] - shift[row]
        rest_log_q = log_q.sum(axis=1) - (size - 1) * shift - np.bincount(row, listed_log_q, len(q))
        recall += (np.exp(log_p) * (log_p - listed_log_q)).sum()
        recall += (np.exp(log_rest) * (rest[block] * log_rest - rest_log_q)).sum()
    return Smoothed(float(precision / count), float(recall / count))


def _neighbourhoods(
    rows: np.ndarray, near: np.ndarray, far: float, rest: np.ndarray, neighbours: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each query's 1/σ² for a perplexity of `neighbours`, and ln p of listed and of other nodes."""
    count = len(rest)
    least = np.full(count, far)
    np.minimum.at(least, rows, near)
    near, beyond = near - least[rows], far - least
    # No width can go below the number of nodes that tie for nearest.
    ties = np.bincount(rows, near < 1e-9, count) + rest * (beyond < 1e-9)
    wanted = np.log(np.maximum(neighbours, 1.1 * ties))
    low, high = (np.full(count, np.log(bound)) for bound in _SHARPNESS)
    for _ in range(20):
        middle = (low + high) / 2
        sharpness = np.exp(middle)
        log_near, log_far = -sharpness[rows] * near, -sharpness * beyond
        listed, others = np.exp(log_near), rest * np.exp(log_far)
        totals = np.bincount(rows, listed, count) + others
        entropy = np.log(totals) - (np.bincount(rows, listed * log_near, count) + others * log_far) / totals
        low, high = np.where(entropy > wanted, middle, low), np.where(entropy > wanted, high, middle)
    return sharpness, log_near - np.log(totals)[rows], log_far - np.log(totals)
