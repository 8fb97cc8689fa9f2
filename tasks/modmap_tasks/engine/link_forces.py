"""Forces that follow links.

In every kernel, `points` (x, y, z, 1/Z) and `field` (half the downhill gradient, then Z) are (n, 4) float32
for the chunk's nodes, and `visible` is the same for all nodes that the links lead to.
"""

from typing import NamedTuple

import numpy as np

from modmap_tasks.engine.chunk import Links
from modmap_tasks.simd.jit import helper, kernel
from modmap_tasks.simd.lanes import WIDTH, fma, leading, load_from, splat, total
from modmap_tasks.simd.prefetch import AHEAD, prefetch

# The links whose ends `attract` fetches at once.
_BATCH = 128


class Terms(NamedTuple):
    """What the nodes of each segment share in their forces. All but the offsets are float32."""

    # (segments + 1,) int64.
    offsets: np.ndarray
    # (segments,): the factor of the repulsion, and the constant of a linear spring on each link.
    repulsion: np.ndarray
    least_springs: np.ndarray
    # (segments, 4): a force on every node, and the constant of the spring that gives it.
    pulls: np.ndarray
    # The most of that force on a node, over the root of its links' springs. That root is about their force.
    pull_limit: float = np.inf


@kernel
def attract(
    points: np.ndarray, visible: np.ndarray, links: Links, terms: Terms, field: np.ndarray, is_3d: bool | None
) -> np.ndarray:
    """Scale the repulsion in `field`, pull each node towards its neighbours, and return its stiffness.

    A link has a spring that weakens with its length, and beside it the linear one of the `terms`.
    `is_3d` is None in 2D.
    """
    (offsets, targets, weights), (segments, repulsion, least_springs, pulls, pull_limit) = links, terms
    stiffness = np.empty(len(points), np.float32)
    # Neighbours are fetched a batch at a time, and the next batch is on its way meanwhile.
    xs, ys, zs = np.zeros(_BATCH, np.float32), np.zeros(_BATCH, np.float32), np.zeros(_BATCH, np.float32)
    ws, one, links_end, fetched = (
        np.zeros(_BATCH, np.float32),
        np.float32(1),
        np.uint64(len(targets)),
        -_BATCH,
    )
    for segment in range(len(repulsion)):
        charge, least = repulsion[segment], least_springs[segment]
        px, py, pz, firmness = pulls[segment, 0], pulls[segment, 1], pulls[segment, 2], pulls[segment, 3]
        # A node whose springs are weaker than this gets only a part of the force.
        slack = np.float32((px * px + py * py + pz * pz) / pull_limit**2)
        for row in range(np.uint64(segments[segment]), np.uint64(segments[segment + 1])):
            x, y, z = points[row, 0], points[row, 1], points[row, 2]
            fx = fy = fz = springs = splat(0)
            link, stop = offsets[row], offsets[row + np.uint64(1)]
            while link < stop:
                if link + WIDTH > fetched + _BATCH:
                    fetched = link
                    start = np.uint64(link)
                    count = min(np.uint64(_BATCH), links_end - start)
                    ahead = min(start + np.uint64(_BATCH), links_end - count)
                    for k in range(count):
                        prefetch(visible, targets[ahead + k])
                        other = np.uint32(targets[start + k])
                        xs[k], ys[k], ws[k] = visible[other, 0], visible[other, 1], weights[start + k]
                        if is_3d is not None:
                            zs[k] = visible[other, 2]
                dx, dy = load_from(xs, link - fetched) - x, load_from(ys, link - fetched) - y
                spread = fma(dx, dx, fma(dy, dy, one))
                if is_3d is not None:
                    dz = load_from(zs, link - fetched) - z
                    spread = fma(dz, dz, spread)
                spring = leading(stop - link, load_from(ws, link - fetched) * (one / spread + least))
                fx, fy, springs = fma(spring, dx, fx), fma(spring, dy, fy), springs + spring
                if is_3d is not None:
                    fz = fma(spring, dz, fz)
                link += WIDTH
            tension = total(springs)
            part = np.sqrt(tension / slack) if tension < slack else one
            field[row, 0] = charge * field[row, 0] + (part * px + total(fx))
            field[row, 1] = charge * field[row, 1] + (part * py + total(fy))
            if is_3d is not None:
                field[row, 2] = charge * field[row, 2] + (part * pz + total(fz))
            stiffness[row] = firmness + tension
    return stiffness


