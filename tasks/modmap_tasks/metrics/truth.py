"""A sample of a network, and the measures of any positions against it."""

from typing import NamedTuple

import numpy as np

from modmap_tasks.arrays import noise, routes
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.graph.moments import plain, squares
from modmap_tasks.metrics import middle_scales
from modmap_tasks.metrics.closeness import closeness
from modmap_tasks.metrics.neighbours import preservation
from modmap_tasks.metrics.selection import keys_of, lowest, nodes_of, quantiles

_SALT = 14


class Sample(NamedTuple):
    """Some linked nodes in a random order, their degrees, and what is closest to the first of them."""

    nodes: np.ndarray
    degrees: np.ndarray
    closest: middle_scales.Closest | None


def sample(
    team: Team, share: Share, names: np.ndarray, degree: np.ndarray, count: int, origins: int
) -> Sample:
    """Whether a node is drawn follows from its int32 name."""
    draws = np.abs(noise.normal(plain(names, np.int32), _SALT, 1)[:, 0])
    own = lowest(keys_of(draws, share.numbers())[degree > 0], count)
    nodes = nodes_of(lowest(np.concatenate(routes.from_all(team, own)), count))
    return Sample(
        nodes,
        routes.fetch(team, share.workers, degree, nodes),
        middle_scales.closest(team, share, nodes[:origins]) if origins else None,
    )


def measure(team: Team, share: Share, positions: np.ndarray, drawn: Sample, stride: int) -> dict[str, float]:
    positions = plain(positions, float)
    scores = {
        "np1": preservation(team, share, positions, drawn.nodes, drawn.degrees),
        "closeness": closeness(team, share, positions, stride),
        "compactness": _compactness(team, share, positions),
    }
    if drawn.closest is not None:
        scores["district"], scores["region"] = middle_scales.shares(team, share, positions, drawn.closest)
    return scores


def _compactness(team: Team, share: Share, positions: np.ndarray) -> float:
    """It falls when a few nodes fly out."""
    sums = routes.from_all(team, [positions[share.rows_of(block)].sum(axis=0) for block in share.blocks])
    centre = np.concatenate(sums).sum(axis=0) / share.workers[-1]
    most, farthest = quantiles(team, np.sqrt(squares(positions - centre)), [0.95, 1])
    return float(most / max(farthest, 1e-300))
