"""The repulsion kernel: 16 nodes at a time walk a Barnes-Hut tree."""

from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.engine.cells import CHARGE, DEPTH, MASS, MAX_DEPTH, NEXT, REACH, START, STOP, Tree
from modmap_tasks.simd.jit import helper, kernel
from modmap_tasks.simd.lanes import WIDTH, below, fma, load, log, only, splat, store_row, within


class Walk(NamedTuple):
    """Who walks which tree: the nodes `rows[offsets[t]:offsets[t + 1]]` walk tree `first_tree + t`."""

    # (n,) int32: nodes, in an order that keeps those of one vector close together.
    rows: np.ndarray
    # (n,) int32: the body that each entry skips, which is the node itself or its own module.
    ranks: np.ndarray
    # (trees + 1,) int64.
    offsets: np.ndarray
    first_tree: int


@helper
def _add_body(
    sums: Any,
    lanes: Any,
    body: tuple[np.float32, ...],
    felt: int | None,
    one: np.float32,
    own_norms: bool | None,
    is_3d: bool | None,
    core: float | None,
    logs: bool | None,
) -> Any:
    """The lanes' `sums` of force and Z, with one more body. Without `own_norms`, the force is only half."""
    (fx, fy, fz, norm), (x, y, z, charge), (bx, by, bz, mass, theirs) = sums, lanes, body
    dx, dy = x - bx, y - by
    spread = fma(dx, dx, fma(dy, dy, one))
    if is_3d is not None:
        dz = z - bz
        spread = fma(dz, dz, spread)
    s, term = one / spread, spread
    if logs is not None:
        term = log(spread)
    if felt is not None:
        s, term = only(felt, s), only(felt, term)
    push = s * mass
    norm = norm + (push if logs is None else term * mass)
    if own_norms is not None:
        push = s * fma(charge, mass, theirs)
    if core is None:
        push = push * s
    if is_3d is not None:
        fz = fma(push, dz, fz)
    return fma(push, dx, fx), fma(push, dy, fy), fz, norm


@kernel
def repel(
    points: np.ndarray,
    walk: Walk,
    tree: Tree,
    field: np.ndarray,
    own_norms: bool | None,
    is_3d: bool | None,
    core: float | None,
    logs: bool | None,
) -> int:
    """Add each node's repulsion and its Z to `field`; return the pairs computed, idle lanes included.

    `points` (x, y, z, 1/Z) and `field` are (n, 4) float32. Each lane decides alone which cells to
    open, so a node's result does not depend on the others in its vector. Where `own_norms` is None, every
    node's charge is 1 in place of its 1/Z.

    With `core`, S is core²/(core² + d²), and the force is S·d in place of S²·d: it falls as 1/d.
    With `logs` too, the sum of ln(core² + d²) takes the place of Z. `is_3d` is None in 2D.
    Numba compiles each of these forms apart, on first use.
    """
    rows, ranks, offsets, first_tree = walk
    (_, cells, roots), moments, bodies = tree
    xs, ys = np.empty(WIDTH, np.float32), np.empty(WIDTH, np.float32)
    zs, charges = np.empty(WIDTH, np.float32), np.empty(WIDTH, np.float32)
    own = np.empty(WIDTH, np.int32)
    walking = np.empty(MAX_DEPTH + 2, np.uint16)
    one = np.float32(1) if core is None else np.float32(core * core)
    charge_column = np.uint32(MASS if own_norms is None else CHARGE)
    vectors = 0
    for run in range(len(offsets) - 1):
        for first in range(offsets[run], offsets[run + 1], WIDTH):
            count = min(WIDTH, offsets[run + 1] - first)
            for k in range(WIDTH):
                entry = np.uint64(first + min(k, count - 1))
                row = np.uint32(rows[entry])
                xs[k], ys[k], zs[k], charges[k] = (
                    points[row, 0],
                    points[row, 1],
                    points[row, 2],
                    points[row, 3],
                )
                own[k] = ranks[entry]
            x, y, z = load(xs), load(ys), load(zs)
            charge = splat(1) if own_norms is None else load(charges)
            lowest = highest = own[0]
            for k in range(WIDTH):
                lowest, highest = min(lowest, own[k]), max(highest, own[k])
            fx = fy = fz = dz = norm = splat(0)
            cell = np.uint32(roots[first_tree + run])
            end = np.uint32(cells[cell, NEXT])
            walking[0] = 0xFFFF
            while cell < end:
                depth, after = np.uint32(cells[cell, DEPTH]), np.uint32(cells[cell, NEXT])
                start, stop = cells[cell, START], cells[cell, STOP]
                dx, dy = x - moments[cell, 0], y - moments[cell, 1]
                spread = fma(dx, dx, fma(dy, dy, one))
                if is_3d is not None:
                    dz = z - moments[cell, 2]
                    spread = fma(dz, dz, spread)
                near = below(spread, moments[cell, REACH])
                has_own = (start <= highest) & (stop > lowest)
                if has_own:
                    near |= within(own, start, stop)
                near &= walking[depth]
                s = only(walking[depth] ^ near, one / spread)
                term = s if logs is None else only(walking[depth] ^ near, log(spread))
                norm = fma(term, moments[cell, MASS], norm)
                push = fma(charge, moments[cell, MASS], moments[cell, charge_column]) * (
                    s * s if core is None else s
                )
                fx, fy = fma(push, dx, fx), fma(push, dy, fy)
                if is_3d is not None:
                    fz = fma(push, dz, fz)
                vectors += 1
                if near == 0:
                    cell = after
                    continue
                cell = np.uint32(cell + 1)
                if cell < after:
                    walking[depth + 1] = near
                    continue
                vectors += stop - start
                # Masks cost as much as the pairs. Only bodies that some lane skips need one of their own, and
                # the lanes that did not open this leaf drop its sums at the end.
                lanes, sums = (x, y, z, charge), (splat(0), splat(0), splat(0), splat(0))
                low, high = min(max(lowest, start), stop), max(min(highest + 1, stop), start)
                for body in range(np.uint32(start), np.uint32(low)):
                    b = bodies[body, 0], bodies[body, 1], bodies[body, 2], bodies[body, 3], bodies[body, 4]
                    sums = _add_body(sums, lanes, b, None, one, own_norms, is_3d, core, logs)
                for body in range(np.uint32(low), np.uint32(high)):
                    felt = ~within(own, body, body + 1)
                    b = bodies[body, 0], bodies[body, 1], bodies[body, 2], bodies[body, 3], bodies[body, 4]
                    sums = _add_body(sums, lanes, b, felt, one, own_norms, is_3d, core, logs)
                for body in range(np.uint32(high), np.uint32(stop)):
                    b = bodies[body, 0], bodies[body, 1], bodies[body, 2], bodies[body, 3], bodies[body, 4]
                    sums = _add_body(sums, lanes, b, None, one, own_norms, is_3d, core, logs)
                twice = np.float32(2 if own_norms is None else 1)
                fx, fy = fma(only(near, sums[0]), twice, fx), fma(only(near, sums[1]), twice, fy)
                norm = norm + only(near, sums[3])
                if is_3d is not None:
                    fz = fma(only(near, sums[2]), twice, fz)
            store_row(xs, 0, fx)
            store_row(ys, 0, fy)
            store_row(zs, 0, fz)
            store_row(charges, 0, norm)
            for k in range(np.uint64(count)):
                row = np.uint32(rows[np.uint64(first) + k])
                field[row, 0] += xs[k]
                field[row, 1] += ys[k]
                if is_3d is not None:
                    field[row, 2] += zs[k]
                field[row, 3] += charges[k]
    return vectors * WIDTH
