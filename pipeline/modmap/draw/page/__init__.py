"""One HTML file that holds a map and the viewer for it."""

import base64
import hashlib
import re
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.draw import DEFAULT_MAX_LINKS
from modmap.draw.atlas import Atlas, numbers
from modmap.draw.colouring import Colouring, colour_by
from modmap.draw.links import heaviest_partners, strongest_links
from modmap.draw.page.payload import script_blocks
from modmap.draw.palette import CATEGORIES, to_rgb
from modmap.draw.text import as_text
from modmap.draw.tiers import Links, Tier
from modmap.graph.arrays import inverse
from modmap.output.schema import NODE_COLUMNS
from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.execution.location import Location

_VIEWER = files("modmap.draw") / "viewer"
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.]+)";\n', re.MULTILINE)


def write_page(
    atlas: Atlas,
    place: Location,
    *,
    title: str,
    color: str | None = None,
    size_by: str | None = None,
    columns: Sequence[str] | None = None,
    max_links: int | None = None,
    since: Any = None,
) -> None:
    """`max_links` is None for the default, and 0 for no links."""
    most = DEFAULT_MAX_LINKS if max_links is None else max_links
    place.write(to_html(atlas, title=title, color=color, size_by=size_by, columns=columns, max_links=most))


def to_html(
    atlas: Atlas,
    *,
    title: str,
    color: str | None,
    columns: Sequence[str] | None,
    max_links: int,
    size_by: str | None = None,
) -> bytes:
    script = _with_imports("main.js", set())
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = Template(_read("page.html")).substitute(
        # The browser itself then refuses any request, and any other script.
        policy=f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; img-src data:",
        title=escape(title),
        style=_read("style.css"),
        data=script_blocks(_content(atlas, color, columns, max_links)),
        script=script,
    )
    return page.encode(errors="replace")


def _read(name: str) -> str:
    return (_VIEWER / name).read_text(encoding="utf-8")


def _with_imports(name: str, included: set[str]) -> str:
    """A module after all that it imports, as one script: a page on disk cannot load modules."""
    if name in included:
        return ""
    included.add(name)
    source = _read(name)
    imported = "".join(_with_imports(other, included) for other in _IMPORT.findall(source))
    return f"{imported}\n" + re.sub(r"(?m)^export ", "", _IMPORT.sub("", source))


def _content(
    atlas: Atlas, color: str | None, columns: Sequence[str] | None, max_links: int
) -> dict[str, Any]:
    """What viewer/network.js expects."""
    if columns is None:
        columns = [name for name in atlas.nodes.column_names if name not in NODE_COLUMNS]
    wanted = dict.fromkeys(["node", atlas.label, *columns, *([] if color is None else [color])])
    shown = [name for name in wanted if name == atlas.label or name not in NODE_COLUMNS[1:]]
    choices: list[str | None] = [None, *["module"] * (len(atlas.tiers) > 1), "degree"]
    choices = list(dict.fromkeys([*choices, *shown[1:], color]))

    order = np.lexsort([tier.groups for tier in reversed(atlas.tiers)])
    links, each = strongest_links(atlas.links, atlas.positions, max_links) if max_links else (None, None)
    summary = f"{atlas.summary()}."
    if links is None:
        summary += " This page holds none of the links."
    elif each is not None:
        summary += f" This page holds {len(links[0]):,} of the links: each node's {each:,} strongest."
    return {
        "summary": summary,
        "origin": atlas.origin.tolist(),
        "extent": atlas.extent,
        "spacing": atlas.spacing,
        "x": atlas.positions[order, 0],
        "y": atlas.positions[order, 1],
        "degree": atlas.degree[order],
        "sizes": np.rint(100 * atlas.node_sizes[order]).astype(np.uint8),
        "label": atlas.label,
        "columns": [_column(name, atlas.column(name), order) for name in shown],
        "colourings": [_colouring(atlas, name, colour_by(atlas, name), order) for name in choices],
        "firstColouring": choices.index(color),
        "tiers": [_tier(atlas, tier, order) for tier in atlas.tiers],
        "links": _links(links or (order[:0], order[:0], np.zeros(0)), inverse(order)),
        "ground": atlas.ground.picture(to_rgb(CATEGORIES)[atlas.region_colours]),
        "groundSide": atlas.ground.side,
        "closeness": {"deltaMax": atlas.closeness.delta_max, "sentence": atlas.closeness_sentence()},
    }


def _column(name: str, column: pa.Array, order: np.ndarray) -> dict[str, Any]:
    encoded = as_text(column).take(to_arrow(order)).fill_null("").dictionary_encode()
    codes = to_numpy(encoded.indices)
    is_new = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    return {
        "name": name,
        "isNumber": numbers(column[:0]) is not None,
        "texts": encoded.dictionary,
        "repeats": np.where(is_new, 0, codes + 1),
    }


def _colouring(atlas: Atlas, name: str | None, colouring: Colouring, order: np.ndarray) -> dict[str, Any]:
    levels = [level for level, tier in enumerate(atlas.tiers) if tier is colouring.tier]
    return {
        "column": name or "",
        "choice": colouring.title.lower() if levels else name,
        "title": colouring.title,
        "level": levels[0] if levels else None,
        "codes": colouring.codes[order],
        "palette": colouring.palette,
        "ticks": colouring.ticks,
        "entries": [
            {"colour": entry.colour, "name": entry.name.lines[0], "nodes": entry.nodes}
            for entry in ([] if levels else colouring.entries)
        ],
    }


def _tier(atlas: Atlas, tier: Tier, order: np.ndarray) -> dict[str, Any]:
    names = atlas.names(tier)
    partners, weights = heaviest_partners(tier, atlas.links)
    return {
        "ids": as_text(to_arrow(atlas.hierarchy.ids[tier.modules])),
        "names": pa.array(["\n".join(name.lines) for name in names]),
        "words": pa.array([name.words for name in names]),
        "start": np.unique(tier.groups[order], return_index=True)[1],
        "size": tier.sizes,
        "x": tier.anchors[:, 0],
        "y": tier.anchors[:, 1],
        "radius": tier.radii,
        "partners": partners,
        "partnerWeights": weights,
    }


def _links(links: Links, place: np.ndarray) -> dict[str, Any]:
    """Each link under its lower end, as the gap from that node's previous neighbour: mostly one byte."""
    sources, targets, weights = place[links[0]], place[links[1]], links[2]
    low, high = np.minimum(sources, targets), np.maximum(sources, targets)
    order = np.argsort(low.astype(np.int64) << 32 | high)
    low, high = low[order], high[order]
    limits = np.finfo(np.float32)
    return {
        "counts": np.bincount(low, minlength=len(place)),
        "gaps": high - np.where(np.diff(low, prepend=-1) > 0, low, np.roll(high, 1)),
        "weights": None if (weights == 1).all() else weights[order].clip(limits.tiny, limits.max),
    }
