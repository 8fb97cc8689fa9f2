"""The cells of Barnes-Hut trees: quadtrees and octrees, stored flat in depth-first order."""

from typing import NamedTuple

import numpy as np

from modmap_tasks.simd.jit import helper, kernel

# Columns of a cell's row of integers: its run of bodies, the cell after its subtree, its depth.
START, STOP, NEXT, DEPTH = range(4)
# Columns of a body's or cell's row of floats, after x, y and z. REACH is a squared distance.
MASS, CHARGE, REACH = 3, 4, 5
MAX_DEPTH = 48


class Topology(NamedTuple):
    """Which points share which cells, with one tree for each range of the points."""

    # (points,) int32: the points as the leaves hold them.
    order: np.ndarray
    # (cells, 4) int32: START, STOP, NEXT and DEPTH.
    cells: np.ndarray
    # (trees + 1,) int64: each tree's first cell.
    roots: np.ndarray


class Tree(NamedTuple):
    """A topology filled with the current positions, masses and charges."""

    topology: Topology
    # (cells, 6) float32: the centroid, MASS, CHARGE and REACH.
    moments: np.ndarray
    # (points, 5) float32, in the order of the leaves: the position, MASS and CHARGE.
    bodies: np.ndarray


@helper
def _split(
    xyz: np.ndarray,
    order: np.ndarray,
    spare: np.ndarray,
    spare_order: np.ndarray,
    part: np.ndarray,
    start: int,
    stop: int,
    ends: np.ndarray,
) -> bool:
    """Sort a run by the part of its bounding box that each point is in, and set `ends`."""
    x0 = x1 = xyz[start, 0]
    y0 = y1 = xyz[start, 1]
    z0 = z1 = xyz[start, 2]
    for i in range(np.uint64(start), np.uint64(stop)):
        x0, x1 = min(x0, xyz[i, 0]), max(x1, xyz[i, 0])
        y0, y1 = min(y0, xyz[i, 1]), max(y1, xyz[i, 1])
        z0, z1 = min(z0, xyz[i, 2]), max(z1, xyz[i, 2])
    # Short sides stay whole, which keeps the cells close to square.
    half = np.float32(0.5)
    short = half * max(x1 - x0, y1 - y0, z1 - z0)
    cut_x = half * (x0 + x1) if x1 - x0 > short else x1
    cut_y = half * (y0 + y1) if y1 - y0 > short else y1
    cut_z = half * (z0 + z1) if z1 - z0 > short else z1
    for p in range(8):
        ends[p] = 0
    for i in range(np.uint64(start), np.uint64(stop)):
        # In Gray-code order, each part touches the one before it.
        c = np.uint8(xyz[i, 2] > cut_z)
        b = np.uint8(xyz[i, 1] > cut_y) ^ c
        part[i] = (np.uint8(xyz[i, 0] > cut_x) ^ b) + 2 * b + 4 * c
        ends[part[i]] += 1
    if ends[part[start]] == stop - start:
        return False
    position = start
    for p in range(8):
        position, ends[p] = position + ends[p], position
    for i in range(np.uint64(start), np.uint64(stop)):
        j = np.uint64(ends[part[i]])
        ends[part[i]] += 1
        spare[j, 0], spare[j, 1], spare[j, 2] = xyz[i, 0], xyz[i, 1], xyz[i, 2]
        spare_order[j] = order[i]
    return True


