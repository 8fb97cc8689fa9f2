"""Turning the children of a part towards the other parts that they are linked with."""

import numpy as np

from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.graph.moments import plain
from modmap_tasks.simd.jit import kernel


def turn_outward(
    team: Team, share: Share, parents: np.ndarray, places: np.ndarray, sides: np.ndarray, sweeps: int
) -> Own:
    """Each child's side of its parent, after `sweeps` that average over its links.

    A link to a sibling counts as that sibling's side, and any other as the direction to the other parent.
    `places` has the position of each child's parent.
    """
    parents, places = (share.with_ghosts(team, plain(*own)) for own in ((parents, np.int32), (places, float)))
    for _ in range(sweeps):
        sides = share.over_blocks(
            team, _turned, parents, places, share.with_ghosts(team, plain(sides, float))
        )
    return Own(sides)


@kernel
def _turned(block: CsrBlock, parents: np.ndarray, places: np.ndarray, sides: np.ndarray) -> np.ndarray:
    first, offsets, targets, weights = block
    dims = sides.shape[1]
    turned = np.zeros((len(offsets) - 1, dims))
    for row in range(len(turned)):
        child, total = first + row, 0.0
        for link in range(offsets[row], offsets[row + 1]):
            other, square = targets[link], 1e-18
            for axis in range(dims):
                square += (places[other, axis] - places[child, axis]) ** 2
            for axis in range(dims):
                outward = (places[other, axis] - places[child, axis]) / np.sqrt(square)
                turned[row, axis] += weights[link] * (
                    sides[other, axis] if parents[other] == parents[child] else outward
                )
            total += weights[link]
        for axis in range(dims):
            turned[row, axis] = (sides[child, axis] + turned[row, axis] / max(total, 1e-300)) / 2
    return turned
