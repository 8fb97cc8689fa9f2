"""The latent side of NeRV: fit a component model, and find each node's neighbourhood in it."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.shuffle import Shuffle, Written
from modmap_tasks.methods import similarity, topics
from modmap_tasks.methods.retrieval import ROOTS, SHARPNESS

_SWEEPS = 400
_AVERAGED_SWEEPS = 100
# Dirichlet priors: of a node's or the network's components, and of a component's nodes.
ALPHA, BETA = 0.1, 0.02
# Links kept for each unit of perplexity, where they stand for p.
_REACH = 4


def fit(whole: CsrBlock, count: int, interaction: bool, seed: int) -> np.ndarray:
    """Each node's probabilities of `count` components: SSN-LDA, or the `interaction` component model."""
    rng = np.random.default_rng([seed, 5])
    size = len(whole.offsets) - 1
    sources, targets = whole.sources(), whole.targets
    weights = (np.ceil(whole.weights * 256 - 1e-6) / 256).astype(np.float32)
    if interaction:
        sources, targets, weights = (column[sources < targets] for column in (sources, targets, weights))
    chosen = rng.integers(count, size=len(sources), dtype=np.int32)
    sent = np.zeros((size, count), np.float32)
    received = sent if interaction else np.zeros_like(sent)
    np.add.at(sent, (sources, chosen), weights)
    np.add.at(received, (targets, chosen), weights)
    totals = np.bincount(chosen, weights, count).astype(float)
    beliefs = np.zeros_like(sent)
    for left in range(_SWEEPS, 0, -1):
        draws = rng.random(len(sources), np.float32)
        noted = beliefs if left <= _AVERAGED_SWEEPS else beliefs[:0]
        topics.sweep(
            sources, targets, weights, draws, ALPHA, BETA, chosen, sent, received, totals, noted, interaction
        )
    # The beliefs are smoothed by the priors already. A node without links gets an even spread.
    beliefs += 1e-9
    return np.asarray(beliefs / beliefs.sum(axis=1, keepdims=True))


def blank_profiles(probabilities: np.ndarray) -> np.ndarray:
    """Profiles whose neighbourhoods are still to be found."""
    size, count = probabilities.shape
    profiles = np.zeros((size, ROOTS + (count + 3) // 4 * 4), np.float32)
    profiles[:, ROOTS : ROOTS + count] = np.sqrt(probabilities)
    return profiles


def compare(
    profiles: np.ndarray,
    components: np.ndarray,
    nodes: slice,
    among: np.ndarray,
    perplexity: float,
    keep: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The completed profiles of `nodes`, their `keep` most similar nodes `among` some, and their p.

    `among` is sorted by component, and a node meets only its own component. Unused entries have p = 0.
    """
    ranks = np.full(len(profiles), -1)
    ranks[among] = np.arange(len(among))
    spans = np.searchsorted(components[among], components[nodes, None] + np.arange(2))
    completed = profiles[nodes].copy()
    found, shares = np.zeros((len(completed), keep), np.int32), np.zeros((len(completed), keep))
    candidates = np.ascontiguousarray(profiles[among, ROOTS:].T)
    similarity.neighbourhoods(completed, spans, ranks[nodes], candidates, perplexity, found, shares)
    return completed, among[found], shares


def links_kept(perplexity: float) -> int:
    return int(_REACH * perplexity)


def write_neighbours(
    shuffle: Shuffle,
    index: int,
    profiles: np.ndarray,
    components: np.ndarray,
    among: np.ndarray,
    perplexity: float,
) -> tuple[list[Written], np.ndarray]:
    """Shuffle links of weight β·p for the nodes of block `index`, and return their completed profiles."""
    nodes = slice(int(shuffle.bounds[index]), int(shuffle.bounds[index + 1]))
    completed, found, shares = compare(profiles, components, nodes, among, perplexity, links_kept(perplexity))
    shares *= completed[:, SHARPNESS, None] / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    rows, columns = np.nonzero(shares)
    sources = (rows + nodes.start).astype(np.int32)
    return shuffle.write_both_ways(sources, found[rows, columns], shares[rows, columns]), completed
