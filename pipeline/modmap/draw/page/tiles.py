"""A large map in parts: an overview for the page, and files of detail that viewer/tiles.js loads as one
zooms.
"""

import hashlib
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.draw import amounts
from modmap.draw.page.content import Content
from modmap.draw.page.payload import script_file
from modmap.draw.since import SAME
from modmap.io.nodes.previous import links_among
from modmap_tasks.execution.columns import to_arrow, whole
from modmap_tasks.execution.leftovers import is_left_over
from modmap_tasks.execution.location import Location
from modmap_tasks.graph.arrays import inverse, offsets_of, stable_order
from modmap_tasks.io.nodes.ids import plain_ids
from modmap_tasks.naming.text import as_text

OVERVIEW_NODES, TILE_NODES, INDEX_ROWS = 300_000, 20_000, 50_000
# The overview has fewer nodes if their columns would take more than this.
_OVERVIEW_BYTES = 25e6
# It holds up to one changed node more for so many others.
_CHANGED_PART = 3
# It also holds the highest nodes of each column of numbers: one for so many others.
_HIGHEST_PART = 1000
# And the nodes that bridge from the largest regions: of one region for so many nodes.
_BRIDGED_PART = 100
# The index is in the order of its texts without these, as in viewer/tiles.js.
_PUNCTUATION = "[ -/:-@\\[-`{-~\u2010-\u201f]"
_OUR_FILE = re.compile(r"([0-9a-f]{12})-(earlier-)?(tile|index\d)-\d+\.js")


def version_of(contents: list[Content]) -> str:
    """Files of another drawing never mix with these, also not in a browser's cache."""
    options = replace(contents[0].options, storage_options=None, since=None)
    ids = [content.atlas.result.run["id"] for content in contents]
    return hashlib.sha256(repr((*ids, options)).encode()).hexdigest()[:12]


