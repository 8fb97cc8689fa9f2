"""Weighted PageRank, as a linear system: a node has 1, and `_DAMPING` times what its links bring it.

A node without a way out hands its rank to all alike, which changes only the scale of the solution. The end of
the sweeps depends on a maximum and not on a sum, so it is the same on any number of workers.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from modmap_tasks.arrays.routes import from_all
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.prefetch import AHEAD, prefetch

_DAMPING = 0.85
# No rank changes by more than this share in the last sweep, which leaves five digits right.
_TOLERANCE = 1e-6
# In links. Each takes so little work here that the usual lead would not cover the wait for memory.
_AHEAD = 3 * AHEAD

# From a block, the visible nodes' flows and the place for the own nodes' next ones, to its largest change.
Sweep = Callable[..., float]


def undirected(team: Team, share: Share, strength: np.ndarray, total_strength: float) -> np.ndarray:
    """The eigenvalues are real, so Chebyshev's method takes a third of the sweeps of power iteration."""
    scale = _scale_for(total_strength)
    outlets, ranks = _outlets(strength, scale), _start(team, share)
    before = ranks.copy()
    sweeps = (
        partial(_accelerated_sweep, share.own.start, scale, outlets, ranks, before, factor)
        for factor in _chebyshev_factors()
    )
    return _solved(team, share, ranks, outlets, sweeps)


def directed(team: Team, incoming: Share, out_strength: np.ndarray, total_strength: float) -> np.ndarray:
    """Gauss-Seidel within each block, which in module order has most of its nodes' links."""
    scale = _scale_for(total_strength)
    outlets, ranks = _outlets(out_strength, scale), np.ones(len(out_strength))
    sweep = partial(_ordered_sweep, incoming.own.start, scale, outlets, ranks)
    return _solved(team, incoming, ranks, outlets, iter(lambda: sweep, None))


def _scale_for(total_strength: float) -> float:
    """A power of two for the weights, after which one over the lightest is still a number."""
    return 2.0 ** min(900 - math.frexp(total_strength)[1], 1000)


def _outlets(strength: np.ndarray, scale: float) -> np.ndarray:
    """The share of a node's rank that flows along a unit of weight."""
    return np.asarray((strength > 0) / np.maximum(strength * scale, 1e-290))


def _start(team: Team, share: Share) -> np.ndarray:
    """A walk that has gone far is at a node in proportion to its links."""
    degree = np.concatenate([np.diff(block.offsets) for block in share.blocks])
    entries, linked = np.sum(from_all(team, (int(degree.sum()), np.count_nonzero(degree))), axis=0)
    return np.asarray(1 + degree * (_DAMPING / (1 - _DAMPING) * linked / max(entries, 1)))


def _chebyshev_factors() -> Iterator[float]:
    yield 1.0
    factor = 2.0
    while True:
        yield (factor := 1 / (1 - _DAMPING**2 * factor / 4))


def _solved(
    team: Team, share: Share, ranks: np.ndarray, outlets: np.ndarray, sweeps: Iterator[Sweep]
) -> np.ndarray:
    """The `ranks` once the sweeps no longer change them, as float32 that add up to 1."""
    flows, spare, change = ranks * outlets, np.empty(len(ranks)), np.inf
    for sweep in sweeps:
        visible, changes = share.exchange(team, flows, change)
        if max(changes) <= _TOLERANCE:
            break
        change = max(team.map(partial(sweep, visible, spare), share.blocks))
        flows, spare = spare, flows
    sums = from_all(team, [float(ranks[share.rows_of(block)].sum()) for block in share.blocks])
    ranks /= math.fsum(part for some in sums for part in some)
    return ranks.astype(np.float32)


@kernel
def _accelerated_sweep(
    own_first: int,
    scale: float,
    outlets: np.ndarray,
    ranks: np.ndarray,
    before: np.ndarray,
    factor: float,
    flows: np.ndarray,
    next_flows: np.ndarray,
    block: CsrBlock,
) -> float:
    first, offsets, targets, weights = block
    change, last = 0.0, np.uint64(len(targets) - 1)
    for row in range(len(offsets) - 1):
        inflow, own = 0.0, np.uint64(first + row - own_first)
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(flows, targets[min(link + np.uint64(_AHEAD), last)])
            inflow += weights[link] * scale * flows[np.uint32(targets[link])]
        plain = 1 + _DAMPING * inflow
        change = max(change, abs(plain - ranks[own]) / max(plain, 1.0))
        ranks[own], before[own] = before[own] + factor * (plain - before[own]), ranks[own]
        next_flows[own] = ranks[own] * outlets[own]
    return change


@kernel
def _ordered_sweep(
    own_first: int,
    scale: float,
    outlets: np.ndarray,
    ranks: np.ndarray,
    flows: np.ndarray,
    next_flows: np.ndarray,
    block: CsrBlock,
) -> float:
    first, offsets, sources, weights = block
    change, last = 0.0, np.uint64(len(sources) - 1)
    for row in range(len(offsets) - 1):
        inflow, own = 0.0, np.uint64(first + row - own_first)
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(flows, sources[min(link + np.uint64(_AHEAD), last)])
            source = sources[link]
            is_renewed = first <= source < first + row
            flow = next_flows[np.uint32(source - own_first)] if is_renewed else flows[np.uint32(source)]
            inflow += weights[link] * scale * flow
        rank = 1 + _DAMPING * inflow
        change = max(change, abs(rank - ranks[own]) / rank)
        ranks[own], next_flows[own] = rank, rank * outlets[own]
    return change
