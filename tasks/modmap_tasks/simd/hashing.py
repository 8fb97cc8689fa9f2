"""Hashing inside kernels."""

import numpy as np

from modmap_tasks.simd.jit import helper


@helper
def mix_bits(bits: np.uint64) -> np.uint64:
    """A 64-bit hash."""
    bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0xD6E8FEB86659FD93)
    return bits ^ (bits >> np.uint64(32))


@helper
def link_coin(one: int, other: int, salt: int) -> float:
    """A uniform draw from [0, 1) for a link, which is the same from either end."""
    ends = np.uint64(np.int64(min(one, other)) << 32 | np.int64(max(one, other)))
    return float(mix_bits(mix_bits(ends) ^ np.uint64(salt)) >> np.uint64(11)) * 2.0**-53
