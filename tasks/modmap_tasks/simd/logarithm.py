"""A logarithm in plain arithmetic. Unlike a call of the C library, a loop over it runs in vectors."""

import numpy as np

from modmap_tasks.simd.jit import helper

_ONE, _ROOT_OF_HALF, _SHIFTER = np.array([1, 0.5**0.5, 2**52]).view(np.uint64)
_FRACTION_BITS, _FRACTION = np.uint64(52), np.uint64(2**52 - 1)


@helper
def plogp(p: float) -> float:
    """p·ln(p) to within p·1e-12, and 0 where p is not positive."""
    p = max(p, 0.0)
    # p = 2^power · rest, with the rest between √½ and √2.
    bits = np.float64(p).view(np.uint64) + (_ONE - _ROOT_OF_HALF)
    power = np.uint64(bits >> _FRACTION_BITS | _SHIFTER).view(np.float64) - (2.0**52 + 1023)
    rest = np.uint64((bits & _FRACTION) + _ROOT_OF_HALF).view(np.float64)
    # ln(rest) = 2·artanh(s), whose series has the odd powers of s.
    s = (rest - 1) / (rest + 1)
    s2 = s * s
    s4 = s2 * s2
    series = (2 + s2 * (2 / 3)) + s4 * ((2 / 5 + s2 * (2 / 7)) + s4 * (2 / 9 + s2 * (2 / 11) + s4 * (2 / 13)))
    return float(p * (power * np.log(2.0) + s * series))
