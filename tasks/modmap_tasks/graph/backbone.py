"""A block's share of the backbone: each node's best links keep their weight, and the others fade."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel


@kernel
def thresholds(block: CsrBlock, overlaps: np.ndarray, count: int) -> np.ndarray:
    """For each row, the `count`-th best product of weight and overlap; 0 for a shorter row."""
    _, offsets, _, weights = block
    least, best = np.empty(len(offsets) - 1), np.empty(count + 1)
    for row in range(len(least)):
        best[:] = 0
        for link in range(offsets[row], offsets[row + 1]):
            score, place = weights[link] * overlaps[link], count
            while place and best[place - 1] < score:
                best[place] = best[place - 1]
                place -= 1
            best[place] = score
        least[row], tied = best[count - 1], 0
        for link in range(offsets[row], offsets[row + 1]):
            tied += weights[link] * overlaps[link] == least[row]
        # A crowd of equals would drown the few links that stand out.
        if tied > count and best[0] > least[row]:
            least[row] = np.nextafter(least[row], np.inf)
    return least


@kernel
def faded(block: CsrBlock, overlaps: np.ndarray, least: np.ndarray, faint: np.ndarray) -> CsrBlock:
    """Each end keeps its half of a link that reaches its threshold in `least`, and else its `faint` share.

    Links that tie all stay, so a network without structure is given none.
    """
    first, offsets, targets, weights = block
    kept = np.empty(len(targets))
    for row in range(len(offsets) - 1):
        for link in range(offsets[row], offsets[row + 1]):
            score, own, other = weights[link] * overlaps[link], first + row, targets[link]
            halves = (1 if score >= least[own] else faint[own]) + (
                1 if score >= least[other] else faint[other]
            )
            kept[link] = max(weights[link] * halves / 2, 5e-324)
    return CsrBlock(first, offsets, targets, kept)


def as_overlaps(sums: np.ndarray, rounds: int) -> np.ndarray:
    """Sums of products of unit vectors as positive float32 numbers, which a weight can multiply."""
    return np.exp(sums * np.float32(1 / rounds))
