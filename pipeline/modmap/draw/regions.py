"""The regions of a whole map with their names and colours, also where the map is not itself drawn."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from modmap.changes.matching import Matching
from modmap.draw.atlas import Atlas
from modmap.draw.doubt import Doubt
from modmap.naming import names_of
from modmap.output.map import Map
from modmap_tasks.graph.arrays import overlaps
from modmap_tasks.naming.palette import OTHER
from modmap_tasks.naming.stored_style import BETWEEN_LINES, stored_styles
from modmap_tasks.naming.text import one_line

# Modules of two maps that have one id are the same if they share this much of the smaller.
_LEAST_SHARED = 0.15


class Regions(NamedTuple):
    """`groups` has each node's place in the others, which are in the order of the ids.

    `stored` has the names in the result, and `lasts` says which regions a drawing would name and colour.
    """

    groups: np.ndarray
    ids: np.ndarray
    names: list[str]
    colours: list[str]
    stored: list[str]
    lasts: np.ndarray


def regions_of(result: Map, given: Mapping[int, str], atlas: Atlas | None = None) -> Regions:
    """With an `atlas` of the whole map, the names and colours are those of its drawing."""
    hierarchy = result._hierarchy()
    of_node = hierarchy.regions()
    modules = np.flatnonzero(np.bincount(of_node))
    modules = modules[np.argsort(hierarchy.ids[modules])]
    group_of = np.zeros(len(hierarchy.ids), np.int32)
    group_of[modules] = np.arange(len(modules))
    ids, styles = hierarchy.ids[modules].tolist(), stored_styles(result.modules)
    stored = [name or "" for name in names_of(result, modules).to_pylist()]
    if atlas is None and not styles:
        # Release 0.1.0 stored no colours.
        atlas = Atlas(result, names=given)
    if atlas is None:
        names = [name or "" for name in names_of(result, modules, given).to_pylist()]
        colours = [styles[module].colour if module in styles else OTHER for module in ids]
    else:
        groups, drawn = np.argsort(hierarchy.ids[atlas.regions.modules]), atlas.names(atlas.regions)
        names = [BETWEEN_LINES.join(drawn[group].lines) for group in groups]
        colours = [atlas.palette[colour] for colour in atlas.region_colours[groups]]
    lasts = Doubt(result, hierarchy).lasting[modules] | np.isin(ids, list(given))
    return Regions(
        group_of[of_node],
        hierarchy.ids[modules],
        [one_line(name, 80) or f"Region {module}" for module, name in zip(ids, names, strict=True)],
        colours,
        stored,
        lasts,
    )


def names_that_hold(names: Mapping[int, str], matching: Matching) -> dict[int, str]:
    """Those of the user's names for the new map that fit the old one, whose ids can mean other modules."""
    if not names:
        return {}
    old, new, shared = matching.old._hierarchy(), matching.new._hierarchy(), matching.in_old >= 0
    olds, news, counts = overlaps(old.finest[matching.in_old[shared]], new.finest[shared])
    before, after = (
        np.where(paths < 0, -1, side.ids[paths])
        for side, paths in ((old, old.ancestry()[olds]), (new, new.ancestry()[news]))
    )
    held = {}
    for module, name in names.items():
        was_in, is_in = ((paths == module).any(axis=1) for paths in (before, after))
        smaller = min(counts[was_in].sum(), counts[is_in].sum())
        if counts[was_in & is_in].sum() >= _LEAST_SHARED * smaller if smaller else matching.is_one_lineage:
            held[module] = name
    return held
