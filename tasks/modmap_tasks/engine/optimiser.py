"""One step of gradient descent, and the sums that describe its outcome."""

from typing import NamedTuple

import numpy as np

from modmap_tasks.simd.hashing import mix_bits
from modmap_tasks.simd.jit import helper, kernel

# Columns of a run's sums, after the mass-weighted x, y and z.
SUM_CHARGE, SUM_MASS, SUM_SQUARES, SUM_NORM = 3, 4, 5, 6
# Columns of a component's frame, after the x, y and z of its centre. TARGET starts another x, y, z.
TARGET, ZOOM, WALL = 3, 6, 7
# How freely a node moves: as far as the forces say, by short steps, or not at all.
FREE, HELD, PINNED = range(3)


class Nodes(NamedTuple):
    """A chunk's nodes, which are numbered from `first`."""

    first: int
    # (n, 4) and (n, 2 dims) float32, as in `State`.
    points: np.ndarray
    motion: np.ndarray
    # (n,) int32, and (n,) uint8: FREE, HELD or PINNED.
    components: np.ndarray
    mobility: np.ndarray


class Rule(NamedTuple):
    """The part of a `Step` that moves the nodes."""

    learning_rate: float
    momentum: float
    max_step: float
    max_held_step: float
    jitter: float


@kernel
def move(
    nodes: Nodes, field: np.ndarray, stiffness: np.ndarray, frames: np.ndarray, rule: Rule, is_3d: bool | None
) -> None:
    """Take a step with momentum and gains, in place, and recentre and rescale each component.

    `field` is (n, 4), `stiffness` (n,) and `frames` (components, 8), all float32. `is_3d` is None in 2D. A
    node's learning rate is divided by its stiffness, so that one rate suits a hub, a leaf and a node far from
    its neighbours. Each free node is also moved by up to the jitter, in a direction that its number decides.
    """
    first, points, motion, components, mobility = nodes
    rate, inertia, cap = np.float32(rule.learning_rate), np.float32(rule.momentum), np.float32(rule.max_step)
    jitter, zero, one = np.float32(rule.jitter / 2**15), np.float32(0), np.float32(1)
    held_cap, gains = min(cap, np.float32(rule.max_held_step)), 2 if is_3d is None else 3
    for row in range(len(points)):
        pace = rate / max(stiffness[row], np.float32(1e-12))
        vx, motion[row, gains] = _accelerated(
            motion[row, 0], motion[row, gains], field[row, 0], pace, inertia
        )
        vy, motion[row, gains + 1] = _accelerated(
            motion[row, 1], motion[row, gains + 1], field[row, 1], pace, inertia
        )
        vz = z = zero
        if is_3d is not None:
            vz, motion[row, 5] = _accelerated(motion[row, 2], motion[row, 5], field[row, 2], pace, inertia)
        brake = min(one, (held_cap if mobility[row] else cap) / np.sqrt(vx * vx + vy * vy + vz * vz))
        vx, vy, vz = vx * brake, vy * brake, vz * brake
        motion[row, 0], motion[row, 1] = vx, vy
        if is_3d is not None:
            motion[row, 2] = vz
        frame, bits = np.uint32(components[row]), mix_bits(np.uint64(first + row))
        zoom, wall = frames[frame, ZOOM], frames[frame, WALL]
        shake = zero if mobility[row] else jitter
        x = (points[row, 0] + vx - frames[frame, 0]) * zoom + shake * np.float32(np.int16(bits))
        y = (points[row, 1] + vy - frames[frame, 1]) * zoom + shake * np.float32(
            np.int16(bits >> np.uint64(16))
        )
        if is_3d is not None:
            z = (points[row, 2] + vz - frames[frame, 2]) * zoom
        if x * x + y * y + z * z > wall * wall:
            squeeze = np.float32(0.8) + np.float32(0.2) * wall / np.sqrt(x * x + y * y + z * z)
            x, y, z = x * squeeze, y * squeeze, z * squeeze
        if mobility[row] != PINNED:
            points[row, 0], points[row, 1] = frames[frame, TARGET] + x, frames[frame, TARGET + 1] + y
            points[row, 2] = frames[frame, TARGET + 2] + z
        points[row, 3] = one / max(field[row, 3], np.float32(1e-12))


@helper
def _accelerated(
    speed: np.float32, gain: np.float32, force: np.float32, pace: np.float32, inertia: np.float32
) -> tuple[np.float32, np.float32]:
    """The speed and gain along one axis. It has no branch, since none could be predicted."""
    agrees = np.float32(force * speed > 0)
    gain = max(
        gain * (np.float32(0.8) + np.float32(0.2) * agrees) + np.float32(0.2) * agrees, np.float32(0.01)
    )
    speed = inertia * speed + pace * gain * force
    # A speed that decays for ever would end as a slow denormal.
    return speed * np.float32(abs(speed) > np.float32(1e-12)), gain


@kernel
def summarise(
    points: np.ndarray, mass: np.ndarray, segments: np.ndarray, runs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of the (n, 4) float32 `points`: each segment's float32 mean, and each run's seven float64 sums.

    Both are weighted by the float32 `mass`. `segments` are offsets of points, and `runs` offsets of segments.
    """
    centroids, sums = np.empty((len(segments) - 1, 4), np.float32), np.zeros((len(runs) - 1, 7))
    for run in range(len(sums)):
        for segment in range(runs[run], runs[run + 1]):
            x = y = z = charge = total = squares = norm = 0.0
            for row in range(np.uint64(segments[segment]), np.uint64(segments[segment + 1])):
                m = np.float64(mass[row])
                px, py, pz = (
                    np.float64(points[row, 0]),
                    np.float64(points[row, 1]),
                    np.float64(points[row, 2]),
                )
                x, y, z, total = x + m * px, y + m * py, z + m * pz, total + m
                squares += m * (px * px + py * py + pz * pz)
                charge, norm = charge + m * points[row, 3], norm + mass[row] / points[row, 3]
            for column, value in enumerate((x, y, z, charge)):
                centroids[segment, column] = value / total
            for column, value in enumerate((x, y, z, charge, total, squares, norm)):
                sums[run, column] += value
    return centroids, sums
