"""Names for modules: what is true of a good share of their members, or else the best known of those."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import text_column, to_arrow, to_numpy, to_table
from modmap_tasks.modules.tree import ModuleTree
from modmap_tasks.naming import labels as labelling
from modmap_tasks.naming.claims import Claim, claims_of
from modmap_tasks.naming.namesakes import Candidates, as_name, namesakes_of
from modmap_tasks.naming.renewal import Former, Renewal
from modmap_tasks.naming.sources import Source, sources_of
from modmap_tasks.naming.text import as_text, is_text, plain
from modmap_tasks.naming.wording import Naming, best_claim, worded

UNLINKED, SMALL_COMPONENTS = "Nodes without links", "Small components"
COLUMNS = ("label", "subtitle", "named_by", "name_share")


class Members(NamedTuple):
    """Some nodes of a map. The first rows are an even sample, and any others are their modules' best known.

    `texts` has the ids and the labels of all, and `sample` the `sources.telling_columns` of the first.
    """

    texts: pa.Table
    sample: pa.Table
    finest: np.ndarray
    centrality: np.ndarray
    degree: np.ndarray


def name_modules(
    tree: ModuleTree,
    members: Members,
    label: str,
    name_by: str | None,
    heaps: np.ndarray,
    former: Former | None = None,
) -> pa.Table:
    """The `COLUMNS` for each module of the tree. A region keeps its `former` name while that is true.

    The regions in the rows `heaps` gather small components.
    """
    labels, has_label = labelling.labels_in(members.texts, label)
    leads = labelling.leads_of(labels) if is_text(plain(members.texts[label][:0]).type) else labels
    leads = labels if leads.equals(labels) else leads
    size, sides = len(members.sample), labelling.sides_in(members.texts)
    has_titles = labelling.sides_with_titles(labels, sides)
    sampled = labels[:size]
    texts = sampled, sampled if leads is labels else leads[:size]
    sources = sources_of(members.sample, label, texts, sides[:size], has_titles, name_by)
    # A member without a title names its module only if none has one.
    is_titled = has_titles[sides] & (has_label | ~np.bincount(sides, has_label).astype(bool)[sides])
    candidates = Candidates.of(labels, leads, np.where(is_titled, members.centrality, -1e-30), members.degree)

    tables = []
    for level, (of_module, family_of) in enumerate(_levels(tree)):
        groups, families = of_module[members.finest], family_of[members.finest]
        modules, first, second = namesakes_of(candidates, groups, is_titled)
        claims = _claims(sources, families[:size], groups[:size])
        renewal = Renewal(former, sources, groups[:size]) if former and not level else None
        told = np.flatnonzero(np.isin(modules, [*claims, *(former.names if former and renewal else ())]))
        namesakes = zip(*(some.take(to_arrow(told)).to_pylist() for some in (first, second)), strict=True)
        namings: dict[int, Naming] = {}
        for row, module, pair in zip(told.tolist(), modules[told].tolist(), namesakes, strict=True):
            own = claims.get(module, [])
            best = best_claim(own)
            kept = renewal.kept(module, best) if renewal else None
            namings[row] = worded(best, own, [text for text in pair if text], kept)
        for row, text in _no_findings(tree, members, groups, modules, heaps):
            namings[row] = Naming(text, is_kept=True)
        family = np.zeros(len(tree.ids), np.int64)
        family[groups[groups >= 0]] = families[groups >= 0]
        tables.append(_table(modules, as_name(first, second), namings, family[modules], tree.ids))
    table = pa.concat_tables(tables)
    rows = np.full(len(tree.ids), -1)
    rows[to_numpy(table["module"])] = np.arange(len(table))
    return table.select(COLUMNS).take(to_arrow(rows, valid=rows >= 0)).combine_chunks()


def _levels(tree: ModuleTree) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each finest module, the one to name or -1, and its family. The regions come first."""
    cuts, whole = tree.cuts(), np.zeros(len(tree.ids), np.int32)
    yield cuts[0], whole
    for above, cut in pairwise(cuts):
        yield np.where(cut != above, cut, -1), above
    # Modules that are too large to be regions.
    heights = tree.depths()[cuts[0]] - 1
    for depth in range(heights[tree.own_sizes > 0].max()):
        yield np.where(depth < heights, tree.ancestry()[:, depth], -1), whole


def _claims(sources: list[Source], families: np.ndarray, groups: np.ndarray) -> dict[int, list[list[Claim]]]:
    """For each group, the claims from each source that has any."""
    found: dict[int, list[list[Claim]]] = {}
    order = np.lexsort((groups, families)) if sources else groups
    for terms, counted, is_chosen in sources:
        nodes = order[counted[order]]
        for group, claims in claims_of(
            terms, nodes, families[nodes], groups[nodes], any_term=is_chosen
        ).items():
            found.setdefault(group, []).append(claims)
    return found


def _no_findings(
    tree: ModuleTree, members: Members, groups: np.ndarray, modules: np.ndarray, heaps: np.ndarray
) -> list[tuple[int, str]]:
    """The rows of `modules` that only gather what is left over, and what they are called."""
    count = len(tree.ids) + 1
    is_unlinked = np.bincount(groups + 1, members.degree, count)[modules + 1] == 0
    found = [(row, UNLINKED) for row in np.flatnonzero(is_unlinked & (tree.total()[modules] > 1)).tolist()]
    is_heap = np.isin(modules, heaps) & ~is_unlinked
    return found + [(row, SMALL_COMPONENTS) for row in np.flatnonzero(is_heap).tolist()]


def _table(
    modules: np.ndarray,
    after_members: pa.Array,
    namings: Mapping[int, Naming],
    families: np.ndarray,
    ids: np.ndarray,
) -> pa.Table:
    """The `namings` by row, and for the other rows the names `after_members`."""
    places, is_new = np.full(len(modules), -1), np.ones(len(modules), bool)
    places[list(namings)] = np.arange(len(namings))
    is_new[list(namings)] = [not naming.is_kept for naming in namings.values()]

    def column(texts: list[str]) -> pa.Array:
        is_filled = np.array([*map(bool, texts), False])[places]
        return text_column(texts).take(to_arrow(places, valid=is_filled))

    labels = pc.coalesce(column([one.label for one in namings.values()]), after_members.cast(pa.string()))
    shares = np.array([*(one.share for one in namings.values()), np.nan])[places]
    return to_table(
        {
            "module": modules.astype(np.int64),
            "label": _distinct(labels, families, is_new, ids[modules]),
            "subtitle": pc.coalesce(column([one.subtitle for one in namings.values()]), text_column([""])[0]),
            "named_by": column([one.column for one in namings.values()]),
            "name_share": to_arrow(shares.round(3), valid=~np.isnan(shares)),
        }
    )


def _distinct(labels: pa.Array, families: np.ndarray, is_new: np.ndarray, ids: np.ndarray) -> pa.Array:
    """Of equal names in a family, one that was kept or has the lowest id stays. The others get their id."""
    codes = to_numpy(pc.utf8_lower(labels).dictionary_encode().indices)
    order = np.lexsort((ids, is_new, codes, families))
    is_repeated = np.zeros(len(labels), bool)
    is_repeated[order[1:]] = (np.diff(codes[order]) == 0) & (np.diff(families[order]) == 0)
    if not is_repeated.any():
        return labels
    numbers = pc.replace_substring_regex(as_text(to_arrow(ids)).cast(pa.string()), "^(.*)$", r"#\1")
    numbered = pc.binary_join_element_wise(labels, numbers, text_column([" "])[0])
    return pc.if_else(labelling.as_booleans(is_repeated), numbered, labels)
