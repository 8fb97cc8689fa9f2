"""The link weights of the other methods: from random walks, from rescaling, and from coarsening."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks import parts
from modmap_tasks.kernels import walks
from modmap_tasks.parts import Part, Shuffle

# A walk keeps this many nodes for each unit of perplexity.
REACH = 3
# It drops a move that carries less than this share of an even spread over those nodes.
_FAINTEST = 0.02


def transitions(part: Part, strength: np.ndarray) -> Part:
    """The part's rows as probabilities, each from its largest."""
    sources = part.sources()
    moves = np.maximum(part.weights / strength[sources], 1e-30).astype(np.float32)
    order = np.argsort(
        sources.astype(np.int64) << 32 | (np.int32(2**31 - 1) - moves.view(np.int32)), stable=True
    )
    return part._replace(targets=part.targets[order], weights=moves[order])


def join(pieces: Sequence[Part]) -> Part:
    """Consecutive parts as one."""
    degree = np.concatenate([np.diff(piece.offsets) for piece in pieces])
    return Part(
        0,
        np.concatenate([[0], np.cumsum(degree)]),
        np.concatenate([piece.targets for piece in pieces]),
        np.concatenate([piece.weights for piece in pieces]),
    )


def deal_walks(shuffle: Shuffle, index: int, chain: Part, perplexity: float) -> np.ndarray:
    """Deal where the walks from the nodes of part `index` end, in both directions; return their steps."""
    first, stop = int(shuffle.bounds[index]), int(shuffle.bounds[index + 1])
    limit = int(REACH * perplexity) + 1
    room = int(np.maximum(np.diff(chain.offsets[first : stop + 1]), limit).sum())
    ends, shares = np.empty(room, np.int32), np.empty(room)
    counts, steps = np.empty((2, stop - first), np.int32)
    total = walks.walk(
        first, stop, *chain[1:], perplexity, limit, _FAINTEST / limit, ends, shares, counts, steps
    )
    origins = np.repeat(np.arange(first, stop, dtype=np.int32), counts)
    deal_both_ways(shuffle, index, origins, ends[:total], shares[:total])
    return steps


def deal_both_ways(
    shuffle: Shuffle, index: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> None:
    parts.deal(
        shuffle,
        index,
        np.concatenate([sources, targets]),
        np.concatenate([targets, sources]),
        np.tile(weights, 2),
    )


def negentropy(part: Part) -> float:
    """The sum of w·ln w."""
    return float((part.weights * np.log(np.maximum(part.weights, 1e-300))).sum())


def rescaled(part: Part, units: np.ndarray, least: float) -> Part:
    """Weights in the unit of each row's node, and no lighter than `least`."""
    return part._replace(weights=np.maximum(part.weights / units[part.sources()], least))


def partners(part: Part, mass: np.ndarray, salt: int) -> np.ndarray:
    """For each row, the neighbour with the heaviest link for its mass, or else the node itself."""
    sources, targets = part.sources(), part.targets
    # Both ends of a link must break a tie alike.
    pair = np.minimum(sources, targets).astype(np.uint64) << np.uint64(32) | np.maximum(
        sources, targets
    ).astype(np.uint64)
    pair = (pair ^ np.uint64(salt)) * np.uint64(0x9E3779B97F4A7C15)
    pair = (pair ^ pair >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    scores = part.weights / mass[targets] * (1 + (pair >> np.uint64(40)) / 2.0**26)
    degree = np.diff(part.offsets)
    chosen = np.arange(part.nodes.start, part.nodes.stop, dtype=np.int32)
    if len(scores):
        best = np.maximum.reduceat(scores, part.offsets[:-1][degree > 0])
        winners = np.flatnonzero(scores == np.repeat(best, degree[degree > 0]))
        rows, firsts = np.unique(sources[winners], return_index=True)
        chosen[rows - part.first] = targets[winners[firsts]]
    return chosen