@kernel
def stretch(
    points: np.ndarray, visible: np.ndarray, links: Links, power: int, core: float, field: np.ndarray
) -> np.ndarray:
    """Pull by links whose energy is w·d^power/power, for a power of 1, 2 or 3; d² includes `core`².

    Puts each node's sum of w·d^power in place of its Z, and returns its (n,) float32 stiffness.
    """
    offsets, targets, weights = links
    stiffness = np.empty(len(points), np.float32)
    floor = np.float32(core * core)
    last = np.uint64(len(targets) - 1)
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        fx = fy = fz = springs = tension = np.float32(0)
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(visible, targets[min(link + np.uint64(AHEAD), last)])
            other = np.uint32(targets[link])
            dx, dy, dz = visible[other, 0] - x, visible[other, 1] - y, visible[other, 2] - z
            square = floor + dx * dx + dy * dy + dz * dz
            spring = weights[link]
            if power != 2:
                spring = spring * np.sqrt(square) if power == 3 else spring / np.sqrt(square)
            fx, fy, fz, springs = fx + spring * dx, fy + spring * dy, fz + spring * dz, springs + spring
            tension += spring * square
        field[row, 0] += fx
        field[row, 1] += fy
        field[row, 2] += fz
        field[row, 3] = tension
        stiffness[row] = springs
    return stiffness


@kernel
def link_loss(points: np.ndarray, visible: np.ndarray, links: Links, losses: np.ndarray) -> None:
    """Add each node's half of its links' terms to the (n,) float64 `losses`."""
    offsets, targets, weights = links
    for row in range(len(points)):
        loss = 0.0
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            other = np.uint32(targets[link])
            dx, dy = visible[other, 0] - points[row, 0], visible[other, 1] - points[row, 1]
            dz = visible[other, 2] - points[row, 2]
            loss += weights[link] * np.log(np.float32(1) + dx * dx + dy * dy + dz * dz)
        losses[row] += loss / 2


@helper
def _repulsion(
    dx: np.float32, dy: np.float32, dz: np.float32, mass: np.float32, charge: np.float32
) -> tuple[np.float32, ...]:
    s = np.float32(1) / (np.float32(1) + dx * dx + dy * dy + dz * dz)
    push = charge * s * s
    return push * dx, push * dy, push * dz, mass * s


class Centroids(NamedTuple):
    """Each module's (4,) float32 centroid and mean 1/Z, and its float32 mass."""

    points: np.ndarray
    sizes: np.ndarray


@kernel
def reduce_centroids(
    points: np.ndarray,
    visible: np.ndarray,
    leaving: Links,
    others: Centroids,
    field: np.ndarray,
    global_norm: bool,
    mend_norm: bool,
) -> None:
    """Take a node's neighbours in other modules out of their centroids, and count them exactly."""
    (offsets, targets, modules), (centroids, sizes) = leaving, others
    zero, one = np.float32(0), np.float32(1)
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        own = one if global_norm else points[row, 3]
        fx = fy = fz = norm = zero
        link, end = offsets[row], offsets[row + 1]
        while link < end:
            module = np.uint32(modules[link])
            size, charge = sizes[module], one if global_norm else centroids[module, 3]
            cx, cy, cz = x - centroids[module, 0], y - centroids[module, 1], z - centroids[module, 2]
            px, py, pz, s = _repulsion(cx, cy, cz, size, size * (own + charge))
            fx, fy, fz, norm = fx - px, fy - py, fz - pz, norm - s
            sx = sy = sz = zero
            charge *= size
            while link < end and modules[link] == module:
                prefetch(visible, targets[min(link + AHEAD, len(targets) - 1)])
                other = np.uint32(targets[link])
                theirs = one if global_norm else visible[other, 3]
                dx, dy, dz = x - visible[other, 0], y - visible[other, 1], z - visible[other, 2]
                px, py, pz, s = _repulsion(dx, dy, dz, one, own + theirs)
                fx, fy, fz, norm = fx + px, fy + py, fz + pz, norm + s
                sx, sy, sz = sx + (cx - dx), sy + (cy - dy), sz + (cz - dz)
                size, charge = size - one, charge - theirs
                link += 1
            if size > 0:
                share = one / size
                px, py, pz, s = _repulsion(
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
