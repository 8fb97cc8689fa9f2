"""The links of an earlier map, on their way into the blocks of a network."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from modmap_tasks.arrays import routes
from modmap_tasks.arrays.rows import Reader, Rows
from modmap_tasks.arrays.steps import Deal, Own
from modmap_tasks.execution.columns import to_numpy
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.shuffle import Entries, Shuffle, Written
from modmap_tasks.io.nodes import ids as node_ids


@dataclass(frozen=True)
class Numbered:
    """Distinct ids in any order, and a number for each. Each member reads an even share of them."""

    ids: Rows
    numbers: Rows
    length: int


def look_up(team: Team, wanted: pa.Array, table: Numbered) -> Own:
    """The number of each wanted id, or -1. An id meets its askers at the member that its hash names."""
    span = (table.length * rank // team.size for rank in (team.rank, team.rank + 1))
    ids, numbers = Reader().arguments((table.ids, table.numbers), *span)
    if team.size == 1:
        return Own(np.append(numbers, np.int32(-1))[node_ids.find(wanted, ids)])
    ids, numbers = _by_hash(team, ids).send(ids, numbers)
    wanted, places = node_ids.encode(wanted)
    route = _by_hash(team, wanted)
    (asked,) = route.send(wanted)
    return Own(route.reply(np.append(numbers, np.int32(-1))[node_ids.find(asked, ids)])[places])


def _by_hash(team: Team, ids: pa.Array) -> routes.Route:
    if pa.types.is_integer(ids.type):
        hashes = to_numpy(ids).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    else:
        from modmap_tasks.io.nodes import texts

        offsets, codes = (memoryview(buffer or b"").toreadonly() for buffer in ids.buffers()[1:])
        starts = np.frombuffer(offsets, np.int64, len(ids) + 1, 8 * ids.offset)
        hashes = texts.hashes_of(starts, np.frombuffer(codes, np.uint8))
    return routes.Route(team, np.arange(team.size + 1), (hashes >> np.uint64(32)) % np.uint64(team.size))


def write_links(
    team: Team, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray, deal: Deal, shuffle: Shuffle
) -> tuple[list[Written], list[float]]:
    """Shuffle the links both ways. Also gives, for each block, the weight at the ends that are gone (-1)."""
    first = deal.span(team)[0]
    spans = [slice(start - first, stop - first) for start, stop in deal.blocks(team)]

    def write(some: Sequence[slice]) -> list[Written]:
        return shuffle.write(
            _entries(own[span], other[span], weights[span])
            for span in some
            for own, other in ((sources, targets), (targets, sources))
        )

    # On a cluster, each worker writes one file.
    written = team.map(write, [[span] for span in spans] if team.size == 1 else [spans])
    gone = [float(sum(weights[span][ends[span] < 0].sum() for ends in (sources, targets))) for span in spans]
    return [part for some in written for part in some], gone


def _entries(sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Entries:
    if not (kept := sources >= 0).all():
        sources, targets, weights = sources[kept], targets[kept], weights[kept]
    # Keys without weights sort several times as fast.
    return sources, np.where(targets < 0, sources, targets), None if (weights == 1).all() else weights
