"""Forces that follow links. Each adds to `field`: half the downhill gradient, then Z."""

import numpy as np

from modmap_tasks.kernels.jit import helper, kernel
from modmap_tasks.kernels.prefetch import AHEAD, prefetch


@kernel
def attract(
    points: np.ndarray,
    known: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    components: np.ndarray,
    least_springs: np.ndarray,
    field: np.ndarray,
    stiffness: np.ndarray,
) -> None:
    """Pull each node towards its neighbours in `known`, and set its total spring constant.

    A link's spring weakens with its length, down to its component's share in `least_springs`.
    """
    one = np.float32(1)
    last = np.uint64(len(targets) - 1)
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        fx = fy = fz = total = np.float32(0)
        most_slack = one / least_springs[np.uint32(components[row])]
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(known, targets[min(link + np.uint64(AHEAD), last)])
            other = np.uint32(targets[link])
            dx, dy, dz = known[other, 0] - x, known[other, 1] - y, known[other, 2] - z
            spring = weights[link] / min(one + dx * dx + dy * dy + dz * dz, most_slack)
            fx, fy, fz, total = fx + spring * dx, fy + spring * dy, fz + spring * dz, total + spring
        field[row, 0] += fx
        field[row, 1] += fy
        field[row, 2] += fz
        stiffness[row] = total


@kernel
def stretch(
    points: np.ndarray,
    known: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    power: int,
    core: float,
    field: np.ndarray,
    stiffness: np.ndarray,
) -> None:
    """Pull by links whose energy is w·d^power/power, for a power of 1, 2 or 3; d² includes `core`².

    Adds to `stiffness`, and puts each node's sum of w·d^power in place of its Z.
    """
    floor = np.float32(core * core)
    last = np.uint64(len(targets) - 1)
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        fx = fy = fz = total = tension = np.float32(0)
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(known, targets[min(link + np.uint64(AHEAD), last)])
            other = np.uint32(targets[link])
            dx, dy, dz = known[other, 0] - x, known[other, 1] - y, known[other, 2] - z
            square = floor + dx * dx + dy * dy + dz * dz
            spring = weights[link]
            if power != 2:
                spring = spring * np.sqrt(square) if power == 3 else spring / np.sqrt(square)
            fx, fy, fz, total = fx + spring * dx, fy + spring * dy, fz + spring * dz, total + spring
            tension += spring * square
        field[row, 0] += fx
        field[row, 1] += fy
        field[row, 2] += fz
        field[row, 3] = tension
        stiffness[row] += total


@kernel
def link_loss(
    points: np.ndarray,
    known: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    losses: np.ndarray,
) -> None:
    """Add each node's half of its links' terms of the loss."""
    for row in range(len(points)):
        total = 0.0
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            other = np.uint32(targets[link])
            dx, dy = known[other, 0] - points[row, 0], known[other, 1] - points[row, 1]
            dz = known[other, 2] - points[row, 2]
            total += weights[link] * np.log(np.float32(1) + dx * dx + dy * dy + dz * dz)
        losses[row] += total / 2


@helper
def _push(
    dx: np.float32, dy: np.float32, dz: np.float32, mass: np.float32, charge: np.float32
) -> tuple[np.float32, ...]:
    s = np.float32(1) / (np.float32(1) + dx * dx + dy * dy + dz * dz)
    push = charge * s * s
    return push * dx, push * dy, push * dz, mass * s


@kernel
def reduce_centroids(
    points: np.ndarray,
    known: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    modules: np.ndarray,
    centroids: np.ndarray,
    sizes: np.ndarray,
    uniform: bool,
    mend_norm: bool,
    field: np.ndarray,
) -> None:
    """Take a node's neighbours in other modules out of their centroids, and count them exactly.

    The links given are those that leave a module, with `modules` naming their far ends.
    """
    zero, one = np.float32(0), np.float32(1)
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        own = one if uniform else points[row, 3]
        fx = fy = fz = norm = zero
        link, end = offsets[row], offsets[row + 1]
        while link < end:
            module = np.uint32(modules[link])
            size, charge = sizes[module], one if uniform else centroids[module, 3]
            cx, cy, cz = x - centroids[module, 0], y - centroids[module, 1], z - centroids[module, 2]
            px, py, pz, s = _push(cx, cy, cz, size, size * (own + charge))
            fx, fy, fz, norm = fx - px, fy - py, fz - pz, norm - s
            sx = sy = sz = zero
            charge *= size
            while link < end and modules[link] == module:
                prefetch(known, targets[min(link + AHEAD, len(targets) - 1)])
                other = np.uint32(targets[link])
                theirs = one if uniform else known[other, 3]
                dx, dy, dz = x - known[other, 0], y - known[other, 1], z - known[other, 2]
                px, py, pz, s = _push(dx, dy, dz, one, own + theirs)
                fx, fy, fz, norm = fx + px, fy + py, fz + pz, norm + s
                sx, sy, sz = sx + (cx - dx), sy + (cy - dy), sz + (cz - dz)
                size, charge = size - one, charge - theirs
                link += 1
            if size > 0:
                share = one / size
                px, py, pz, s = _push(
                    cx + sx * share, cy + sy * share, cz + sz * share, size, size * own + charge
                )
                fx, fy, fz, norm = fx + px, fy + py, fz + pz, norm + s
        field[row, 0] += fx
        field[row, 1] += fy
        field[row, 2] += fz
        if mend_norm:
            # A centroid that was grouped with others added less than is taken back here.
            field[row, 3] += max(norm, np.float32(-0.75) * field[row, 3])


@kernel
def scale_repulsion(components: np.ndarray, charges: np.ndarray, field: np.ndarray) -> None:
    """Multiply each node's force by the charge of its component."""
    for row in range(len(field)):
        for axis in range(3):
            field[row, axis] *= charges[components[row]]
