"""How far the nodes of the last map have moved."""

import numpy as np

from modmap_tasks.arrays import routes
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.moments import squares
from modmap_tasks.metrics.selection import quantiles


def median_move(team: Team, before: np.ndarray, after: np.ndarray) -> float:
    """As a share of the old map's width. A node that is gone has NaN `after`."""
    corners = np.concatenate(routes.from_all(team, [before.min(axis=0), before.max(axis=0)]))
    moves = np.sqrt(squares(after - before))
    (median,) = quantiles(team, moves[~np.isnan(moves)], [0.5])
    return float(median / (np.ptp(corners, axis=0).max() or 1))
