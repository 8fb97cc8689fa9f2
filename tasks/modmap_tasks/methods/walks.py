"""Sparse random walks from each node."""

import numpy as np

from modmap_tasks.simd.jit import helper, kernel

# A walk that has not spread by then is trapped, in a small component or around a hub.
MOST_STEPS = 32


@helper
def _keep_largest(nodes: np.ndarray, chances: np.ndarray, count: int, limit: int) -> int:
    """Move the `limit` largest of the first `count` chances to the front, by quickselect."""
    low, high = 0, count - 1
    while count > limit and low < high:
        pivot, left, right = chances[(low + high) // 2], low, high
        while left <= right:
            while chances[left] > pivot:
                left += 1
            while chances[right] < pivot:
                right -= 1
            if left <= right:
                chances[left], chances[right] = chances[right], chances[left]
                nodes[left], nodes[right] = nodes[right], nodes[left]
                left, right = left + 1, right - 1
        if limit <= right:
            high = right
        elif limit >= left:
            low = left
        else:
            break
    return min(count, limit)


@kernel
def walk(
    first: int,
    stop: int,
    offsets: np.ndarray,
    targets: np.ndarray,
    moves: np.ndarray,
    perplexity: float,
    limit: int,
    faintest: float,
    ends: np.ndarray,
    shares: np.ndarray,
    counts: np.ndarray,
    steps: np.ndarray,
) -> int:
    """Walk from the nodes `first` to `stop`, until the chances of being elsewhere reach `perplexity`.

    `moves` are the transition probabilities, each row from its largest. After its first step a walk
    rests half the time, keeps its `limit` likeliest nodes, and drops moves under `faintest`.
    Fills `counts` entries of `ends` and `shares` for each node; returns their total.
    """
    size = len(offsets) - 1
    tally = np.zeros(size, np.float64)
    nodes, chances = np.empty(size, np.int32), np.empty(size, np.float64)
    reached = np.empty(size, np.int32)
    written = 0
    for origin in range(first, stop):
        count = offsets[origin + 1] - offsets[origin]
        for k in range(count):
            nodes[k], chances[k] = targets[offsets[origin] + k], moves[offsets[origin] + k]
        away, step = 1.0, 1
        while count:
            away = entropy = 0.0
            for k in range(count):
                if nodes[k] != origin:
                    away, entropy = away + chances[k], entropy - chances[k] * np.log(chances[k])
            if entropy / away + np.log(away) >= np.log(perplexity) - 1e-6 or step == MOST_STEPS:
                break
            touched = 0
            for k in range(count):
                node, half = nodes[k], chances[k] / 2
                if tally[node] == 0:
                    reached[touched] = node
                    touched += 1
                tally[node] += half
                for link in range(offsets[node], offsets[node + 1]):
                    # The rest of a hub's row is fainter still, so a hub costs no more than others.
                    if half * moves[link] < faintest:
                        break
                    if tally[targets[link]] == 0:
                        reached[touched] = targets[link]
                        touched += 1
                    tally[targets[link]] += half * moves[link]
            for k in range(touched):
                nodes[k], chances[k] = reached[k], tally[reached[k]]
                tally[reached[k]] = 0
            count, step = _keep_largest(nodes, chances, touched, limit), step + 1
        before = written
        for k in range(count):
            if nodes[k] != origin:
                ends[written], shares[written] = nodes[k], chances[k] / away
                written += 1
        counts[origin - first], steps[origin - first] = written - before, step if count else 0
    return written
