"""What a page holds, in the form that viewer/network.js expects."""

from typing import Any

import numpy as np
import pyarrow as pa

from modmap.draw.atlas import Atlas
from modmap.draw.borders import countries
from modmap.draw.colouring import Colouring, Entry, colour_by
from modmap.draw.details import Arcs, arcs_of
from modmap.draw.doubt import FIRM, KEY, SURE
from modmap.draw.options import DEFAULT_MAX_LINKS, Options
from modmap.draw.page.columns import encoded, of_whole_map, shortened, traits_of
from modmap.draw.page.links import heaviest_partners, strongest_links
from modmap.draw.page.partners import region_partners
from modmap.draw.tiers import Links, Tier
from modmap.output.schema import NODE_COLUMNS
from modmap.output.tables import giving_way
from modmap_tasks.execution.columns import is_number, to_arrow, to_numpy
from modmap_tasks.graph.arrays import inverse
from modmap_tasks.naming.text import as_text, plain

_CHANGES = "~changes"
_NOT_MEASURES = ("region", "region_name", "confidence")


class Content:
    """The page numbers the nodes so that the members of any module are one run. `order` lists their rows."""

    def __init__(
        self, atlas: Atlas, options: Options, changes: Colouring | None = None, *, shows_changes: bool = False
    ) -> None:
        self.atlas, self.options, columns = atlas, options, options.columns
        self.most_links = options.max_links or DEFAULT_MAX_LINKS
        # Arrays over the nodes that tell how each differs in the page's other map.
        self.side: dict[str, np.ndarray] = {}
        own = atlas.result._own_names()
        self._roles = {name: role for role, name in own.items()}
        # The page makes the column of the regions' names itself, so that it follows a new name.
        made = own.get("region_name")
        colour = own.get("region") if options.color and options.color == made else options.color
        self._first_colouring = colour or (_CHANGES if shows_changes else None)
        if columns is None:
            columns = [name for name in atlas.nodes.column_names if name not in (*NODE_COLUMNS, *self._roles)]
            columns += _telling_measures(atlas)
        confidence = None if atlas.doubt.confidence is None else own["confidence"]
        asked = ["node", atlas.label, *columns, colour, options.size_by, own.get("region"), confidence]
        wanted = dict.fromkeys(filter(None, asked))
        self._shown = [
            name for name in wanted if name == atlas.label or name not in (*NODE_COLUMNS[1:], made)
        ]
        self._traits = [traits_of(name, atlas.column(name), self._roles.get(name)) for name in self._shown]
        # Where the regions are mere chance, the page does not offer to colour by them.
        by_module = ["module"] * (len(atlas.tiers) > 1) + [own.get("region")] * (
            not atlas.shown(atlas.regions).all()
        )
        by_value = [name for name in self._shown[1:] if name != own.get("region")]
        choices = dict.fromkeys([None, *by_module * atlas.doubt.has_regions, "degree", *by_value, colour])
        self._colourings = {name: colour_by(atlas, name) for name in choices}
        if changes:
            self._colourings[_CHANGES] = changes
        self.order = np.lexsort([tier.groups for tier in reversed(atlas.tiers)]).astype(np.int32)
        self._importance = _as_rough_rank(atlas.importance)
        self.partners = region_partners(atlas, inverse(self.order)) if options.links else None

    def whole(self) -> dict[str, Any]:
        atlas, most = self.atlas, self.most_links * self.options.links
        links, each = strongest_links(atlas.links, atlas.positions, most) if most else (None, None)
        note = ""
        if links is None and atlas.has_links:
            note = " This page holds none of the links."
        elif links is not None and each is not None:
            note = f" This page holds {len(links[0]):,} of the links: each node's {each:,} strongest."
        kept = links or (self.order[:0], self.order[:0], np.zeros(0))
        return (
            self.overall(note)
            | self.of_nodes(self.order)
            | {"links": _links(kept, inverse(self.order), arcs_of(atlas.result)), "hasAllLinks": not note}
        )

    def overall(self, note: str) -> dict[str, Any]:
        """All that does not grow with the nodes."""
        atlas, options, doubt = self.atlas, self.options, self.atlas.doubt
        ground, looks = countries(atlas)
        has_bar = doubt.verdict != "none" and atlas.closeness.delta_max is not None
        return {
            "title": options.title,
            "run": atlas.result.run.get("id"),
            "isPart": doubt.is_part,
            "unlinkedLeftOut": atlas.unlinked_left_out,
            "sizeKey": atlas.size_key and {"title": atlas.size_key.title, "entries": atlas.size_key.samples},
            "regionPartners": self.partners,
            "regionNames": _region_names(atlas),
            "summary": f"{atlas.summary()}.{note}",
            "hasLinks": atlas.has_links,
            "total": len(self.order),
            "origin": atlas.origin.tolist(),
            "extent": atlas.extent,
            "spacing": atlas.spacing,
            "label": atlas.label,
            "sizeBy": options.size_by,
            "givenNames": [[str(module), name] for module, name in atlas.given_names.items()],
            "colourings": [
                _colouring(atlas, name, colouring) for name, colouring in self._colourings.items()
            ],
            "firstColouring": list(self._colourings).index(self._first_colouring),
            "tiers": [_tier(atlas, tier, self.order) for tier in atlas.tiers],
            "ground": ground,
            "groundSide": atlas.ground.side,
            "bar": {"length": atlas.closeness.delta_max, "name": atlas.closeness.beside_bar()}
            if has_bar
            else None,
            "caption": atlas.caption(),
            "doubt": {
                "heading": doubt.heading,
                "summary": doubt.summary,
                "warns": doubt.warns,
                "hasRegions": doubt.has_regions,
                "hasGround": doubt.has_ground,
                "firm": FIRM,
                "sure": SURE,
                "fades": options.fade,
                "key": KEY,
                "borders": looks,
            },
        }

    def of_nodes(self, rows: np.ndarray) -> dict[str, Any]:
        atlas = self.atlas
        return {
            "x": atlas.positions[rows, 0],
            "y": atlas.positions[rows, 1],
            "degree": atlas.degree[rows],
            "sizes": np.rint(100 * atlas.node_sizes[rows]).astype(np.uint16),
            "importance": self._importance[rows],
            "columns": [traits | encoded(self._column(traits["name"], rows)) for traits in self._traits],
            "colourCodes": [colouring.codes[rows] for colouring in self._colourings.values()],
            "side": {name: values[rows] for name, values in self.side.items()},
        }

    def wholes(self) -> list[tuple[str, dict[str, Any]]]:
        """What a page that loads only some nodes must know of all."""
        names = [name for name in self._shown[1:] if name != self.atlas.label]
        return [(name, of_whole_map(self._column(name), self.atlas.regions)) for name in (*names, "degree")]

    def amounts(self) -> list[pa.Array]:
        """The columns by which a table can tell the highest nodes."""
        names = [traits["name"] for traits in self._traits if traits["summary"]]
        return [self.atlas.column(name) for name in (*names, "degree")]

    def _column(self, name: str, rows: np.ndarray | None = None) -> pa.Array:
        role, confidence = self._roles.get(name), self.atlas.doubt.confidence
        column = self.atlas.nodes[name]
        if role == "confidence" and confidence is not None:
            some = confidence if rows is None else confidence[rows]
            return to_arrow(some, valid=~np.isnan(some))
        return shortened(plain(column if rows is None else column.take(to_arrow(rows))), role)


