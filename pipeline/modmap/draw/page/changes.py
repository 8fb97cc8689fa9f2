"""What a page holds of an earlier map and of the changes, in the form that viewer/changes.js expects."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.draw.amounts import numbers
from modmap.draw.atlas import Atlas
from modmap.draw.flows import Night, flows_over
from modmap.draw.nights import date_of
from modmap.draw.options import DEFAULT_MAX_LINKS, Options
from modmap.draw.page.content import Content
from modmap.draw.palettes import Palette
from modmap.draw.parts import only
from modmap.draw.regions import Regions, names_that_hold, regions_of
from modmap.draw.since import GONE_COLOURS, MOVED_COLOURS, NEW_COLOURS, Since
from modmap.output.map import Map
from modmap_tasks.graph.arrays import inverse
from modmap_tasks.naming.palette import CATEGORIES, OTHER
from modmap_tasks.naming.text import plain


def both_maps(atlas: Atlas, since: Since, options: Options) -> tuple[list[Content], dict[str, Any]]:
    """The drawn map, the earlier one unless none of it is shown, and what is told of the two."""
    matching, names = since.matching, atlas.given_names
    old_names, earlier = names_that_hold(names, matching), None
    contents = [Content(atlas, options, since.colouring(), shows_changes=True)]
    if since.old_shown.any():
        old_options = _fitted(options, matching.old.nodes, atlas.label)
        earlier = Atlas(
            only(matching.old, since.old_shown),
            label=old_options.label,
            shrink=old_options.shrink,
            size_by=old_options.size_by,
            names=old_names,
            flat=since.former,
            has_links=since.earlier.has_links,
            palette=Palette(atlas.palette, atlas.ramp),
            unlinked_left_out=len(since.unlinked_fates[1].status),
        )
        contents.append(Content(earlier, old_options, since.colouring(of_old=True)))
        _share_links(contents, options.max_links or DEFAULT_MAX_LINKS)
    regions = (
        _regions(matching.new, names, atlas, atlas.palette),
        _regions(matching.old, old_names, earlier, atlas.palette),
    )
    _tie(contents, since, regions)
    events = _events(since, regions)
    told = {
        "summary": since.summary(sum(event["isBeyondChance"] for event in events)),
        "counts": since.counts(),
        "colours": {"new": NEW_COLOURS, "gone": GONE_COLOURS, "moved": MOVED_COLOURS},
        "dates": [date_of(matching.new), date_of(matching.old)],
        "isTurned": since.is_turned,
        "isPart": not since.shown.all(),
        "stranded": int(since.stranded.sum()),
        "regions": list(map(_listed, regions)),
        "events": events,
        "nights": [
            night._asdict() | {"blocks": [block._asdict() for block in night.blocks]}
            for night in _in_one_palette(flows_over(since, names, regions), atlas.palette)
        ],
    }
    if earlier is not None:
        contents[1].side["isStranded"] = since.stranded
    if earlier is not None and since.is_turned:
        # A CSV file has the earlier map's own coordinates.
        own = earlier.projection(earlier.result.positions)
        contents[1].side |= {"ownX": own[:, 0], "ownY": own[:, 1]}
    return contents, told


def _regions(result: Map, names: Mapping[int, str], atlas: Atlas | None, palette: Sequence[str]) -> Regions:
    """With the names and colours of the `atlas`, if that lacks no more than the nodes without links."""
    if atlas is not None and len(atlas.nodes) == len(result.nodes):
        return regions_of(result, names, atlas)
    regions = regions_of(result, names)
    regions = regions._replace(colours=[_recoloured(colour, palette) for colour in regions.colours])
    if atlas is None or atlas.doubt.is_part:
        return regions
    drawn = regions_of(atlas.result, names, atlas)
    places = {module: place for place, module in enumerate(regions.ids.tolist())}
    for module, name, colour in zip(drawn.ids.tolist(), drawn.names, drawn.colours, strict=True):
        if module in places:
            regions.names[places[module]], regions.colours[places[module]] = name, colour
    return regions


def _recoloured(stored: str, palette: Sequence[str]) -> str:
    return palette[CATEGORIES.index(stored) % len(palette)] if stored in CATEGORIES else stored


def _in_one_palette(nights: list[Night], palette: Sequence[str]) -> list[Night]:
    """The nights that the page does not hold have their stored colours, which fit only the usual palette."""
    if tuple(palette) == tuple(CATEGORIES):
        return nights
    drawn = {block.lane: block.colour for night in nights if night.page is not None for block in night.blocks}
    for night in nights:
        if night.page is None:
            night.blocks[:] = [
                block._replace(colour=drawn.get(block.lane) or _recoloured(block.colour, palette))
                for block in night.blocks
            ]
    return nights


def _fitted(options: Options, nodes: pa.Table, label: str) -> Options:
    """Without the columns that the earlier map lacks."""
    known = nodes.column_names

    def amount(name: str | None) -> str | None:
        return name if name in known and numbers(plain(nodes[name][:0])) is not None else None

    columns = None if options.columns is None else [name for name in options.columns if name in known]
    return dataclasses.replace(
        options,
        # A label that is only guessed must not bring in a column that the user has left out.
        label=label if label in known else None if columns is None else "node",
        color=options.color if options.color in known else None,
        size_by=amount(options.size_by),
        shrink=amount(options.shrink),
        columns=columns,
    )


def _share_links(contents: list[Content], most: int) -> None:
    """Each map gets half of the page's links, and what the other leaves."""
    for content, other in zip(contents, contents[::-1], strict=True):
        content.most_links = max(most // 2, most - other.atlas.link_count, 1)


def _tie(contents: list[Content], since: Since, regions: tuple[Regions, Regions]) -> None:
    """Tell each node its number in the page's other map, and its region in both."""
    matching, shown = since.matching, (since.shown, since.old_shown)
    # One more than the number, so that 0 is a node that the page lacks. The last entry is for the row -1.
    twins = [np.zeros(len(marks) + 1, np.uint32) for marks in shown]
    for content, marks, own in zip(contents, shown, twins, strict=False):
        own[:-1][marks] = inverse(content.order) + 1
    for at, content in enumerate(contents):
        rows = (matching.in_old, matching.in_new)[at][shown[at]]
        fates = (since.fates, since.old_fates)[at]
        content.side = {
            "status": fates.status,
            "isBeyond": fates.is_beyond,
            "surprise": fates.surprise,
            "twin": twins[1 - at][rows],
            "region": regions[at].groups[shown[at]],
            "otherRegion": np.where(rows < 0, 0, regions[1 - at].groups[rows]),
        }


def _listed(regions: Regions) -> dict[str, Any]:
    return {
        "ids": pa.array(list(map(str, regions.ids.tolist()))),
        "names": pa.array(regions.names),
        "colours": pa.array(np.where(regions.lasts, regions.colours, OTHER).tolist()),
    }


def _events(since: Since, regions: tuple[Regions, Regions]) -> list[dict[str, Any]]:
    """Those of the regions that have a node in the page. `groups` are places in the lists of regions."""
    present = [
        np.bincount(own.groups[shown], minlength=len(own.ids)) > 0
        for own, shown in zip(regions, (since.shown, since.old_shown), strict=True)
    ]
    events = []
    for row in since.events.to_pylist():
        groups = [
            np.searchsorted(own.ids, row[key]).tolist()
            for own, key in zip(regions, ("new_regions", "old_regions"), strict=True)
        ]
        if any(marks[some].any() for marks, some in zip(present, groups, strict=True)):
            surprise = row["surprise"] if since.earlier.has_links else None
            events.append(
                {
                    "change": row["change"],
                    "says": row["says"],
                    "groups": groups,
                    "sizes": [row["new_size"], row["old_size"]],
                    "isBeyondChance": bool(row["beyond_chance"]) and since.earlier.has_links,
                    "surprise": surprise if surprise is not None and np.isfinite(surprise) else None,
                }
            )
    return events
