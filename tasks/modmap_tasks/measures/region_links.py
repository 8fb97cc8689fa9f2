"""The step that makes the table of the links between regions.

With very many regions, nearly every link joins a pair of its own. The pairs are therefore made in ranges of
their lower region, one range for each member at a time, and each is encoded before the next is begun.
"""

import operator
from functools import partial, reduce
from itertools import pairwise

import numpy as np
import pyarrow as pa

from modmap_tasks.arrays import reducing
from modmap_tasks.arrays.routes import fetch, from_all
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.measures import bridges
from modmap_tasks.measures.bridges import Crossings
from modmap_tasks.measures.regions import Regions
from modmap_tasks.output.deferred import at_member
from modmap_tasks.output.edges import public_ids
from modmap_tasks.output.nodes import leave_encoded, write_encoded

# A range has a row of `Crossings` for so many entries of the network, within these bounds. A row takes about
# 250 bytes on its way. Each range costs a pass over the links, so their number is limited too.
_ENTRIES_FOR_A_ROW, RANGE_ROWS, _MOST_RANGES = 16, (1 << 17, 1 << 19), 256


def make_table(
    team: Team,
    share: Share,
    finest: np.ndarray,
    strength: np.ndarray,
    numbers: np.ndarray,
    ids: pa.Array,
    paths: pa.Table,
    store: Store,
    file: Location | None,
) -> list[pa.Table]:
    """Write the `file`. Without one, the first member returns the parts of the table.

    `numbers` are the own nodes' places among all ids. The `ids` are dealt in the same ranges as the nodes.
    """
    regions = Regions.of(finest, paths)
    visible, count = share.with_ghosts(team, regions.of_node), len(regions.ids)
    strengths, cuts = _strengths(team, share, regions, strength), _cuts(team, share, visible, count)

    def of_block(span: list[int], block: CsrBlock) -> list[Crossings]:
        found = bridges.of_block(block, numbers[share.rows_of(block)], visible, count, span[0], span[-1])
        edges = np.searchsorted(found.lower, span)
        return [Crossings(*(column[start:stop] for column in found)) for start, stop in pairwise(edges)]

    parts = []
    for first in range(0, len(cuts) - 1, team.size):
        span = [cuts[min(first + rank, len(cuts) - 1)] for rank in range(team.size + 1)]
        by_member = zip(*team.map(partial(of_block, span), share.blocks), strict=True)
        rows = bridges.merged([part for some in team.exchange(list(by_member)) for part in some])
        bridging = fetch(team, share.workers, ids, rows.nodes)
        if (number := first + team.rank) < len(cuts) - 1:
            table = _table(rows, public_ids(bridging), regions, strengths)
            parts.append((number, leave_encoded(store, table) if file else table))
    in_order = [part for _, part in sorted(at_member(team, 0, parts), key=operator.itemgetter(0))]
    if file is None or team.rank:
        return in_order
    write_encoded(in_order, file)
    return []


def _strengths(team: Team, share: Share, regions: Regions, strength: np.ndarray) -> np.ndarray:
    own = [
        reducing.partial_of(regions.of_node[rows], strength[rows], reducing.SUM)
        for rows in map(share.rows_of, share.blocks)
    ]
    return reducing.merged(
        [part for some in from_all(team, own) for part in some], len(regions.ids), reducing.SUM
    )


def _cuts(team: Team, share: Share, visible: np.ndarray, count: int) -> list[int]:
    """The first region of each range, and the end of the last. They do not depend on the team."""
    most_rows = 2 * bridges.MAIN_BRIDGES * np.arange(count)[::-1]
    if most_rows.sum() <= RANGE_ROWS[0]:
        return [0, count]
    own = reduce(np.add, (bridges.count_by_lower(block, visible, count) for block in share.blocks))
    ends = np.minimum(reduce(np.add, from_all(team, own)), most_rows).cumsum()
    entries = sum(from_all(team, sum(len(block.targets) for block in share.blocks)))
    ranges = min(ends[-1] // np.clip(entries // _ENTRIES_FOR_A_ROW, *RANGE_ROWS) + 1, _MOST_RANGES)
    return sorted({0, *np.searchsorted(ends, np.arange(1, ranges) * ends[-1] // ranges).tolist(), count})


def _table(rows: Crossings, ids: pa.Array, regions: Regions, strengths: np.ndarray) -> pa.Table:
    """`ids` are those of the rows' nodes."""
    # The first row of each side has its sums, and the two sides of a pair follow each other.
    heads = np.flatnonzero(rows.links)
    lists = pa.ListArray.from_arrays(to_arrow(np.append(heads, len(ids)).astype(np.int32)), ids)
    firsts = heads[::2]
    source, target, weights = rows.lower[firsts], rows.sides[firsts] // 2, rows.weights[firsts]
    names = regions.names.cast(pa.string())
    with np.errstate(over="ignore"):
        lifts = weights / strengths[source] * (strengths.sum() / strengths[target])
    return to_table(
        {
            "source": regions.ids[source],
            "target": regions.ids[target],
            "source_name": names.take(to_arrow(source)),
            "target_name": names.take(to_arrow(target)),
            "links": rows.links[firsts],
            "weight": weights,
            "lift": lifts,
            "source_bridges": lists.take(to_arrow(np.arange(0, len(heads), 2))),
            "target_bridges": lists.take(to_arrow(np.arange(1, len(heads), 2))),
        }
    )
