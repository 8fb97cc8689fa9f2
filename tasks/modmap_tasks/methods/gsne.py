"""Graph-SNE's affinities: where short random walks from each node end."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.shuffle import Shuffle, Written
from modmap_tasks.methods import walks

# A walk keeps this many nodes for each unit of perplexity.
REACH = 3
# It drops a move that carries less than this share of an even spread over those nodes.
_FAINTEST = 0.02


def transitions(block: CsrBlock, strength: np.ndarray) -> CsrBlock:
    """The block's rows as probabilities, each from its largest."""
    sources = block.sources()
    moves = np.maximum(block.weights / strength[sources], 1e-30).astype(np.float32)
    order = np.argsort(
        sources.astype(np.int64) << 32 | (np.int32(2**31 - 1) - moves.view(np.int32)), stable=True
    )
    return block._replace(targets=block.targets[order], weights=moves[order])


def write_walks(
    shuffle: Shuffle, index: int, chain: CsrBlock, perplexity: float
) -> tuple[list[Written], np.ndarray]:
    """Shuffle where the walks from the nodes of block `index` end, both ways; also return their steps."""
    first, stop = int(shuffle.bounds[index]), int(shuffle.bounds[index + 1])
    limit = int(REACH * perplexity) + 1
    room = int(np.maximum(np.diff(chain.offsets[first : stop + 1]), limit).sum())
    ends, shares = np.empty(room, np.int32), np.empty(room)
    counts, steps = np.empty((2, stop - first), np.int32)
    total = walks.walk(
        first, stop, *chain[1:], perplexity, limit, _FAINTEST / limit, ends, shares, counts, steps
    )
    origins = np.repeat(np.arange(first, stop, dtype=np.int32), counts)
    return shuffle.write_both_ways(origins, ends[:total], shares[:total]), steps


def negentropy(block: CsrBlock) -> float:
    """The sum of w·ln w."""
    return float((block.weights * np.log(np.maximum(block.weights, 1e-300))).sum())
