"""Balls around some nodes, grown a hop at a time."""

import numpy as np

from modmap_tasks.arrays import routes
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share


def ball_volumes(
    team: Team, share: Share, centres: np.ndarray, wanted: np.ndarray, most_hops: int
) -> np.ndarray:
    """The nodes within 0, 1, 2, ... hops of each centre, until they are as many as `wanted`.

    A member holds the balls' keys of its own nodes. A key is an int64: ball << 32 | node.
    """
    count, (start, stop) = len(centres), share.workers[team.rank : team.rank + 2]
    names = None if share.visible is None else share.visible.members()
    before, frontier = np.empty(0, np.int64), np.arange(count, dtype=np.int64) << 32 | centres
    frontier, shift = frontier[(start <= centres) & (centres < stop)], share.own.start - share.first

    def totals(keys: np.ndarray) -> np.ndarray:
        """Each ball's number of these nodes, and of their links."""
        links = sum(np.bincount(*_degrees(block, keys + shift), count) for block in share.blocks)
        return np.asarray(
            np.sum(routes.from_all(team, [np.bincount(keys >> 32, minlength=count), links]), axis=0)
        )

    volumes, (reached, links) = [np.ones(count)], totals(frontier)
    while reached.any() and len(volumes) <= most_hops:
        # A step with far more links than nodes are wanted surely ends the ball, and is only estimated.
        bursts = links > 8 * wanted
        frontier = frontier[~bursts[frontier >> 32]]
        found = np.concatenate([_step_outward(block, frontier + shift, names) for block in share.blocks])
        found = np.sort(routes.Route(team, share.workers, found & 0xFFFFFFFF).send(found)[0])
        found = found[np.diff(found, prepend=-1) > 0]
        new = found[~(_among(found, frontier) | _among(found, before))]
        estimate, (reached, links) = bursts * links / 4, totals(new)
        volumes.append(volumes[-1] + reached + estimate)
        growing = volumes[-1] < wanted
        before, frontier, reached, links = (
            frontier,
            new[growing[new >> 32]],
            reached * growing,
            links * growing,
        )
    return np.column_stack(volumes)


def _degrees(block: CsrBlock, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The balls of the keys that are in the block, and the degrees of their nodes."""
    balls, starts, stops = _rows_of(block, keys)
    return balls, stops - starts


def _rows_of(block: CsrBlock, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows = (keys & 0xFFFFFFFF) - block.first
    inside = (rows >= 0) & (rows < len(block.offsets) - 1)
    return keys[inside] >> 32, block.offsets[rows[inside]], block.offsets[rows[inside] + 1]


def _step_outward(block: CsrBlock, keys: np.ndarray, names: np.ndarray | None) -> np.ndarray:
    balls, starts, stops = _rows_of(block, keys)
    counts = stops - starts
    targets = block.targets[np.arange(counts.sum()) + np.repeat(stops - np.cumsum(counts), counts)]
    return np.asarray(np.repeat(balls << 32, counts) | (targets if names is None else names[targets]))


def _among(keys: np.ndarray, sorted_keys: np.ndarray) -> np.ndarray:
    return np.asarray(np.append(sorted_keys, -1)[np.searchsorted(sorted_keys, keys)] == keys)
