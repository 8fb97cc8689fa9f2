"""A sample of bounded size from all workers' nodes, by which one of them names and colours the modules."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.arrays.values import joined, taken
from modmap_tasks.execution.columns import to_table
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.naming.labels import label_candidates, labels_in, sample_stride
from modmap_tasks.naming.names import Members
from modmap_tasks.naming.namesakes import CENTRAL_NODES, centrality_of, sales_in
from modmap_tasks.naming.renewal import namesakes_among
from modmap_tasks.naming.sources import telling_columns
from modmap_tasks.naming.text import is_text, plain
from modmap_tasks.output.deferred import Deferred, at_member, spans
from modmap_tasks.simd.jit import kernel

_SITES = 1500
_LOW_BITS = 2**32 - 1


class Nodes(NamedTuple):
    """Columns in the order of the ids. On the driver they are node arrays.

    `components` are None with the user's own modules, which gather no heap.
    """

    ids: Any
    attributes: Any
    positions: Any
    finest: Any
    degree: Any
    components: Any


class Sample(NamedTuple):
    """The `members` name the modules, and the `sites` show which regions are neighbours on the map."""

    members: Members
    # The regions that gather small components.
    heaps: np.ndarray
    sites: np.ndarray
    site_modules: np.ndarray
    # The earlier namesakes, each with the region in which it is now. They are sought among all nodes.
    namesakes: set[tuple[int, str]]


class Sought(NamedTuple):
    """Texts to look for among the labels in a column."""

    column: str
    texts: list[str]


class _Part(NamedTuple):
    """A block's part of the sample. `components` has each node's region and component, as one key."""

    even: Members
    best_known: Members
    components: np.ndarray
    sites: np.ndarray
    site_modules: np.ndarray
    namesakes: set[tuple[int, str]]


def sample_of(
    team: Team, share: Share, nodes: Deferred, region_of: np.ndarray, name_by: str | None, sought: Sought
) -> Sample | None:
    """The first member has the result. `region_of` gives each finest module's region."""
    size = int(share.workers[-1])
    stride, centrality = sample_stride(size), _centrality(team, share, nodes, region_of)
    best = _best_known(team, share, nodes, centrality, len(region_of)) if stride > 1 else np.empty(0, int)
    best = best[best % stride > 0]

    def part_of(first: int, block: Nodes) -> _Part:
        columns = (
            {}
            if block.attributes is None
            else {name: block.attributes[name] for name in block.attributes.column_names}
        )
        table = to_table({"node": block.ids} | columns)
        named = table.select(
            [
                name
                for name in table.column_names
                if name in ("node", "side", "side_id") or label_candidates([name])
            ]
        )

        def members(rows: np.ndarray, sampled: np.ndarray) -> Members:
            return Members(
                telling_columns(taken(named, rows), None),
                telling_columns(taken(table, sampled), name_by),
                block.finest[rows],
                centrality(first, block, rows),
                block.degree[rows],
            )

        even, sites = (np.arange(-first % step, len(table), step) for step in (stride, size // _SITES + 1))
        own_best = best[slice(*np.searchsorted(best, [first, first + len(table)]))] - first
        namesakes = set[tuple[int, str]]()
        if sought.texts and sought.column in named.column_names:
            are_words = is_text(plain(named[sought.column][:0]).type)
            labels = labels_in(named, sought.column)[0]
            namesakes = namesakes_among(labels, region_of[block.finest], sought.texts, are_words=are_words)
        rows = np.concatenate([even, own_best])
        components = np.zeros(len(rows), int) if block.components is None else block.components[rows]
        return _Part(
            members(even, even),
            members(own_best, even[:0]),
            region_of[block.finest[rows]].astype(np.int64) << 32 | components,
            block.positions[sites, :2],
            block.finest[sites],
            namesakes,
        )

    if not (parts := at_member(team, 0, nodes.by_block(team, share, part_of))):
        return None
    evens, bests, keys, sites, site_modules, namesakes = zip(*parts, strict=True)
    members = Members(*map(joined, zip(*evens, *bests, strict=True)))
    return Sample(members, _heaps(joined(keys)), joined(sites), joined(site_modules), set().union(*namesakes))


def _heaps(keys: np.ndarray) -> np.ndarray:
    """The regions of several components. In an update, nodes that joined the largest can linger."""
    regions, components = np.divmod(keys, 2**32)
    is_mostly_apart = np.bincount(regions, components > 0) > np.bincount(regions) / 2
    return np.flatnonzero(is_mostly_apart & (np.bincount(np.unique(keys) >> 32) > 1))


Centrality = Callable[[int, Nodes, np.ndarray], np.ndarray]


def _centrality(team: Team, share: Share, nodes: Deferred, region_of: np.ndarray) -> Centrality:
    """A function of a block's first node, its columns and some of its rows."""
    links = {first: block for (first, _), block in zip(spans(share), share.blocks, strict=True)}
    visible_regions = None
    if share.workers[-1] <= CENTRAL_NODES:
        finest = joined(Deferred(nodes.recipes.finest).by_block(team, share, lambda _, rows: rows))
        visible_regions = share.with_ghosts(team, region_of.astype(np.int32)[finest])

    def centrality(first: int, block: Nodes, rows: np.ndarray) -> np.ndarray:
        within = total = block.degree[rows].astype(float)
        if visible_regions is not None:
            within, total = _weights(links[first], rows, visible_regions)
        sales = None if block.attributes is None else sales_in(block.attributes)
        return centrality_of(within, total, None if sales is None else sales[rows])

    return centrality


def _best_known(team: Team, share: Share, nodes: Deferred, centrality: Centrality, count: int) -> np.ndarray:
    """The sorted numbers of the most central node of each finest module, so that every one gets a name."""
    best, lock = np.zeros(count, np.int64), threading.Lock()

    def note(first: int, block: Nodes) -> None:
        rows = np.arange(len(block.degree))
        # Floats that are not negative sort as their bits do.
        bits = centrality(first, block, rows).astype(np.float32).view(np.int32).astype(np.int64)
        keys = bits << 32 | _LOW_BITS - (first + rows)
        with lock:
            np.maximum.at(best, block.finest, keys)

    Deferred(nodes.recipes._replace(ids=None, positions=None, components=None)).by_block(team, share, note)
    for theirs in at_member(team, 0, [best]):
        best = np.maximum(best, theirs)
    numbers = np.sort(_LOW_BITS - (best[best > 0] & _LOW_BITS))
    cuts = np.searchsorted(numbers, share.workers)
    return np.asarray(
        team.exchange(
            [numbers[cuts[rank] : cuts[rank + 1]] if not team.rank else None for rank in range(team.size)]
        )[0]
    )


@kernel
def _weights(block: CsrBlock, rows: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of these rows, the weight of its links within its group, and that of all its links."""
    first, offsets, targets, weights = block
    within, total = np.zeros(len(rows)), np.zeros(len(rows))
    for index, row in enumerate(rows):
        for link in range(offsets[row], offsets[row + 1]):
            within[index] += weights[link] * (groups[np.uint32(targets[link])] == groups[first + row])
            total[index] += weights[link]
    return within, total
