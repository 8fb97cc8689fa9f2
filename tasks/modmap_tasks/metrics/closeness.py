"""The peak of connected-closeness: by how much short links outnumber what chance would give."""

import numpy as np

from modmap_tasks.arrays import routes
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.blocks import every
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.graph.moments import squares

_PAIRS = 500_000


def some_pairs(size: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The two nodes of all pairs, or of a sample."""
    if size * (size - 1) // 2 <= _PAIRS:
        first, second = np.triu_indices(size, 1)
        return first, second
    rng = np.random.default_rng(seed)
    first = rng.integers(size, size=_PAIRS)
    return first, (first + rng.integers(1, size, size=_PAIRS)) % size


def closeness(team: Team, share: Share, positions: np.ndarray, stride: int) -> float:
    """From the entries that are `stride` apart. Only the first member gets the result."""
    visible = share.with_ghosts(team, positions)
    sources, targets = np.hstack([every(block, stride) for block in share.blocks])
    links = squares(visible.take(sources, axis=0) - visible.take(targets, axis=0))
    first, second = some_pairs(int(share.workers[-1]), 0)
    own = (first >= share.first) & (first < share.first + len(positions))
    others = routes.fetch(team, share.workers, positions, second[own])
    pairs = squares(positions.take(first[own] - share.first, axis=0) - others)
    received = team.exchange([(links, pairs), *[None] * (team.size - 1)])
    if team.rank:
        return 0.0
    links, pairs = (np.sort(np.concatenate(some)) for some in zip(*received, strict=True))
    # The excess only rises at the length of a link.
    excess = np.arange(1, len(links) + 1) / len(links) - np.searchsorted(pairs, links, "right") / len(pairs)
    return max(float(excess.max()), 0.0)
