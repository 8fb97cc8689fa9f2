"""The bar that a pair must pass under `--significance`, by the procedure of Benjamini and Hochberg (1995)."""

import numpy as np

from modmap_tasks.baskets.chance import Test, ranks_of_levels


def with_whole(halves: np.ndarray) -> np.ndarray:
    """A row for each half becomes one for each sample."""
    return np.stack([halves.sum(axis=0), *halves])


def planned_test(classes: np.ndarray, chances: np.ndarray, rate: float) -> Test:
    """A test that nothing passes yet. `classes` has the baskets, lines and ordered pairs by half and class.

    Every pair of items that were sold is a hypothesis, whether or not the two ever met.
    """
    baskets, lines, pairs = with_whole(classes).astype(np.float64).transpose(1, 0, 2).copy()
    sold = np.count_nonzero(chances, axis=1).astype(np.float64)
    crowding = baskets * pairs / np.maximum(lines, 1) ** 2
    return Test(baskets, crowding, sold * (sold - 1) / 2 / rate, np.full(len(sold), -1))


def with_bars(test: Test, levels: np.ndarray) -> tuple[Test, int]:
    """From the number of pairs at each level of each sample. Also returns how many pass in all baskets."""
    reached = np.cumsum(levels, axis=1)
    bars = np.where(reached >= ranks_of_levels(), np.arange(levels.shape[1]), -1).max(axis=1)
    return test._replace(bars=bars), int(levels[0, : bars[0] + 1].sum())
