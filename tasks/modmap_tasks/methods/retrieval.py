"""NeRV's kernels. 16 nodes at a time meet every node of their component, in the order of its tree.

A node's profile holds the sharpness β = 1/σ² of its neighbourhood, its squared distance to the
most similar node, the log of its sum of exp(−β·D²), and then the roots of its probabilities. Those
form a unit vector, so the squared Hellinger distance D² is 2 less twice a dot product.
"""

from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.simd.jit import helper, kernel
from modmap_tasks.simd.lanes import (
    WIDTH,
    below,
    decay,
    fma,
    lane,
    load_row,
    magnitude,
    minimum,
    only,
    splat,
    within,
)

# Columns of a profile. The roots are padded with zeros to a multiple of four.
SHARPNESS, NEAREST, LOG_NORM, ROOTS = 0, 1, 2, 4
# Columns of a node's norms: the present β, the logs of the sums behind p and q, KL(q‖p), KL(p‖q).
BETA, LOG_P, LOG_Q, PRECISION, RECALL = range(5)
NORMS = 5
# The β of a neighbourhood as wide as half the largest Hellinger distance.
WIDEST = 2.0
# Unless exact, a q below e to the minus this counts as 0.
_CUTOFF = 11.0


class Pairs(NamedTuple):
    """The bodies `ranks[offsets[c]:offsets[c + 1]]` of a chunk meet the bodies in the range `spans[c]`."""

    first_node: int
    # (n,) int32, (components + 1,) int64 and (components, 2) int32.
    ranks: np.ndarray
    offsets: np.ndarray
    spans: np.ndarray
    # For all nodes: the tree's order and bodies, and a float32 row of profile each.
    order: np.ndarray
    bodies: np.ndarray
    profiles: np.ndarray


@helper
def _gather(
    ranks: np.ndarray,
    first: int,
    count: int,
    order: np.ndarray,
    bodies: np.ndarray,
    profiles: np.ndarray,
    own: np.ndarray,
    places: np.ndarray,
    columns: np.ndarray,
) -> None:
    """Put the ranks, positions and profiles of up to 16 nodes side by side."""
    for k in range(WIDTH):
        rank = own[k] = ranks[first + min(k, count - 1)]
        for axis in range(3):
            places[axis, k] = bodies[rank, axis]
        for column in range(profiles.shape[1]):
            columns[column, k] = profiles[order[rank], column]


@helper
def _offsets(places: np.ndarray, bodies: np.ndarray, body: int) -> tuple[Any, Any, Any, Any]:
    dx, dy = bodies[body, 0] - load_row(places, 0), bodies[body, 1] - load_row(places, 1)
    dz = bodies[body, 2] - load_row(places, 2)
    return dx, dy, dz, fma(dx, dx, fma(dy, dy, dz * dz))


@helper
def _hellinger(columns: np.ndarray, profiles: np.ndarray, node: np.uint32) -> Any:
    # Four sums, because one would wait for its own last addition.
    a = b = c = d = splat(0)
    for column in range(np.uint32(ROOTS), np.uint32(profiles.shape[1]), np.uint32(4)):
        at = np.uint32(column)
        a = fma(load_row(columns, at), profiles[node, at], a)
        b = fma(load_row(columns, at + 1), profiles[node, at + np.uint32(1)], b)
        c = fma(load_row(columns, at + 2), profiles[node, at + np.uint32(2)], c)
        d = fma(load_row(columns, at + 3), profiles[node, at + np.uint32(3)], d)
    return fma((a + b) + (c + d), -2, 2)


