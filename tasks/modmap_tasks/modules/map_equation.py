"""Kernels that group nodes. All nodes choose from one snapshot, so their order cannot matter."""

import numpy as np

from modmap_tasks.arrays.bitmap import distinct
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.hashing import mix_bits
from modmap_tasks.simd.jit import helper, kernel
from modmap_tasks.simd.logarithm import plogp
from modmap_tasks.simd.prefetch import AHEAD, prefetch

# A group tied far more weakly than the node's best one is almost never chosen: skip its logs.
_WEAK_TIE = 0.26
# Nodes are taken in batches of about so many links. Each pass over a batch is then free of branches that
# depend on the data, waits for memory at many places at once, and takes its logarithms in vectors.
_BATCH = 1024
# Columns of a table of groups.
FLOW, EXIT = range(2)


@kernel
def choose(
    block: CsrBlock,
    flow: np.ndarray,
    labels: np.ndarray,
    groups: np.ndarray,
    total_exit: float,
    awake: np.ndarray,
) -> np.ndarray:
    """For each of the rows that are `awake`, the neighbouring group that shortens the map equation most."""
    first, offsets, targets, weights = block
    chosen, longest = np.empty(len(awake), np.int32), 1
    for row in awake:
        longest = max(longest, offsets[row + 1] - offsets[row])
    capacity, room = _BATCH, _BATCH + longest + 1
    while capacity < 4 * longest:
        capacity *= 2
    # A hash table sized for the row stays in the cache; one slot per label would not.
    keys, sums, used = np.empty(capacity, np.int32), np.empty(capacity), np.empty(room, np.uint32)
    for k in range(capacity):
        keys[k], sums[k] = -1, 0.0
    found, candidates, ends = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int64)
    # What a move adds to each candidate's flow and exit flow, what it has, and the change of its codelength.
    more_flow, more_exit, flows, exits = np.empty(room), np.empty(room), np.empty(room), np.empty(room)
    changes = np.empty(room)
    # One move barely changes the total exit flow, so its term is taken as linear.
    slope, one, start = np.log(total_exit) + 1, np.uint64(1), 0
    while start < len(awake):
        stop, filled = start, np.uint64(0)
        while stop < len(awake) and filled < _BATCH:
            ahead = offsets[awake[min(stop + 8, len(awake) - 1)]]
            prefetch(targets, ahead)
            prefetch(weights, ahead)
            row = np.uint32(awake[stop])
            for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                found[filled] = targets[link]
                prefetch(labels, targets[link])
                filled += one
            found[filled] = first + row
            stop, filled = stop + 1, filled + one
        for k in range(filled):
            found[k] = labels[np.uint32(found[k])]

        taken = count = np.uint64(0)
        for index in range(start, stop):
            row = np.uint32(awake[index])
            own, own_flow = labels[first + row], flow[first + row]
            mask = np.uint32((_BATCH if offsets[row + 1] - offsets[row] <= _BATCH // 4 else capacity) - 1)
            own_slot = _slot_of(own, mask)
            keys[own_slot], distinct, outward, strongest = own, np.uint64(0), 0.0, 0.0
            for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                label = found[taken]
                slot = _slot_of(label, mask)
                # Positive only if another label has the slot.
                while keys[slot] ^ label > 0:
                    slot = np.uint32((slot + 1) & mask)
                used[distinct] = slot
                distinct += np.uint64(keys[slot] < 0)
                tie = sums[slot] + weights[link]
                keys[slot], sums[slot] = label, tie
                outward, strongest, taken = outward + weights[link], max(strongest, tie), taken + one
            # The first candidate is the node's own group, which it would leave.
            candidates[count], more_flow[count] = own, -own_flow
            more_exit[count] = 2 * sums[own_slot] - outward
            keys[own_slot], sums[own_slot], taken, count = -1, 0.0, taken + one, count + one
            for k in range(distinct):
                slot = used[k]
                candidates[count], more_flow[count] = keys[slot], own_flow
                more_exit[count] = outward - 2 * sums[slot]
                count += np.uint64(sums[slot] >= _WEAK_TIE * strongest)
                keys[slot], sums[slot] = -1, 0.0
            ends[index - start] = count

        for k in range(count):
            label = np.uint32(candidates[k])
            flows[k], exits[k] = groups[label, FLOW], groups[label, EXIT]
        for k in range(count):
            after = _codelength(flows[k] + more_flow[k], exits[k] + more_exit[k])
            changes[k] = after - _codelength(flows[k], exits[k]) + slope * more_exit[k]
        staying = np.uint64(0)
        for index in range(start, stop):
            best, least = np.int64(staying), 1e-9 * more_flow[staying] - changes[staying]
            for k in range(staying + one, np.uint64(ends[index - start])):
                best, least = np.int64(k) if changes[k] < least else best, min(changes[k], least)
            chosen[index], staying = candidates[best], np.uint64(ends[index - start])
        start = stop
    return chosen


@helper
def _slot_of(label: np.int32, mask: np.uint32) -> np.uint32:
    return np.uint32((np.int64(label) * 0x9E3779B1 >> 20) & mask)


@helper
def _codelength(flow: float, exit_flow: float) -> float:
    """A group's part of the map equation."""
    return plogp(flow + exit_flow) - 2 * plogp(exit_flow)


@kernel
def tally(labels: np.ndarray, flow: np.ndarray, exits: np.ndarray, groups: np.ndarray) -> None:
    """Add each node's flow and exit flow to its row of `groups`."""
    for node in range(len(labels)):
        prefetch(groups, labels[min(node + AHEAD, len(labels) - 1)])
        label = np.uint32(labels[node])
        groups[label, FLOW] += flow[node]
        groups[label, EXIT] += exits[node]


@kernel
def awake(first: int, exits: np.ndarray, salt: int, half: int) -> np.ndarray:
    """The int32 rows, of nodes from `first`, that are in this random half and have a neighbour elsewhere."""
    rows, count = np.empty(len(exits) + 1, np.int32), 0
    for row in range(len(exits)):
        coin = np.int64(mix_bits(np.uint64(first + row) ^ np.uint64(salt)) >> np.uint64(63))
        rows[count] = row
        count += (coin == half) & (exits[row] > 0)
    return rows[:count]


@kernel
def mark_neighbours(block: CsrBlock, rows: np.ndarray, marks: np.ndarray) -> None:
    """Mark the nodes of the `rows`, and their neighbours."""
    first, offsets, targets, _ = block
    for row in rows:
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
