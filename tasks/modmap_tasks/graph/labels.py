"""Labels on the nodes of a network in blocks: cuts between them, and connected components."""

from collections.abc import Iterable, Sequence

import numpy as np

from modmap_tasks.arrays import reducing, routes
from modmap_tasks.arrays.steps import Own
from modmap_tasks.arrays.values import with_gaps
from modmap_tasks.execution.team import Team
from modmap_tasks.graph import label_kernels
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share


def leaving(team: Team, share: Share, labels: np.ndarray) -> Own:
    """Each node's weight of links to nodes with another label."""
    return Own(
        share.over_blocks(
            team, label_kernels.leaving, share.with_ghosts(team, labels.astype(np.int32, copy=False))
        )
    )


def components(
    team: Team, share: Share, among: np.ndarray | None, blocks: Iterable[CsrBlock] | None = None
) -> tuple[Own, Own]:
    """Each node's connected piece, numbered by their lowest nodes; and those nodes.

    Nodes outside `among` get -1, and connect nothing. Other `blocks` of the same rows can take the place of
    the share's.
    """
    marks = np.empty(0, bool) if among is None else share.with_ghosts(team, among)
    count = share.own.stop if share.visible is None else share.visible.size
    pieces = np.arange(count, dtype=np.int32)
    for block in blocks or share.blocks:
        label_kernels.join_linked(block, share.own.stop, marks, pieces)
    label_kernels.flatten(pieces)
    roots = pieces if team.size == 1 else _roots_across_workers(team, share, pieces)
    places, lowest, first = routes.compact(team, roots if among is None else roots[among])
    return Own(places if among is None else with_gaps(places, among, -1)), Own(lowest, first)


def _roots_across_workers(team: Team, share: Share, pieces: np.ndarray) -> np.ndarray:
    """Join the workers' `pieces` by hooking and pointer jumping, as Shiloach and Vishkin (1982) do."""
    assert share.visible is not None
    roots, seen = share.numbers(), share.visible.members()
    while True:
        lowest = np.full(len(pieces), np.iinfo(np.int32).max, np.int32)
        np.minimum.at(lowest, pieces, seen)
        lowest = lowest[pieces[share.own]]
        hooks = reducing.partial_of(roots[lowest < roots], lowest[lowest < roots], reducing.MIN)
        if not any(routes.from_all(team, len(hooks.labels))):
            return roots
        hooked, onto = routes.Route(team, share.workers, hooks.labels).send(*hooks)
        np.minimum.at(roots, hooked - share.first, onto.astype(np.int32))
        while True:
            before, roots = roots, routes.fetch(team, share.workers, roots, roots)
            if not any(routes.from_all(team, count_changes(before, roots))):
                break
        seen = share.with_ghosts(team, roots)


def ranges(numbers: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The int32 range that each of some consecutive numbers is in."""
    if not len(numbers):
        return numbers
    start, stop = int(numbers[0]), int(numbers[-1]) + 1
    low, high = np.searchsorted(offsets, [start, stop - 1], "right") - 1
    return np.repeat(
        np.arange(low, high + 1, dtype=np.int32), np.diff(offsets[low : high + 2].clip(start, stop))
    )


def compact(labels: np.ndarray) -> np.ndarray:
    """Small non-negative labels renumbered 0, 1, ... in the same order."""
    used = np.zeros(int(labels.max()) + 1, bool)
    used[labels] = True
    return (np.cumsum(used, dtype=np.int32) - 1)[labels]


def unite(roots: np.ndarray, partners: Sequence[np.ndarray]) -> np.ndarray:
    roots = roots.copy()
    label_kernels.unite(roots, np.concatenate(partners))
    return roots


def count_changes(before: np.ndarray, after: np.ndarray) -> int:
    return int(np.count_nonzero(before != after))
