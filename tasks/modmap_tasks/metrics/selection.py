"""The k-th smallest of values that the members of a team hold between them. Only counts travel."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks.arrays import routes
from modmap_tasks.execution.team import Team

# Above every key.
NO_KEY = np.uint64(2**64 - 1)


def keys_of(values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """uint64 keys that sort as these non-negative values do in float32, and then by node."""
    keys = values.astype(np.float32, copy=False).view(np.uint32).astype(np.uint64)
    keys <<= np.uint64(32)
    keys |= nodes.astype(np.int32, copy=False).view(np.uint32)
    return keys


def nodes_of(keys: np.ndarray) -> np.ndarray:
    """-1 for `NO_KEY`."""
    return keys.astype(np.int32)


def lowest(keys: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` of the keys, sorted."""
    return np.sort(np.partition(keys, count)[:count] if count < len(keys) else keys)


def kth_smallest(team: Team, lists: Sequence[np.ndarray], ranks: np.ndarray) -> np.ndarray:
    """For each sorted list of uint64 keys, the team's keys at its row of `ranks`, which count from 1."""
    if team.size == 1:
        return np.array([keys[own - 1] for keys, own in zip(lists, ranks, strict=True)])
    found = np.zeros(ranks.shape, np.uint64)
    # One byte of each answer in each exchange.
    for shift in np.arange(56, -1, -8).astype(np.uint64):
        limits = found[..., None] + (np.arange(1, 256, dtype=np.uint64) << shift)
        below = np.array([np.searchsorted(*pair) for pair in zip(lists, limits, strict=True)], np.int32)
        too_few = np.sum(routes.from_all(team, below), axis=0) < ranks[..., None]
        found += too_few.sum(axis=-1).astype(np.uint64) << shift
    return found


def quantiles(team: Team, values: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """As NumPy's, of the non-negative float64 values of all members. There must be at least one."""
    places = np.array(shares) * (sum(routes.from_all(team, len(values))) - 1)
    ranks = np.concatenate([np.floor(places), np.ceil(places)]).astype(np.int64) + 1
    # Such numbers sort as their bits do.
    low, high = kth_smallest(team, [np.sort(values).view(np.uint64)], ranks[None]).view(float).reshape(2, -1)
    return np.asarray(low + (high - low) * (places % 1))
