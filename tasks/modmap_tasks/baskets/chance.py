"""Whether two items share more baskets than chance gives them, allowing for the sizes of the baskets.

Baskets are put in classes by size, and each item's number of baskets in each class is taken as given, as in
the test of Mantel and Haenszel (1959). So nothing is assumed about how an item's sales grow with a basket.
"""

import math
from typing import NamedTuple

import numpy as np

from modmap_tasks.simd.jit import helper

# The ranks that p-values need are counted in levels: 1,024 for each doubling, as the bits of a float give.
_SHIFT, _FIRST = 42, 1023 << 10
LEVELS = 48 << 10


class Test(NamedTuple):
    """For all baskets and for each half: the classes, and the false discovery rate's bar.

    `baskets` and `crowding` have a column for each class. Crowding is how much more often two rare items meet
    there than independent ones would: less as one takes the other's place, and more as sizes differ.
    A p-value times `scales` is the rank that it needs, and a pair passes if its level is at most `bars`.
    """

    baskets: np.ndarray
    crowding: np.ndarray
    scales: np.ndarray
    bars: np.ndarray


def size_classes(sizes: np.ndarray) -> np.ndarray:
    """Two classes for each doubling. A basket of one item holds no pair, and is in none.

    >>> size_classes(np.arange(1, 13)).tolist()
    [-2, 0, 1, 2, 2, 3, 3, 4, 4, 4, 4, 5]
    """
    return np.asarray(np.frexp(np.square(sizes, dtype=np.float64))[1] - 3)


def ranks_of_levels() -> np.ndarray:
    return ((np.arange(LEVELS, dtype=np.int64) + _FIRST) << _SHIFT).view(np.float64)


@helper
def level_of(test: Test, profiles: np.ndarray, sample: int, one: int, other: int, both: int) -> int:
    """The lowest level whose rank is enough for this pair."""
    rank = max(p_value(test, profiles, sample, one, other, both) * test.scales[sample], 1.0)
    return min(int((np.float64(rank).view(np.int64) - 1) >> _SHIFT) + 1 - _FIRST, LEVELS - 1)


@helper
def p_value(test: Test, profiles: np.ndarray, sample: int, one: int, other: int, both: int) -> float:
    """The chance of `both` or more shared baskets, or a little above it.

    `profiles` has each item's baskets by half and class. Sample 0 is all baskets, and 1 and 2 are the halves.
    """
    first, second = np.int64(sample != 2), np.int64(sample != 1)
    mean, most = 0.0, 0
    for size in range(profiles.shape[2]):
        a = first * profiles[one, 0, size] + second * profiles[one, 1, size]
        b = first * profiles[other, 0, size] + second * profiles[other, 1, size]
        if a and b:
            baskets = test.baskets[sample, size]
            # Size matters less to an item that most baskets hold (Hájek 1964).
            freedom = (baskets - a) * (baskets - b) / (baskets * baskets)
            mean += a * b / baskets * (1 + (test.crowding[sample, size] - 1) * freedom)
            most += min(a, b)
    # The count is a sum of at most `most` trials. From one above its mean on, its tail is longest if they
    # are all alike (Hoeffding 1956). Below that, only Markov's bound holds.
    return _binomial_tail(both, most, mean / most) if both >= mean + 1 else min(mean / both, 1.0)


@helper
def _binomial_tail(least: int, trials: int, chance: float) -> float:
    """For a `least` above the mean, where each term is smaller than the last."""
    ways = math.lgamma(trials + 1.0) - math.lgamma(least + 1.0) - math.lgamma(trials - least + 1.0)
    total, term, odds = 1.0, 1.0, chance / (1 - chance)
    for count in range(least, trials):
        term *= (trials - count) / (count + 1) * odds
        total += term
        if term < 1e-9 * total:
            break
    return total * math.exp(ways + least * math.log(chance) + (trials - least) * math.log1p(-chance))
