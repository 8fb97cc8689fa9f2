"""Kernels that sort, merge and summarise the rows of a sparse matrix."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.hashing import mix_bits
from modmap_tasks.simd.jit import kernel

Arrays = tuple[np.ndarray, np.ndarray, np.ndarray]


@kernel
def partition_entries(
    sources: np.ndarray, targets: np.ndarray, weights: np.ndarray, bounds: np.ndarray
) -> Arrays:
    """Group entries by the block that holds their source: sort keys, weights and part offsets."""
    blocks = len(bounds) - 1
    owners = np.empty(len(sources), np.uint32)
    cuts = np.empty(blocks + 2, np.int64)
    for block in range(blocks + 2):
        cuts[block] = 0
    for i in range(len(sources)):
        owner, span = 0, blocks
        while span > 1:
            half = span >> 1
            owner += half * (bounds[np.uint32(owner + half)] <= sources[i])
            span -= half
        owners[i] = owner
        cuts[np.uint32(owner + 2)] += 1
    for block in range(2, blocks + 2):
        cuts[block] += cuts[block - 1]
    keys, shuffled = np.empty(len(sources), np.int64), np.empty(len(weights), np.float64)
    for i in range(len(sources)):
        position = np.uint64(cuts[owners[i] + 1])
        cuts[owners[i] + 1] += 1
        keys[position] = np.int64(sources[i]) << 32 | targets[i]
        if len(weights):
            shuffled[position] = weights[i]
    return keys, shuffled, cuts[:-1]


@kernel
def compress(keys: np.ndarray, weights: np.ndarray, first: int, stop: int) -> Arrays:
    """Row offsets, targets and summed weights of sorted keys. No weights means 1 for each."""
    distinct = 0
    for i in range(len(keys)):
        distinct += i == 0 or keys[i] != keys[i - 1]
    offsets = np.empty(stop - first + 1, np.int64)
    targets, sums = np.empty(distinct, np.int32), np.empty(distinct, np.float64)
    count = row = 0
    for i in range(len(keys)):
        weight = weights[i] if len(weights) else 1.0
        if i and keys[i] == keys[i - 1]:
            sums[count - 1] += weight
            continue
        while row <= (keys[i] >> 32) - first:
            offsets[row] = count
            row += 1
        targets[count], sums[count] = keys[i] & 0xFFFFFFFF, weight
        count += 1
    for rest in range(row, len(offsets)):
        offsets[rest] = count
    return offsets, targets, sums


@kernel
def relabel(
    block: CsrBlock,
    labels: np.ndarray,
    label_count: int,
) -> Arrays:
    """The entries between different labels. With a `label_count`, those of a run of one label are merged."""
    first, offsets, targets, weights = block
    sources, ends = np.empty(len(targets), np.int32), np.empty(len(targets), np.int32)
    sums = np.empty(len(targets), np.float64)
    slots = np.empty(label_count, np.int64)
    for label in range(len(slots)):
        slots[label] = -1
    count, start, own = 0, 0, -1
    for row in range(len(offsets) - 1):
        if labels[first + row] != own:
            own, start = labels[first + row], count
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            target = np.uint32(targets[link])
            label, weight = labels[target], weights[link]
            if label == own:
                continue
            if len(slots):
                if slots[label] >= start:
                    sums[slots[label]] += weight
                    continue
                slots[label] = count
            sources[count], ends[count], sums[count] = own, label, weight
            count += 1
    return sources[:count], ends[:count], sums[:count]


@kernel
def describe(
    block: CsrBlock,
) -> tuple[np.ndarray, np.uint64]:
    """Each row's total weight, and the wrapping sum of a hash of every entry."""
    first, offsets, targets, weights = block
    strength = np.empty(len(offsets) - 1, np.float64)
    checksum = np.uint64(0)
    for row in range(len(strength)):
        total = 0.0
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            total += weights[link]
            ends = np.uint64((first + row) << 32 | targets[link])
            checksum += mix_bits(mix_bits(ends) ^ np.float64(weights[link]).view(np.uint64))
        strength[row] = total
    return strength, checksum
