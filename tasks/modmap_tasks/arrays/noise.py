"""Random numbers that follow from a node's number, so that any worker draws the same for it."""

import numpy as np

from modmap_tasks.simd.hashing import mix_bits
from modmap_tasks.simd.jit import kernel


def normal(numbers: np.ndarray, salt: int, width: int) -> np.ndarray:
    """(n, width) float32 draws from the standard normal distribution."""
    return _normal(numbers, salt, width)


@kernel
def _normal(numbers: np.ndarray, salt: int, width: int) -> np.ndarray:
    """By the method of Box and Muller, which makes two draws of one hash."""
    draws, scale = np.empty((len(numbers), width), np.float32), np.float32(2.0**-24)
    for row in range(len(numbers)):
        own = mix_bits(np.uint64(numbers[row]) ^ np.uint64(salt))
        for column in range(0, width, 2):
            bits = mix_bits(own + np.uint64(column))
            uniform = np.float32((bits >> np.uint64(40)) + np.uint64(1)) * scale
            radius = np.sqrt(np.float32(-2) * np.log(uniform))
            angle = np.float32(2 * np.pi) * np.float32(bits & np.uint64(0xFFFFFF)) * scale
            draws[row, column] = radius * np.cos(angle)
            if column + 1 < width:
                draws[row, column + 1] = radius * np.sin(angle)
    return draws
