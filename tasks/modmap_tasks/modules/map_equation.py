"""Kernels that group nodes. All nodes choose from one snapshot, so their order cannot matter."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import helper, kernel
from modmap_tasks.simd.prefetch import AHEAD, prefetch

# A group tied far more weakly than the node's best one is almost never chosen: skip its logs.
_WEAK_TIE = 0.26


@helper
def _plogp(p: float) -> float:
    return p * np.log(p) if p > 0 else 0.0


@kernel
def choose(
    block: CsrBlock,
    flow: np.ndarray,
    labels: np.ndarray,
    groups: np.ndarray,
    total_exit: float,
    awake: np.ndarray,
) -> np.ndarray:
    """For each awake row, the neighbouring group that shortens the map equation most.

    `groups` has a row for each label: its flow, its exit flow, and its part of the codelength.
    """
    first, offsets, targets, weights = block
    chosen = np.empty(len(offsets) - 1, np.int32)
    longest = 1
    for row in range(len(chosen)):
        longest = max(longest, offsets[row + 1] - offsets[row])
    capacity = 64
    while capacity < 4 * longest:
        capacity *= 2
    # A hash table sized for the row stays in the cache; one slot per label would not.
    slots = np.empty(capacity, np.int32)
    for slot in range(capacity):
        slots[slot] = -1
    found, homes = np.empty(longest, np.int32), np.empty(longest, np.uint32)
    ties = np.empty(longest, np.float64)
    # One move barely changes the total exit flow, so its term is taken as linear.
    slope = np.log(total_exit) + 1
    for row in range(len(chosen)):
        own = chosen[row] = labels[first + row]
        if not awake[first + row]:
            continue
        prefetch(groups, own)
        start, degree = offsets[row], offsets[row + 1] - offsets[row]
        mask = np.uint32(min(capacity, 1024 if degree <= 256 else capacity) - 1)
        # Fetch all labels first, without branches, so that the cache misses overlap.
        for k in range(degree):
            prefetch(labels, targets[min(start + k + AHEAD, len(targets) - 1)])
            found[k] = labels[np.uint32(targets[start + k])]
            prefetch(groups, found[k])
        count, outward, inward, strongest = 0, 0.0, 0.0, 0.0
        for k in range(degree):
            label, weight = found[k], weights[start + k]
            outward += weight
            if label == own:
                inward += weight
                continue
            home = np.uint32((np.int64(label) * 0x9E3779B1 >> 20) & mask)
            while slots[home] >= 0 and found[slots[home]] != label:
                home = np.uint32((home + 1) & mask)
            if slots[home] < 0:
                slots[home], found[count], homes[count], ties[count] = count, label, home, 0.0
                count += 1
            ties[slots[home]] += weight
            strongest = max(strongest, ties[slots[home]])
        kept, weak = 0, _WEAK_TIE * max(strongest, inward)
        for k in range(count):
            slots[homes[k]] = -1
            found[kept], ties[kept] = found[k], ties[k]
            kept += ties[k] >= weak
        if kept == 0:
            continue
        own_flow = flow[first + row]
        exit_left = groups[own, 1] - outward + 2 * inward
        parting = _plogp(exit_left + groups[own, 0] - own_flow) - 2 * _plogp(exit_left) - groups[own, 2]
        best = -1e-9 * own_flow
        for k in range(kept):
            label = found[k]
            exit_joined = groups[label, 1] + outward - 2 * ties[k]
            joining = (
                _plogp(exit_joined + groups[label, 0] + own_flow) - 2 * _plogp(exit_joined) - groups[label, 2]
            )
            change = parting + joining + slope * 2 * (inward - ties[k])
            if change < best:
                best, chosen[row] = change, label
    return chosen


@kernel
def tally(labels: np.ndarray, flow: np.ndarray, exits: np.ndarray, groups: np.ndarray) -> None:
    """Fill the zeroed `groups`, as `choose` takes them, from each node's flow and exit flow."""
    for node in range(len(labels)):
        label = np.uint32(labels[node])
        groups[label, 0] += flow[node]
        groups[label, 1] += exits[node]
    for row in range(len(groups)):
        groups[row, 2] = _plogp(groups[row, 0] + groups[row, 1]) - 2 * _plogp(groups[row, 1])