def write_tiles(content: Content, folder: Location, version: str) -> dict[str, Any]:
    """Write the files of detail, and return what the page itself holds."""
    atlas, order = content.atlas, content.order
    side = max(round((len(order) / TILE_NODES) ** 0.5), 1)
    cells = ((atlas.positions / atlas.extent + 0.5) * side).astype(np.int32).clip(0, side - 1)
    tile_of = (cells[:, 1] * side + cells[:, 0])[order]
    del cells
    some = atlas.nodes.slice(0, 10_000)
    run = len(order) // int(min(OVERVIEW_NODES, _OVERVIEW_BYTES * len(some) / some.nbytes)) + 1
    overview = atlas.importance[order[: len(order) // run * run]].reshape(-1, run).argmax(axis=1)
    overview += run * np.arange(len(overview))
    highest = max(len(overview) // _HIGHEST_PART, 10)
    overview = np.union1d(overview, _highest(content, highest))
    if content.partners is not None:
        bridges = content.partners["bridges"][: len(overview) // _BRIDGED_PART]
        overview = np.union1d(overview, bridges[bridges > 0] - 1)
    links = _links_by_tile(content, tile_of, side)
    if content.side:
        overview = np.union1d(overview, _most_changed(content, len(overview) // _CHANGED_PART))
    tile_of[overview] = side * side
    members, offsets = stable_order(tile_of), offsets_of(np.bincount(tile_of, minlength=side * side + 1))

    def write_tile(tile: int) -> None:
        numbers, pieces = members[offsets[tile] : offsets[tile + 1]], links.pop(tile, [])
        if len(numbers) or pieces:
            low, high, weights = (
                map(np.concatenate, zip(*pieces, strict=True)) if pieces else (numbers[:0],) * 3
            )
            own = {"low": low, "gaps": high - low, "weights": None if (weights == 1).all() else weights}
            _write(
                folder,
                f"{version}-tile-{tile}",
                content.of_nodes(order[numbers]) | {"numbers": numbers, "links": own},
            )

    counts = np.maximum(np.diff(offsets)[:-1], np.isin(np.arange(side * side), list(links)))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write_tile, range(side * side)))
    tiles = {
        "folder": quote(folder.name),
        "version": version,
        "side": side,
        "counts": counts,
        "numbers": overview,
        "highest": highest,
    }
    tiles["indices"] = [
        _write_index(content, folder, f"{version}-index{number}", column)
        for number, column in enumerate(dict.fromkeys(["node", atlas.label]))
    ]
    note = " Zoom in to load all nodes of an area, with the links within it."
    return (
        content.overall(note)
        | content.of_nodes(order[overview])
        | {"tiles": tiles, "wholes": content.wholes()}
    )


def _highest(content: Content, count: int) -> np.ndarray:
    """The numbers in the page of the nodes that lead a table, or that are named first."""
    found, place = [], inverse(content.order)
    for values in chain([content.atlas.importance], map(amounts.numbers, content.amounts())):
        assert values is not None
        found.append(place[np.argpartition(-values, min(count, len(values) - 1))[:count]])
    return np.concatenate(found)


def _most_changed(content: Content, most: int) -> np.ndarray:
    """Their numbers in the page: first those beyond chance, and then the new or gone ones."""
    status, is_beyond = (content.side[key][content.order] for key in ("status", "isBeyond"))
    changed = np.flatnonzero(status != SAME)
    degree = content.atlas.degree[content.order[changed]]
    return changed[np.lexsort((degree, status[changed], is_beyond[changed]))[::-1][:most]]


def folder_of(page: Location) -> Location:
    return page.beside(f"{os.path.splitext(page.name)[0]}_files")


def move_tiles(folder: Location, destination: Location) -> str | None:
    """Returns the version of those files, if there are any."""
    version = None
    for name in folder.names():
        if found := _OUR_FILE.fullmatch(name):
            (folder / name).move(destination / name)
            version = found[1]
    return version


def remove_other_tiles(folder: Location, version: str) -> None:
    for name in folder.names():
        if ((found := _OUR_FILE.fullmatch(name)) and found[1] != version) or is_left_over(name):
            (folder / name).remove_file()


def _links_by_tile(
    content: Content, tile_of: np.ndarray, side: int
) -> dict[int, list[tuple[np.ndarray, ...]]]:
    """Each link at the tile of its lower end.

    One between distant tiles is left out: both are never loaded.
    """
    found: dict[int, list[tuple[np.ndarray, ...]]] = {}
    result, place = content.atlas.result, inverse(content.order)
    for sources, targets, weights in (
        links_among(result, plain_ids(result.nodes["node"])) if content.options.links else ()
    ):
        low, high = np.minimum(place[sources], place[targets]), np.maximum(place[sources], place[targets])
        here, there = tile_of[low], tile_of[high]
        near = np.flatnonzero(
            (abs(here % side - there % side) <= 2) & (abs(here // side - there // side) <= 2)
        )
        near = near[stable_order(here[near])]
        ends = low[near], high[near], weights[near].clip(1e-37, 1e37).astype(np.float32)
        for tile, (start, stop) in enumerate(pairwise(offsets_of(np.bincount(here[near])))):
            if start < stop:
                found.setdefault(tile, []).append(tuple(values[start:stop] for values in ends))
    return found


def _write_index(content: Content, folder: Location, stem: str, column: str) -> list[str]:
    """Files with the column's texts in order, and each node's place. Returns the first text of each file."""
    atlas = content.atlas
    keys = pc.utf8_lower(whole(as_text(atlas.nodes[column]))).fill_null("")
    bare = pc.replace_substring_regex(keys, _PUNCTUATION, "")
    rows, place, firsts = np.asarray(pc.array_sort_indices(bare)), inverse(content.order), list[str]()
    for start in range(0, len(rows), INDEX_ROWS):
        some = rows[start : start + INDEX_ROWS]
        texts: pa.Array = keys.take(to_arrow(some))
        part = {
            "keys": texts,
            "numbers": place[some],
            **dict(zip("xy", atlas.positions[some].T, strict=True)),
        }
        _write(folder, f"{stem}-{len(firsts)}", part)
        firsts.append(bare[int(some[0])].as_py()[:200])
    return firsts


def _write(folder: Location, name: str, part: dict[str, Any]) -> None:
    with (folder / f"{name}.js").create() as stream:
        stream.write(script_file(name, part))
