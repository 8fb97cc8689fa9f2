"""What a drawing shows: the chosen nodes of a map, those that stand out, and what has changed."""

import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.draw.atlas import Atlas
from modmap.draw.options import Options
from modmap.draw.since import Since, changes_since
from modmap.io.formats.days import warn_of_cut_days
from modmap.io.formats.parquet import on_columns
from modmap.io.formats.where import parse_where
from modmap.output.map import Map, read_map
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.columns import to_arrow, to_numpy, whole
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats.filters import passing
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.naming.text import as_text


class Scene(NamedTuple):
    """`passing` marks the nodes that meet a filter, if there is one. `highlighted` are rows."""

    atlas: Atlas
    passing: np.ndarray | None
    highlighted: np.ndarray
    since: Since | None


def scene_of(result: Map, options: Options) -> Scene:
    names, whole_map = read_names(options.names, options.storage_options), result
    if gone := sorted(names.keys() - set(result.modules["module"].to_pylist() if names else ())):
        warn(f"--names: the map has no region {', '.join(map(str, gone[:10]))}, so those names are not used")
    shown = np.ones(len(result.nodes), bool)
    if options.region is not None:
        shown = _members_of(result, str(options.region), options.label, names)
    passes = None
    if options.where:
        conditions = on_columns(parse_where(options.where), result.nodes.column_names, "the nodes")
        warn_of_cut_days(conditions, result.nodes)
        passes = np.zeros(len(shown), bool)
        passes[to_numpy(passing(result.nodes, conditions, from_text=False))] = True
        if not (passes & shown).any():
            raise InputError("--where leaves no node to draw")
        if options.hide:
            shown, passes = shown & passes, None
    if not shown.all():
        result = _only(result, shown)
    atlas = Atlas(result, label=options.label, shrink=options.shrink, size_by=options.size_by, names=names)
    if options.fade and atlas.doubt.confidence is None:
        warn("--fade: this map does not say how sure its nodes are, so none is faded")
    since = None
    if options.since is not None:
        old = (
            options.since
            if isinstance(options.since, Map)
            else read_map(Location.of(options.since, options.storage_options))
        )
        since = changes_since(old, whole_map, atlas, shown)
    return Scene(
        atlas, None if passes is None else passes[shown], _rows_named(atlas, options.highlight), since
    )


def read_names(given: Any, storage_options: Mapping[str, Any] | None) -> dict[int, str]:
    """By module id, from a dict or from the file that the page saves."""
    place = "`names`"
    try:
        if isinstance(given, str | os.PathLike):
            place = str(file := Location.of(given, storage_options))
            given = json.loads(file.read())
        names = {int(module): name for module, name in (given or {}).items()}
    except FileNotFoundError:
        raise InputError(f"{place}: no such file") from None
    except (ValueError, AttributeError, RecursionError, IsADirectoryError):
        names = {0: None}
    if not all(isinstance(name, str) for name in names.values()):
        raise InputError(f'{place} must give each region\'s id its name, as in {{"12": "Christmas"}}')
    return names


def _members_of(result: Map, wanted: str, label: str | None, names: Mapping[int, str]) -> np.ndarray:
    """The nodes of the module with this id, or else of the region with these words in its name."""
    hierarchy = result._hierarchy()
    found = np.flatnonzero(hierarchy.ids.astype(str) == wanted).tolist()
    if not found:
        atlas = Atlas(result, label=label, names=names)
        titles = {
            int(module): " ".join(name.lines)
            for module, name in zip(atlas.regions.modules, atlas.names(atlas.regions), strict=True)
        }
        found = [module for module, title in titles.items() if wanted.casefold() == title.casefold()]
        found = found or [module for module, title in titles.items() if wanted.casefold() in title.casefold()]
        if len(found) != 1:
            choices = ", ".join(
                f"{hierarchy.ids[module]} ({titles[module]})" for module in (found or list(titles))[:15]
            )
            raise InputError(
                f"--region {wanted!r} fits {'several regions' if found else 'no region'}; give one of "
                f"{choices}"
            )
    return np.asarray((hierarchy.ancestry() == found[0]).any(axis=1)[hierarchy.finest])


def _only(result: Map, kept: np.ndarray) -> Map:
    nodes = result.nodes.take(to_arrow(np.flatnonzero(kept)))
    ids = node_ids.plain_ids(nodes["node"])

    def among(links: pa.Table) -> pa.Table:
        ends = [node_ids.find(node_ids.plain_ids(links[end]), ids) >= 0 for end in ("source", "target")]
        return links.take(to_arrow(np.flatnonzero(ends[0] & ends[1])))

    edges, details = (
        list(map(among, parts)) for parts in (result._edge_batches(len(ids)), result._detail_parts())
    )
    counts = result.run["counts"] | {"links": sum(map(len, edges))}
    return Map(nodes, result.modules, result.run | {"counts": counts}, lambda: edges, lambda: details)


def _rows_named(atlas: Atlas, wanted: Any) -> np.ndarray:
    """The nodes with these ids or names. A text that is neither may list several, with commas or spaces."""
    waiting = (
        []
        if wanted is None
        else [str(one) for one in (wanted if isinstance(wanted, list | tuple | set) else [wanted])]
    )
    rows: list[int] = []
    while waiting:
        text = waiting.pop(0)
        for column in (as_text(atlas.nodes["node"]), atlas.labels):
            if len(found := pc.indices_nonzero(pc.equal(pc.utf8_lower(whole(column)), text.lower()))):
                rows += found.to_pylist()
                break
        else:
            parts = [part.strip() for part in text.split("," if "," in text else None) if part.strip()]
            if parts == [text] or not parts:
                raise InputError(f"--highlight: no node of the drawing has the id or the name {text!r}")
            waiting += parts
    return np.array(list(dict.fromkeys(rows)), int)