@kernel
def normalise(
    pairs: Pairs,
    blur: float,
    exact: bool,
    norms: np.ndarray,
) -> None:
    """Fill the norms of the bodies `ranks[offsets[r]:offsets[r + 1]]`, whose component is `spans[r]`.

    Unless `exact`, the sum behind p is that of the profile, and KL(p‖q) is not found.
    """
    first_node, ranks, offsets, spans, order, bodies, profiles = pairs
    own, places = np.empty(WIDTH, np.int32), np.empty((3, WIDTH), np.float32)
    columns = np.empty((profiles.shape[1], WIDTH), np.float32)
    for run in range(len(offsets) - 1):
        start, stop = np.uint32(spans[run, 0]), np.uint32(spans[run, 1])
        for first in range(offsets[run], offsets[run + 1], WIDTH):
            count = min(WIDTH, offsets[run + 1] - first)
            _gather(ranks, first, count, order, bodies, profiles, own, places, columns)
            for k in range(WIDTH):
                columns[SHARPNESS, k] *= min(WIDEST / columns[SHARPNESS, k], 1) ** blur
            beta, nearest = load_row(columns, SHARPNESS), load_row(columns, NEAREST)
            # Exponents are taken from the nearest node, so that a sum is never 0.
            closest = splat(1e30)
            for body in range(start, stop):
                square = _offsets(places, bodies, body)[3]
                closest = minimum(closest, square + only(within(own, body, body + 1), splat(1e30)))
            q_sum = p_sum = q_excess = p_excess = splat(0)
            for body in range(start, stop):
                shown = beta * (_offsets(places, bodies, body)[3] - closest)
                felt = ~within(own, body, body + 1)
                if not exact:
                    felt &= below(shown, _CUTOFF)
                    if felt == 0:
                        continue
                true = beta * (_hellinger(columns, profiles, np.uint32(order[body])) - nearest)
                q = only(felt, decay(shown))
                q_sum, q_excess = q_sum + q, fma(q, true - shown, q_excess)
                if exact:
                    p = only(felt, decay(true))
                    p_sum, p_excess = p_sum + p, fma(p, shown - true, p_excess)
            for k in range(count):
                row = order[own[k]] - first_node
                norms[row, BETA] = sharpness = columns[SHARPNESS, k]
                if stop - start < 2:
                    norms[row, LOG_P] = norms[row, LOG_Q] = norms[row, PRECISION] = norms[row, RECALL] = 0
                    continue
                shift = sharpness * columns[NEAREST, k]
                log_p = np.log(lane(p_sum, k)) if exact else columns[LOG_NORM, k] + shift
                log_q = np.log(lane(q_sum, k))
                norms[row, LOG_P], norms[row, LOG_Q] = log_p - shift, log_q - sharpness * lane(closest, k)
                norms[row, PRECISION] = lane(q_excess, k) / lane(q_sum, k) + log_p - log_q
                norms[row, RECALL] = lane(p_excess, k) / lane(p_sum, k) + log_q - log_p if exact else np.nan


@kernel
def pull(
    pairs: Pairs,
    norms: np.ndarray,
    recall_weight: float,
    exact: bool,
    field: np.ndarray,
    stiffness: np.ndarray,
) -> None:
    """Set half the downhill gradient and the stiffness, from the `norms` of all nodes.

    A pair acts through the neighbourhoods of both its nodes. Unless `exact`, the pull of λ·p is left out.
    """
    first_node, ranks, offsets, spans, order, bodies, profiles = pairs
    own, places = np.empty(WIDTH, np.int32), np.empty((3, WIDTH), np.float32)
    columns, mine = np.empty((profiles.shape[1], WIDTH), np.float32), np.empty((NORMS, WIDTH), np.float32)
    recall, precision = np.float32(recall_weight), np.float32(1 - recall_weight)
    for run in range(len(offsets) - 1):
        for first in range(offsets[run], offsets[run + 1], WIDTH):
            count = min(WIDTH, offsets[run + 1] - first)
            _gather(ranks, first, count, order, bodies, profiles, own, places, columns)
            for k in range(WIDTH):
                for column in range(NORMS):
                    mine[column, k] = norms[order[own[k]], column]
            beta = load_row(mine, BETA)
            fx = fy = fz = total = splat(0)
            for body in range(np.uint32(spans[run, 0]), np.uint32(spans[run, 1])):
                node = np.uint32(order[body])
                dx, dy, dz, square = _offsets(places, bodies, body)
                # Minus the logs of q and of p: in this node's neighbourhood, and in the other's.
                shown = fma(beta, square, load_row(mine, LOG_Q))
                shown_back = fma(square, norms[node, BETA], norms[node, LOG_Q])
                felt = ~within(own, body, body + 1)
                if not exact:
                    felt &= below(minimum(shown, shown_back), _CUTOFF)
                    if felt == 0:
                        continue
                distance = _hellinger(columns, profiles, node)
                true = fma(beta, distance, load_row(mine, LOG_P))
                true_back = fma(distance, norms[node, BETA], norms[node, LOG_P])
                q, q_back = beta * decay(shown), norms[node, BETA] * decay(shown_back)
                push = q * fma(true - shown - load_row(mine, PRECISION), precision, recall)
                push = fma(
                    q_back, fma(true_back - shown_back - norms[node, PRECISION], precision, recall), push
                )
                spring = splat(0) - push
                if exact:
                    spring = fma(fma(beta, decay(true), norms[node, BETA] * decay(true_back)), recall, spring)
                spring = only(felt, spring)
                fx, fy, fz = fma(spring, dx, fx), fma(spring, dy, fy), fma(spring, dz, fz)
                total = total + magnitude(spring) + only(felt, q + q_back)
            for k in range(count):
                row = order[own[k]] - first_node
                field[row, 0], field[row, 1], field[row, 2] = lane(fx, k), lane(fy, k), lane(fz, k)
                stiffness[row] = lane(total, k)