@kernel
def divide(points: np.ndarray, offsets: np.ndarray, leaf_size: int, topology: Topology) -> int:
    """Fill `topology` with one tree for each range of the (n, 4) float32 `points`.

    Returns the number of cells, which is under twice the number of points.
    """
    order, cells, roots = topology
    n = len(points)
    # A split copies its run from one buffer to the other, so depth tells which one holds it.
    xyz = np.empty((2, n, 3), np.float32)
    orders = np.empty((2, n), np.int32)
    for i in range(n):
        xyz[0, i, 0], xyz[0, i, 1], xyz[0, i, 2] = points[i, 0], points[i, 1], points[i, 2]
        orders[0, i] = i
    part = np.empty(n, np.uint8)
    ends = np.empty(8, np.int64)
    waiting = np.empty((8 * MAX_DEPTH + 8, 3), np.int64)
    ancestors = np.empty(MAX_DEPTH + 1, np.int64)
    count = 0
    for tree in range(len(offsets) - 1):
        roots[tree] = count
        waiting[0, 0], waiting[0, 1], waiting[0, 2] = offsets[tree], offsets[tree + 1], 0
        top = 1
        while top:
            top -= 1
            start, stop, depth = waiting[top, 0], waiting[top, 1], waiting[top, 2]
            cells[count, START], cells[count, STOP], cells[count, DEPTH] = start, stop, depth
            ancestors[depth] = count
            count += 1
            here, there = depth & 1, 1 - (depth & 1)
            if (
                stop - start > leaf_size
                and depth < MAX_DEPTH
                and _split(xyz[here], orders[here], xyz[there], orders[there], part, start, stop, ends)
            ):
                for p in range(7, -1, -1):
                    first = ends[p - 1] if p else start
                    if first < ends[p]:
                        waiting[top, 0], waiting[top, 1], waiting[top, 2] = first, ends[p], depth + 1
                        top += 1
            else:
                for i in range(start, stop):
                    order[i] = orders[here, i]
                for finished in range(waiting[top - 1, 2] if top else 0, depth + 1):
                    cells[ancestors[finished], NEXT] = count
    roots[len(offsets) - 1] = count
    return count


@kernel
def sum_moments(points: np.ndarray, mass: np.ndarray, theta: float, tree: Tree) -> None:
    """Fill the bodies and moments of `tree` from (n, 4) `points` and (n,) `mass`, both float32.

    Extents come from the current points, so a topology that was built some steps ago stays
    correct, and only gets slower.
    """
    (order, cells, _), moments, bodies = tree
    # One box for each depth: walking backwards meets all of a cell's children just before it.
    boxes = np.empty((MAX_DEPTH + 2, 6), np.float32)
    zero = np.float32(0)
    scale = np.float32(1 / theta**2)
    for cell in range(len(cells) - 1, -1, -1):
        depth = cells[cell, DEPTH]
        m = q = x = y = z = zero
        if cells[cell, NEXT] == cell + 1:
            x0 = y0 = z0 = np.float32(np.inf)
            x1 = y1 = z1 = np.float32(-np.inf)
            for rank in range(np.uint32(cells[cell, START]), np.uint32(cells[cell, STOP])):
                i = np.uint32(order[rank])
                px, py, pz, weight = points[i, 0], points[i, 1], points[i, 2], mass[i]
                bodies[rank, 0], bodies[rank, 1], bodies[rank, 2] = px, py, pz
                bodies[rank, MASS], bodies[rank, CHARGE] = weight, weight * points[i, 3]
                m, q = m + weight, q + weight * points[i, 3]
                x, y, z = x + weight * px, y + weight * py, z + weight * pz
                x0, y0, z0 = min(x0, px), min(y0, py), min(z0, pz)
                x1, y1, z1 = max(x1, px), max(y1, py), max(z1, pz)
        else:
            child = cell + 1
            while child < cells[cell, NEXT]:
                weight = moments[child, MASS]
                m, q = m + weight, q + moments[child, CHARGE]
                x, y, z = (
                    x + weight * moments[child, 0],
                    y + weight * moments[child, 1],
                    z + weight * moments[child, 2],
                )
                child = cells[child, NEXT]
            x0, y0, z0 = boxes[depth + 1, 0], boxes[depth + 1, 1], boxes[depth + 1, 2]
            x1, y1, z1 = boxes[depth + 1, 3], boxes[depth + 1, 4], boxes[depth + 1, 5]
        x, y, z = x / m, y / m, z / m
        moments[cell, 0], moments[cell, 1], moments[cell, 2] = x, y, z
        moments[cell, MASS], moments[cell, CHARGE] = m, q
        dx, dy, dz = max(x - x0, x1 - x), max(y - y0, y1 - y), max(z - z0, z1 - z)
        moments[cell, REACH] = scale * (dx * dx + dy * dy + dz * dz)
        after = cells[cell, NEXT]
        if after < len(cells) and cells[after, DEPTH] == depth:
            x0, y0, z0 = min(x0, boxes[depth, 0]), min(y0, boxes[depth, 1]), min(z0, boxes[depth, 2])
            x1, y1, z1 = max(x1, boxes[depth, 3]), max(y1, boxes[depth, 4]), max(z1, boxes[depth, 5])
        boxes[depth, 0], boxes[depth, 1], boxes[depth, 2] = x0, y0, z0
        boxes[depth, 3], boxes[depth, 4], boxes[depth, 5] = x1, y1, z1