def _telling_measures(atlas: Atlas) -> list[str]:
    """The map's measures, but for a strength that only repeats the degree."""
    own = atlas.result._own_names()
    if "strength" in own and np.array_equal(to_numpy(atlas.nodes[own["strength"]]), atlas.degree):
        del own["strength"]
    return [name for role, name in own.items() if role not in _NOT_MEASURES]


def _as_rough_rank(values: np.ndarray) -> np.ndarray:
    """In the same order, but with only 8 bits of each rank, which compress well. The first 256 stay exact."""
    ranks = inverse(np.argsort(-values, kind="stable")).astype(np.float32)
    return -(ranks.view(np.uint32) & np.uint32(0xFFFF0000)).view(np.float32)


def _region_names(atlas: Atlas) -> dict[str, Any]:
    """The name of that column, and the name of a region that is drawn alone, which no tier has."""
    result, own = atlas.result, atlas.result._own_names()
    stored = []
    if atlas.doubt.is_part and {"region", "region_name"} <= own.keys():
        ids, rows = np.unique(to_numpy(result.nodes[own["region"]]), return_index=True)
        lacking = ~np.isin(ids, atlas.hierarchy.ids[atlas.regions.modules])
        names = result.nodes[own["region_name"]].take(to_arrow(rows[lacking])).to_pylist()
        stored = list(zip(map(str, ids[lacking].tolist()), names, strict=True))
    return {
        "column": own.get("region_name") or giving_way("region_name", result.nodes.column_names),
        "others": stored,
    }


