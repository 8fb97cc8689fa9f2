"""The best-known members of each group, which name it where nothing is true of enough of them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import text_column, to_arrow, to_numpy
from modmap_tasks.graph.arrays import ranks_within, stable_order
from modmap_tasks.naming.labels import as_booleans, flags, shortened
from modmap_tasks.naming.stored_style import BETWEEN_LINES

# Beyond this, a node's degree stands in for its centrality, which needs every neighbour's region.
CENTRAL_NODES = 2_000_000
_CANDIDATES, _SHORT, _START, _END = 6, 8, 10, 10
# A lead that is spread more thinly, such as "Various", names no module.
_LEAST_HOME = 0.3


def centrality_of(within: np.ndarray, strength: np.ndarray, sales: np.ndarray | None = None) -> np.ndarray:
    """The weight of a node's links within its group, less for one that is linked with every group alike.

    The weights of projected links hide how well an item sells, so its `sales` count too.
    """
    share = np.divide(within, strength, out=np.zeros(len(within)), where=strength > 0)
    found = within * np.sqrt(share) * (1 if sales is None else 1.0 + sales)
    # In single precision, the order of a sum seldom decides between equals.
    return np.asarray(found.clip(0, 1e38).astype(np.float32).astype(float))


def sales_in(nodes: pa.Table) -> np.ndarray | None:
    """The baskets that each item was in, which `modmap project` writes."""
    if "baskets" not in nodes.column_names or not pa.types.is_integer(nodes["baskets"].type):
        return None
    return np.asarray(np.where(flags(nodes["baskets"].is_valid()), to_numpy(nodes["baskets"]), 0).clip(0))


class Candidates(NamedTuple):
    """Nodes, the best known first, and their labels. `leads` has the same where a label has no lead."""

    rows: np.ndarray
    renown: np.ndarray
    labels: pa.Array
    leads: pa.Array
    lead_codes: np.ndarray
    is_titled: np.ndarray

    @classmethod
    def of(
        cls, labels: pa.Array, leads: pa.Array, renown: np.ndarray, degree: np.ndarray, is_titled: np.ndarray
    ) -> "Candidates":
        """A node without a title names its module only if no other member has one."""
        renown = np.where(is_titled, renown, 0)
        rows = np.lexsort((-degree, -renown, ~is_titled))
        codes = np.arange(len(rows)) if leads is labels else to_numpy(leads.dictionary_encode().indices)[rows]
        return cls(rows, renown[rows], labels, leads, codes.astype(np.int64), is_titled[rows])


def namesakes_of(candidates: Candidates, groups: np.ndarray) -> tuple[np.ndarray, pa.Array, pa.Array]:
    """The groups that have members, the best known of each, and a second one or null.

    Members whose labels have the same lead count as one, under that lead, in the group that has more of
    their weight than any other. So a region is named after a musician, and not after one album.
    """
    rows, labels, leads = candidates.rows, candidates.labels, candidates.leads
    groups = groups[rows]
    places, is_pooled = np.flatnonzero(groups >= 0), np.zeros(len(rows), bool)
    if leads is not labels:
        standing, is_pooled[places] = _pooled(candidates, places, groups[places])
        places = places[standing]
    places = places[stable_order(groups[places])]
    places = places[ranks_within(groups[places]) < _CANDIDATES]
    taken, owners = to_arrow(rows[places]), groups[places]
    texts = pc.if_else(as_booleans(is_pooled[places]), leads.take(taken), labels.take(taken))
    ranks = ranks_within(owners)
    firsts = np.arange(len(places)) - ranks
    # Two labels say more when they start and end differently.
    lowered = pc.utf8_lower(texts)
    whole, start, end = (
        to_numpy(some.dictionary_encode().indices)
        for some in (
            texts,
            pc.utf8_slice_codeunits(lowered, 0, _START),
            pc.utf8_slice_codeunits(lowered, -_END),
        )
    )
    likeness = (start == start[firsts]).astype(int) + (end == end[firsts])
    others = np.flatnonzero(
        (whole != whole[firsts]) & (candidates.is_titled[places] == candidates.is_titled[places[firsts]])
    )
    others = others[np.lexsort((likeness[others], owners[others]))]
    others = others[ranks_within(owners[others]) == 0]
    second = np.full(len(places), -1)
    second[firsts[others]] = others
    heads = np.flatnonzero(ranks == 0)
    one, other = (texts.take(to_arrow(some, valid=some >= 0)) for some in (heads, second[heads]))
    return owners[heads], one, other


def in_short(first: pa.Array, second: pa.Array) -> tuple[pa.Array, pa.Array]:
    both = shortened(pa.concat_arrays([first, second]))
    first, second = both[: len(first)], both[len(first) :]
    return first, pc.if_else(pc.equal(first, second), pa.nulls(len(second), second.type), second)


def as_name(first: pa.Array, second: pa.Array) -> pa.Array:
    """Two short labels share a line."""
    lengths = to_numpy(pc.utf8_length(pc.coalesce(second, first))), to_numpy(pc.utf8_length(first))
    between = text_column([BETWEEN_LINES, ", "]).cast(first.type)
    between = between.take(to_arrow((np.maximum(*lengths) <= _SHORT).astype(np.int8)))
    return pc.coalesce(pc.binary_join_element_wise(first, second, between), first)


def _pooled(candidates: Candidates, among: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of some candidates, those that stand for themselves or a pool, best first; and which are pooled."""
    lead, renown = candidates.lead_codes[among], candidates.renown[among]
    totals = np.bincount(candidates.lead_codes, candidates.renown)
    _, first, pool, pool_sizes = np.unique(lead << 32 | groups, True, True, True)
    pooled, best = np.bincount(pool, renown), np.zeros(len(totals))
    np.maximum.at(best, lead[first], pooled)
    is_home = (pooled == best[lead[first]]) & (pooled > _LEAST_HOME * totals[lead[first]])
    is_pooled = (is_home & (pool_sizes > 1))[pool]
    places = np.flatnonzero(~is_pooled | (first[pool] == np.arange(len(lead))))
    return places[np.argsort(-np.where(is_pooled, pooled[pool], renown)[places], kind="stable")], is_pooled
