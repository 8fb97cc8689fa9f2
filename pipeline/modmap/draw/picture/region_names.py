"""The names of the regions, each at the place on or beside its ground where it hides least."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from modmap.draw.atlas import Atlas
from modmap.draw.picture.frame import Frame
from modmap.draw.picture.node_names import LINE_HEIGHT
from modmap.draw.picture.room import Room, areas, around, grown, overlaps
from modmap.draw.picture.shapes import Shape, Text, width_of, wrapped
from modmap_tasks.naming.names import Name
from modmap_tasks.naming.palette import to_hex, to_rgb

# Names may cover this share of the map, and no more.
_NAMED_SHARE = 0.11
# A region with a smaller share of the nodes would vanish under its name, so few of those get one.
_NAMED_REGION, _FIRST_FEW = 0.002, 12
_FEW_REGIONS = 20
_SMALL_PRINT = 0.85
# In sizes of the text: how far a name can always move, and the width beyond which its line may be broken.
_LEAST_REACH, _LONG_LINE = 3.5, 11
_STEPS = np.array(list(product(np.linspace(-1, 1, 17), repeat=2)))
_PROBES = np.array(list(product(np.linspace(-0.9, 0.9, 7), (-0.7, 0, 0.7))))
# What a place costs: at the end of its reach, on a crowd of nodes, on nobody's ground, on another region's.
_FAR, _ON_NODES, _OFF_GROUND, _ABROAD = 1.0, 1.3, 0.7, 3.0
# The same for hiding a leading node, and for each step to a shorter form.
_ON_DISC, _SHORTENED = 2.5, 1.2


def name_regions(room: Room, atlas: Atlas, frame: Frame, *, is_coloured: bool) -> dict[int, list[Shape]]:
    """The lines of each region that has room, largest first."""
    sizes, names, before = atlas.regions.sizes, atlas.names(atlas.regions), len(room.names)
    em = frame.em * (1.3 if len(sizes) <= _FEW_REGIONS else 1)
    colours = to_hex(to_rgb(atlas.palette) * 0.42 * is_coloured + 12)
    count = max(int((sizes >= _NAMED_REGION * sizes.sum()).sum()), _FIRST_FEW)
    named = {}
    for group in np.flatnonzero(atlas.shown(atlas.regions)[:count]).tolist():
        size = round(em * (0.82 + 0.3 * (sizes[group] / sizes[0]) ** 0.5), 1)
        style = Text(0, 0, "", size, colours[atlas.region_colours[group]], "middle", bold=True, halo=True)
        choices = [
            (cost + _SHORTENED * loss, box, lines)
            for loss, lines in _forms(names[group], style)
            for cost, box in [_best_place(room, atlas, frame, group, lines)]
        ]
        cost, box, lines = min(choices, key=lambda choice: choice[0])
        if not np.isfinite(cost):
            continue
        room.names = np.vstack([room.names, box])
        tops = box[1] + LINE_HEIGHT * np.cumsum([0, *(line.size for line in lines)])
        named[group] = list[Shape](
            line._replace(x=(box[0] + box[2]) / 2, y=top + 0.92 * line.size)
            for line, top in zip(lines, tops, strict=False)
        )
        if areas(room.names[before:]).sum() > _NAMED_SHARE * (room.high - room.low).prod():
            break
    return named


def _forms(name: Name, style: Text) -> Iterator[tuple[float, list[Text]]]:
    """Ways to write a name, each with how much it loses: a shorter name is better than none."""
    small = [style._replace(text=name.words, size=_SMALL_PRINT * style.size, bold=False)] * bool(name.words)
    whole = [style._replace(text=line) for line in name.lines]
    broken = [
        style._replace(text=part)
        for line in name.lines
        for part in wrapped(line, style.size, _LONG_LINE * style.size, bold=True)
    ]
    for loss, lines in [(0.0, whole)] + [(0.3, broken)] * (len(whole) < len(broken) <= 3):
        yield loss, lines + small
        if small:
            yield loss + 0.7, lines
    if len(whole) > 1:
        yield 2.5, whole[:1]


def _best_place(
    room: Room, atlas: Atlas, frame: Frame, group: int, lines: list[Text]
) -> tuple[float, np.ndarray]:
    """Its cost, which is infinite without a free place, and its box."""
    size, anchor = lines[0].size, frame.pixels(atlas.regions.anchors[group])
    width = max(width_of(line.text, line.size, line.bold) for line in lines)
    half = np.array([width, LINE_HEIGHT * sum(line.size for line in lines)]) / 2
    radius = atlas.regions.radii[group] * frame.scale
    reach = np.maximum(1.3 * radius + half[1], [max(_LEAST_REACH * size, half[0]), _LEAST_REACH * size])
    centres = (anchor + _STEPS * reach).clip(room.low + half + 2, room.high - half - 2)
    boxes = around(centres, half)
    holders = _holders(atlas, frame.positions(centres[:, None] + _PROBES * half))
    own, abroad = (holders == group).mean(axis=1), ((holders != group) & (holders >= 0)).mean(axis=1)
    costs = _FAR * np.hypot(*_STEPS.T) + _ON_NODES * room.hidden(boxes)
    costs += _OFF_GROUND * (1 - own - abroad) + _ABROAD * abroad
    costs += _ON_DISC * (overlaps(grown(boxes, 0.15 * size), room.discs) > 0).sum(axis=1)
    # Far from its anchor and mostly on other ground, it would be read as another region's name.
    is_near = (np.abs(centres - anchor) <= half + 0.5 * size).all(axis=1)
    is_at_home = (own > abroad) | (is_near & (abroad <= own.max() + 0.5))
    costs[~(room.is_free(boxes, 0.4 * size) & is_at_home)] = np.inf
    return float(costs.min()), boxes[costs.argmin()]


def _holders(atlas: Atlas, positions: np.ndarray) -> np.ndarray:
    """The group that holds the ground at each position, or -1."""
    owner = atlas.ground.owner
    cells = np.floor((positions - atlas.ground.corner) * len(owner) / atlas.ground.side).astype(int)
    within = cells.clip(0, len(owner) - 1)
    return np.where((cells == within).all(axis=-1), owner[within[..., 1], within[..., 0]], -1)
