"""The logarithm that runs in vectors, against NumPy's."""

import numba
import numpy as np

from modmap_tasks.simd.logarithm import plogp


@numba.njit
def each(values):
    return np.array([plogp(value) for value in values])


def test_it_is_as_close_as_it_says_at_any_size():
    rng = np.random.default_rng(0)
    values = np.concatenate(
        [10 ** rng.uniform(-300, 300, 10_000), rng.uniform(0.5, 2, 10_000), [1, 0.5**0.5]]
    )
    # The second term is the rounding of the product itself.
    assert (abs(each(values) / values - np.log(values)) <= 1e-12 + 4e-16 * abs(np.log(values))).all()


def test_nothing_and_what_rounding_left_of_it_count_as_nothing():
    assert each(np.array([0.0, -0.0, -1e-17, -3.0])).tolist() == [0, 0, 0, 0]
