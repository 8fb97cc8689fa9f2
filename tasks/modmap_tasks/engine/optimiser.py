"""One step of gradient descent, and the sums that describe its outcome."""

from typing import NamedTuple

import numpy as np

from modmap_tasks.simd.hashing import mix_bits
from modmap_tasks.simd.jit import kernel

# Columns of a module's sums, after the mass-weighted x, y and z.
SUM_CHARGE, SUM_MASS, SUM_SQUARES, SUM_NORM = 3, 4, 5, 6
# Columns of a component's frame, after the x, y and z of its centre. HOME starts another x, y, z.
HOME, ZOOM, WALL = 3, 6, 7


class Nodes(NamedTuple):
    """A chunk's nodes, which are numbered from `first`."""

    first: int
    # (n, 4) and (n, 6) float32, as in `State`.
    points: np.ndarray
    motion: np.ndarray
    # (n,) int32 and (n,) bool.
    components: np.ndarray
    pinned: np.ndarray


class Rule(NamedTuple):
    """The part of a `Step` that moves the nodes."""

    learning_rate: float
    momentum: float
    max_step: float
    jitter: float


@kernel
def move(
    nodes: Nodes, field: np.ndarray, stiffness: np.ndarray, frames: np.ndarray, rule: Rule
) -> tuple[np.ndarray, np.ndarray]:
    """The points and motion after a step with momentum and gains, each component recentred and rescaled.

    `field` is (n, 4), `stiffness` (n,) and `frames` (components, 8), all float32. A node's learning rate
    is divided by its stiffness, so that one rate suits a hub, a leaf and a node far from its neighbours.
    Each node is also moved by up to the jitter, in a direction that its number decides.
    """
    first, points, motion, components, pinned = nodes
    moved, new_motion = np.empty((len(points), 4), np.float32), np.empty((len(points), 6), np.float32)
    inertia, cap = np.float32(rule.momentum), np.float32(rule.max_step)
    for row in range(len(points)):
        pace = np.float32(rule.learning_rate) / max(stiffness[row], np.float32(1e-12))
        length = np.float32(0)
        for axis in range(3):
            force, speed, gain = field[row, axis], motion[row, axis], motion[row, 3 + axis]
            gain = (
                gain + np.float32(0.2) if force * speed > 0 else max(gain * np.float32(0.8), np.float32(0.01))
            )
            speed = inertia * speed + pace * gain * force
            # A speed that decays for ever would end as a slow denormal.
            new_motion[row, axis] = speed if abs(speed) > np.float32(1e-12) else np.float32(0)
            new_motion[row, 3 + axis] = gain
            length += speed * speed
        brake = min(np.float32(1), cap / np.sqrt(length))
        frame = np.uint32(components[row])
        reach = np.float32(0)
        bits = mix_bits(np.uint64(first + row))
        for axis in range(3):
            new_motion[row, axis] *= brake
            offset = (points[row, axis] + new_motion[row, axis] - frames[frame, axis]) * frames[frame, ZOOM]
            if axis < 2:
                offset += np.float32(rule.jitter / 2**15) * np.float32(np.int16(bits >> np.uint64(16 * axis)))
            moved[row, axis] = offset
            reach += offset * offset
        wall = frames[frame, WALL]
        squeeze = (
            np.float32(0.8) + np.float32(0.2) * wall / np.sqrt(reach)
            if reach > wall * wall
            else np.float32(1)
        )
        for axis in range(3):
            moved[row, axis] = (
                points[row, axis] if pinned[row] else frames[frame, HOME + axis] + moved[row, axis] * squeeze
            )
        moved[row, 3] = np.float32(1) / max(field[row, 3], np.float32(1e-12))
    return moved, new_motion


@kernel
def summarise(points: np.ndarray, mass: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Mass-weighted sums over each module's (n, 4) float32 `points`, as (modules, 7) float64.

    A module is never split, so chunks cannot alter them.
    """
    sums = np.empty((len(offsets) - 1, 7), np.float64)
    for module in range(len(sums)):
        x = y = z = charge = total = squares = norm = 0.0
        for row in range(np.uint64(offsets[module]), np.uint64(offsets[module + 1])):
            m = np.float64(mass[row])
            px, py, pz = np.float64(points[row, 0]), np.float64(points[row, 1]), np.float64(points[row, 2])
            x, y, z, total = x + m * px, y + m * py, z + m * pz, total + m
            squares += m * (px * px + py * py + pz * pz)
            charge, norm = charge + m * points[row, 3], norm + mass[row] / points[row, 3]
        sums[module, 0], sums[module, 1], sums[module, 2], sums[module, SUM_CHARGE] = x, y, z, charge
        sums[module, SUM_MASS], sums[module, SUM_SQUARES], sums[module, SUM_NORM] = total, squares, norm
    return sums
