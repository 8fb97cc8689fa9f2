"""Names for modules: what is true of a good share of their members, or else the best known of those."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.arrays.values import joined
from modmap_tasks.execution.columns import text_column, to_arrow, to_numpy, to_table
from modmap_tasks.modules.tree import ModuleTree
from modmap_tasks.naming import labels as labelling
from modmap_tasks.naming.claims import Claim, claims_of
from modmap_tasks.naming.namesakes import Candidates, as_name, in_short, namesakes_of
from modmap_tasks.naming.renewal import Former, Renewal
from modmap_tasks.naming.sources import SMALL_COMPONENTS, UNLINKED, Source, sources_of
from modmap_tasks.naming.text import as_text, is_text, plain
from modmap_tasks.naming.wording import Naming, best_claim, worded

COLUMNS = ("label", "subtitle", "named_by", "name_share")
# Beyond the largest modules, submodules are named after members, unless the user has chosen a column.
_DESCRIBED = 500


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
    sources, candidates = _evidence(members, label, name_by)
    count, size = len(tree.ids), len(members.sample)
    is_described = np.full(count, name_by is not None)
    is_described[np.argsort(-tree.total(), kind="stable")[:_DESCRIBED]] = True
    is_described[tree.cuts()[0]] = True
    found, family, claims = [], np.zeros(count, np.int64), dict[int, list[list[Claim]]]()
    for of_module, family_of in _levels(tree):
        groups, families = of_module[members.finest], family_of[members.finest]
        found.append(namesakes_of(candidates, groups))
        family[groups[groups >= 0]] = families[groups >= 0]
        claims |= _claims(sources, families[:size], np.where(is_described[groups], groups, -1)[:size])
    modules, first, second = map(joined, zip(*found, strict=True))
    first, second = in_short(first, second)

    renewal = former and Renewal(former, sources, tree.cuts()[0][members.finest[:size]])
    told = np.flatnonzero(np.isin(modules, [*claims, *(former.names if former else ())]))
    namesakes = zip(*(some.take(to_arrow(told)).to_pylist() for some in (first, second)), strict=True)
    namings: dict[int, Naming] = {}
    for row, module, pair in zip(told.tolist(), modules[told].tolist(), namesakes, strict=True):
        own = claims.get(module, [])
        best = best_claim(own)
        kept = renewal.kept(module, best) if renewal else None
        namings[row] = worded(best, own, [text for text in pair if text is not None], kept)
    is_unlinked = (tree.total(np.bincount(members.finest, members.degree, count)) == 0) & (tree.total() > 1)
    for text, is_called in ((SMALL_COMPONENTS, np.isin(modules, heaps)), (UNLINKED, is_unlinked[modules])):
        namings |= dict.fromkeys(np.flatnonzero(is_called).tolist(), Naming(text, is_kept=True))
    table = _table(as_name(first, second), namings, family[modules], tree.ids[modules])
    rows = np.full(count, -1)
    rows[modules] = np.arange(len(modules))
    return table.take(to_arrow(rows, valid=rows >= 0))


def _evidence(members: Members, label: str, name_by: str | None) -> tuple[list[Source], Candidates]:
    """What can be said of the sample, and who can stand for a module."""
    labels, has_label = labelling.labels_in(members.texts, label)
    leads = labelling.leads_of(labels) if is_text(plain(members.texts[label][:0]).type) else labels
    leads = labels if leads.equals(labels) else leads
    size, sides = len(members.sample), labelling.sides_in(members.texts)
    has_titles = labelling.sides_with_titles(labels, has_label, sides)
    sampled = labels[:size]
    texts = sampled, sampled if leads is labels else leads[:size]
    sources = sources_of(members.sample, label, texts, sides[:size], has_titles, name_by)
    return sources, Candidates.of(
        labels, leads, members.centrality, members.degree, has_titles[sides] & has_label
    )


def _levels(tree: ModuleTree) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each finest module, the one to name or -1, and its family. The regions come first."""
    cuts, whole = tree.cuts(), np.zeros(len(tree.ids), np.int32)
    yield cuts[0], whole
    for above, cut in pairwise(cuts):
        yield np.where(cut != above, cut, -1), above + 1
    # Modules that are too large to be regions.
    heights = tree.depths()[cuts[0]] - 1
    for depth in range(heights[tree.own_sizes > 0].max()):
        yield np.where(depth < heights, tree.ancestry()[:, depth], -1), whole


def _claims(sources: list[Source], families: np.ndarray, groups: np.ndarray) -> dict[int, list[list[Claim]]]:
    """For each group, the claims from each source that has any."""
    found: dict[int, list[list[Claim]]] = {}
    order = np.flatnonzero(np.bincount(families, groups >= 0)[families] if sources else [])
    order = order[np.argsort(families[order].astype(np.int64) << 32 | (groups[order] + 1), kind="stable")]
    for terms, counted, is_chosen in sources:
        nodes = order[counted[order]]
        for group, claims in claims_of(
            terms, nodes, families[nodes], groups[nodes], any_term=is_chosen
        ).items():
            found.setdefault(group, []).append(claims)
    return found


def _table(
    after_members: pa.Array, namings: Mapping[int, Naming], families: np.ndarray, ids: np.ndarray
) -> pa.Table:
    """The `namings` by row, and for the other rows the names `after_members`."""
    places, is_new = np.full(len(ids), -1), np.ones(len(ids), bool)
    places[list(namings)] = np.arange(len(namings))
    is_new[list(namings)] = [not naming.is_kept for naming in namings.values()]

    def column(texts: list[str]) -> pa.Array:
        is_filled = np.array([*map(bool, texts), False])[places]
        return text_column(texts).take(to_arrow(places, valid=is_filled))

    labels = pc.coalesce(column([one.label for one in namings.values()]), after_members.cast(pa.string()))
    shares = np.array([*(one.share for one in namings.values()), np.nan])[places]
    return to_table(
        {
            "label": _distinct(labels, families, is_new, ids),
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
