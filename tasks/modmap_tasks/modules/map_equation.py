"""Kernels that group nodes. All nodes choose from one snapshot, so their order cannot matter."""

import numpy as np

from modmap_tasks.arrays.bitmap import distinct
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.hashing import mix_bits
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
    found, used_slots = np.empty(longest, np.int32), np.empty(longest, np.uint32)
    ties = np.empty(longest, np.float64)
    # One move barely changes the total exit flow, so its term is taken as linear.
    slope = np.log(total_exit) + 1
    for row in range(len(chosen)):
        own = chosen[row] = labels[first + row]
        if not awake[row]:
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
                slots[home], found[count], used_slots[count], ties[count] = count, label, home, 0.0
                count += 1
            ties[slots[home]] += weight
            strongest = max(strongest, ties[slots[home]])
        kept, weak = 0, _WEAK_TIE * max(strongest, inward)
        for k in range(count):
            slots[used_slots[k]] = -1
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
    """Add each node's flow and exit flow to its row of `groups`."""
    for node in range(len(labels)):
        prefetch(groups, labels[min(node + AHEAD, len(labels) - 1)])
        label = np.uint32(labels[node])
        groups[label, 0] += flow[node]
        groups[label, 1] += exits[node]


@kernel
def add_codelengths(groups: np.ndarray) -> None:
    """Complete the tallied `groups`, as `choose` takes them."""
    for row in range(len(groups)):
        groups[row, 2] = _plogp(groups[row, 0] + groups[row, 1]) - 2 * _plogp(groups[row, 1])


@kernel
def awake(first: int, exits: np.ndarray, salt: int, half: int) -> np.ndarray:
    """Whether each node from `first` is in this random half, and has a neighbour in another group."""
    flags = np.empty(len(exits), np.bool_)
    for row in range(len(exits)):
        coin = np.int64(mix_bits(np.uint64(first + row) ^ np.uint64(salt)) >> np.uint64(63))
        flags[row] = (coin == half) & (exits[row] > 0)
    return flags


@kernel
def mark_neighbours(block: CsrBlock, rows: np.ndarray, marks: np.ndarray) -> None:
    """Mark the nodes of the flagged `rows`, and their neighbours."""
    first, offsets, targets, _ = block
    for row in range(len(rows)):
        if rows[row]:
            marks[first + row] = True
            for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                marks[np.uint32(targets[link])] = True


@kernel
def by_owner(labels: np.ndarray, owners: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable order of the int32 `labels` by their remainder, which names the owner; and its offsets."""
    cuts, order = np.zeros(owners + 2, np.int64), np.empty(len(labels), np.int32)
    for label in labels:
        cuts[np.uint32(label) % np.uint32(owners) + 2] += 1
    for owner in range(2, owners + 2):
        cuts[owner] += cuts[owner - 1]
    for index in range(len(labels)):
        home = np.uint32(labels[index]) % np.uint32(owners) + 1
        order[cuts[home]] = index
        cuts[home] += 1
    return order, cuts[:-1]


def distinct_by_owner(labels: np.ndarray, owners: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each label's place among the distinct ones; those, sorted by owner; and the owners' offsets."""
    names, found = distinct(labels)
    order, cuts = by_owner(names, owners)
    places = np.empty(len(names), np.int32)
    places[order] = np.arange(len(names), dtype=np.int32)
    return places[found], names[order], cuts