def _colouring(atlas: Atlas, name: str | None, colouring: Colouring) -> dict[str, Any]:
    levels = [level for level, tier in enumerate(atlas.tiers) if tier is colouring.tier]
    choice = colouring.title.lower() if levels else "changes" if name == _CHANGES else name
    return {
        "column": name or "",
        "choice": "nothing" if levels and not colouring.groups else choice,
        "title": colouring.title,
        "isOfChanges": name == _CHANGES,
        "level": levels[0] if levels else None,
        "palette": colouring.palette,
        "ticks": colouring.ticks,
        "groups": np.array(colouring.groups, np.uint32),
        "entries": list(map(_entry, filter(None, [colouring.rest] if levels else colouring.entries))),
    }


def _entry(entry: Entry) -> dict[str, Any]:
    return {
        "colour": entry.colour,
        "name": entry.name.lines[0],
        "note": entry.name.words,
        "nodes": entry.nodes,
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
        "stability": atlas.doubt.stability[tier.modules],
        "lasting": atlas.doubt.lasting[tier.modules].astype(np.uint8),
        "x": tier.anchors[:, 0],
        "y": tier.anchors[:, 1],
        "radius": tier.radii,
        "partners": partners,
        "partnerWeights": weights,
    }


def _links(links: Links, place: np.ndarray, arcs: Arcs | None) -> dict[str, Any]:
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
    } | (_details(arcs, place, low.astype(np.int64) << 32 | high) if arcs and len(low) else {})


def _details(arcs: Arcs, place: np.ndarray, keys: np.ndarray) -> dict[str, Any]:
    """For the links with these sorted `keys`: their columns, and 1 for an arc upwards plus 2 for one
    downwards.
    """
    sources, targets = place[arcs.sources], place[arcs.targets]
    own = np.minimum(sources, targets).astype(np.int64) << 32 | np.maximum(sources, targets)
    links = np.searchsorted(keys, own).clip(max=len(keys) - 1)
    held = np.flatnonzero(keys[links] == own)
    arc_of, directions = np.zeros(len(keys), np.int64), np.zeros(len(keys), np.uint8)
    # Of two arcs between the same nodes, the heavier one's columns are shown.
    held = held[np.argsort(arcs.weights[held], kind="stable")]
    arc_of[links[held]] = held
    np.bitwise_or.at(directions, links[held], np.where(sources < targets, 1, 2).astype(np.uint8)[held])
    return {
        "columns": [
            {"name": name, "isNumber": is_number(column.type)} | encoded(column.take(to_arrow(arc_of)))
            for name, column in arcs.columns.items()
        ],
        "directions": directions if arcs.directed else None,
    }
