"""The workers' side of the backbone: each node's best links keep their weight, and the others fade.

Values for each entry wait in the store, so that a process that works out of core holds one block's at a time.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from modmap_tasks.arrays import noise, routes
from modmap_tasks.arrays.pieces import Piece, put
from modmap_tasks.execution.store import MemoryStore, Store
from modmap_tasks.execution.team import Team
from modmap_tasks.graph import blocks, overlaps
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.lanes import WIDTH

Aside = Callable[[np.ndarray], Piece]


class Ranking(NamedTuple):
    """How links are ranked. `modmap.settings.tuning` explains the numbers."""

    links_per_node: int
    sample_size: int
    fewest_in_triangles: float
    # One for each 16 random directions. The first also draws the samples, so that a twin has its own.
    salts: list[int]


def weigh(
    team: Team, share: Share, degree: np.ndarray, faint: np.ndarray, ranking: Ranking, store: Store
) -> tuple[list[Piece], bool]:
    """Each block's new weights, and whether triangles ranked them. `faint` is the share that others keep."""
    nearby = store if team.is_local else MemoryStore()

    def aside(values: np.ndarray) -> Piece:
        return put(nearby, 0, values)[0]

    scores = _by_triangles(team, share, degree, ranking, aside)
    by_triangles = scores is not None
    scores = scores or _by_paths(team, share, degree, ranking.salts, aside)
    least = team.map(
        lambda block, own: _thresholds(block, own.load(), ranking.links_per_node), share.blocks, scores
    )
    ends = share.with_ghosts(team, np.concatenate(least)), share.with_ghosts(team, faint)
    weights = team.map(
        lambda block, own: put(store, 0, _faded(block, own.load(), *ends))[0], share.blocks, scores
    )
    return weights, by_triangles


def _by_triangles(
    team: Team, share: Share, degree: np.ndarray, ranking: Ranking, aside: Aside
) -> list[Piece] | None:
    """None where there are too few triangles, as in a bipartite network."""
    names = None if share.visible is None else share.visible.members()

    def sample_of(block: CsrBlock) -> tuple[int, np.ndarray, Piece]:
        named = block if names is None else block._replace(targets=names[block.targets])
        first, offsets, targets, _ = overlaps.sampled(named, ranking.sample_size, ranking.salts[0])
        return first, offsets, aside(targets)

    samples = team.map(sample_of, share.blocks)

    def own_samples() -> Iterator[CsrBlock]:
        return (CsrBlock(first, offsets, targets.load(), np.empty(0)) for first, offsets, targets in samples)

    def count(others: Callable[[], Iterator[CsrBlock]], index: int, counts: np.ndarray) -> np.ndarray:
        first, offsets, targets = samples[index]
        own, marks = (
            CsrBlock(first, offsets, targets.load(), np.empty(0)),
            np.zeros(share.workers[-1], np.uint8),
        )
        for other in others():
            overlaps.count_shared(share.blocks[index], own, other, marks, counts)
        return counts

    def among_own(index: int) -> Piece:
        return aside(count(own_samples, index, np.zeros(len(share.blocks[index].targets), np.float32)))

    counted = team.map(among_own, range(len(samples)))
    for ghosts in _samples_of_ghosts(team, share, own_samples):
        team.map(
            partial(count, partial(iter, [ghosts])), range(len(samples)), [some.load() for some in counted]
        )
    found = sum(team.map(lambda some: int(np.count_nonzero(some.load())), counted))
    if sum(routes.from_all(team, found)) < ranking.fewest_in_triangles:
        return None
    degree = share.with_ghosts(team, degree)
    return team.map(
        lambda block, some: aside(overlaps.cosines(block, some.load(), degree, ranking.sample_size)),
        share.blocks,
        counted,
    )


def _samples_of_ghosts(team: Team, share: Share, own: Callable[[], Iterator[CsrBlock]]) -> Iterator[CsrBlock]:
    """Those of one other worker at a time, which is all that a worker has to hold."""
    if share.visible is None:
        return
    samples = blocks.join(list(own()))
    for step in range(1, team.size):
        receiver, sender = (team.rank + step) % team.size, (team.rank - step) % team.size
        message = blocks.taken(samples, share.exports[receiver])
        theirs = team.exchange([message if rank == receiver else None for rank in range(team.size)])[sender]
        first = share.visible.place_of(int(share.workers[sender]))
        yield CsrBlock(first, np.array(theirs.offsets), np.array(theirs.targets), np.empty(0))


def _by_paths(team: Team, share: Share, degree: np.ndarray, salts: list[int], aside: Aside) -> list[Piece]:
    """Random vectors after one step from one end, compared with the same after two steps from the other."""
    weights = (np.maximum(degree, 1) ** -0.5).astype(np.float32)[:, None]
    sums = [aside(np.empty(0, np.float32))] * len(share.blocks)

    def added(near: np.ndarray, far: np.ndarray, block: CsrBlock, own: Piece) -> Piece:
        return aside(overlaps.add_agreement(block, own.load(), near, far))

    for salt in salts:
        steps = [share.with_ghosts(team, noise.normal(share.numbers(), salt, WIDTH) * weights)]
        for _ in range(2):
            steps.append(share.with_ghosts(team, share.over_blocks(team, overlaps.smoothed, steps[-1])))
        sums = team.map(
            partial(added, _at_unit_length(steps[1]), _at_unit_length(steps[2])), share.blocks, sums
        )
    # Sums of products of unit vectors become positive numbers, which a weight can multiply.
    return team.map(lambda own: aside(np.exp(own.load() * np.float32(1 / len(salts)))), sums)


def _at_unit_length(vectors: np.ndarray) -> np.ndarray:
    lengths = np.sqrt((vectors * vectors).sum(axis=1))
    return np.asarray(vectors / np.maximum(lengths, np.float32(1e-20))[:, None])


@kernel
def _thresholds(block: CsrBlock, overlaps: np.ndarray, count: int) -> np.ndarray:
    """For each row, the `count`-th best product of weight and overlap; 0 for a shorter row."""
    _, offsets, _, weights = block
    least, best = np.empty(len(offsets) - 1), np.empty(count + 1)
    for row in range(len(least)):
        best[:] = 0
        for link in range(offsets[row], offsets[row + 1]):
            score, place = weights[link] * overlaps[link], count
            while place and best[place - 1] < score:
                best[place] = best[place - 1]
                place -= 1
            best[place] = score
        least[row], tied = best[count - 1], 0
        for link in range(offsets[row], offsets[row + 1]):
            tied += weights[link] * overlaps[link] == least[row]
        # A crowd of equals would drown the few links that stand out.
        if tied > count and best[0] > least[row]:
            least[row] = np.nextafter(least[row], np.inf)
    return least


@kernel
def _faded(block: CsrBlock, overlaps: np.ndarray, least: np.ndarray, faint: np.ndarray) -> np.ndarray:
    """Each end keeps its half of a link that reaches its threshold in `least`, and else its `faint` share.

    Links that tie all stay, so a network without structure is given none.
    """
    first, offsets, targets, weights = block
    kept = np.empty(len(targets))
    for row in range(len(offsets) - 1):
        for link in range(offsets[row], offsets[row + 1]):
            score, own, other = weights[link] * overlaps[link], first + row, targets[link]
            halves = (1 if score >= least[own] else faint[own]) + (
                1 if score >= least[other] else faint[other]
            )
            kept[link] = max(weights[link] * halves / 2, 5e-324)
    return kept
