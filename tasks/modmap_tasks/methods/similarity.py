"""Neighbourhoods in Hellinger space: each node's width, and its most similar nodes."""

import numpy as np

from modmap_tasks.methods.retrieval import LOG_NORM, NEAREST, ROOTS, SHARPNESS, WIDEST
from modmap_tasks.simd.jit import helper, kernel

# Nodes with one profile would narrow a neighbourhood without end.
SHARPEST = 2500.0
_BINS = 1024


@helper
def _calibrate(counts: np.ndarray, excess: np.ndarray, bins: int, entropy: float) -> tuple[float, float]:
    """The β that gives this entropy to a histogram of squared distances, and its sum of exp(−β·excess)."""
    low, high = np.log(WIDEST), np.log(SHARPEST)
    beta = total = 1.0
    for _ in range(14):
        beta = np.exp((low + high) / 2)
        total = moment = 0.0
        for index in range(bins):
            exponent = beta * excess[index]
            if exponent > 25:
                break
            weight = counts[index] * np.exp(-exponent)
            total, moment = total + weight, moment + weight * exponent
        if np.log(total) + moment / total > entropy:
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    return beta, total


@kernel
def neighbourhoods(
    profiles: np.ndarray,
    spans: np.ndarray,
    selves: np.ndarray,
    candidates: np.ndarray,
    perplexity: float,
    found: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Complete each profile against its span of `candidates`, whose columns are roots of probabilities.

    `selves` names the candidate that is the node itself, or -1. `found` gets the most similar
    candidates, the nearest first, and `shares` their p; both keep their content past the last one.
    """
    dots = np.empty(candidates.shape[1], np.float32)
    bin_of = np.empty(candidates.shape[1], np.uint16)
    counts, excess = np.empty(_BINS, np.int64), np.empty(_BINS, np.float64)
    for row in range(len(profiles)):
        start, size = np.uint64(spans[row, 0]), spans[row, 1] - spans[row, 0]
        own = selves[row] - spans[row, 0]
        others = size - (selves[row] >= 0)
        profiles[row, SHARPNESS] = WIDEST
        if others == 0:
            continue
        for j in range(np.uint64(size)):
            dots[j] = 0
        for topic in range(len(candidates)):
            root = profiles[row, ROOTS + topic]
            for j in range(np.uint64(size)):
                dots[j] += root * candidates[topic, start + j]
        for j in range(np.uint64(size)):
            dots[j] = max(np.float32(2) - np.float32(2) * dots[j], np.float32(0))
            bin_of[j] = np.uint16(np.sqrt(dots[j]) * np.float32((_BINS - 1) / 1.42))
        for index in range(_BINS):
            counts[index], excess[index] = 0, 0.0
        best, nearest = -1, np.float32(3)
        for j in range(size):
            if j != own:
                counts[bin_of[j]] += 1
                excess[bin_of[j]] += dots[j]
                if dots[j] < nearest:
                    best, nearest = j, dots[j]

        # The bins below `cut` are kept whole, and that one in part.
        room, cut, bins = found.shape[1] - 1, _BINS, 0
        for index in range(_BINS):
            count = counts[index]
            if count:
                beside_best = count - (index == bin_of[best])
                if cut == _BINS and beside_best > room:
                    cut = index
                elif cut == _BINS:
                    room -= beside_best
                counts[bins], excess[bins] = count, excess[index] / count - nearest
                bins += 1
        beta, total = _calibrate(counts, excess, bins, np.log(max(min(perplexity, others / 2), 1)))
        profiles[row, SHARPNESS], profiles[row, NEAREST] = beta, nearest
        profiles[row, LOG_NORM] = np.log(total) - beta * nearest
        found[row, 0], shares[row, 0] = spans[row, 0] + best, 1 / total
        kept = 1
        for step in range(size):
            # Going round from the node itself spreads the choice among equals.
            j = step + max(own, 0)
            j -= size * (j >= size)
            if bin_of[j] <= cut and j != own and j != best and (bin_of[j] < cut or room > 0):
                room -= bin_of[j] == cut
                found[row, kept] = spans[row, 0] + j
                shares[row, kept] = np.exp(-beta * (dots[j] - nearest)) / total
                kept += 1
