"""The names of the regions, each at the place on or beside its ground where it hides least."""

import re
from itertools import product

import numpy as np

from modmap.draw.atlas import Atlas
from modmap.draw.picture.frame import Frame
from modmap.draw.picture.room import Room, around, cuts, grown, overlaps
from modmap.draw.picture.shapes import BASELINE, LINE_HEIGHT, Shape, Text, width_of, wrapped
from modmap_tasks.naming.palette import to_hex, to_rgb
from modmap_tasks.naming.stored_style import Name

# The type is so large that the names of so many regions would cover this share of the ground, within limits.
_TYPED_REGIONS, _NAMED_SHARE, _TYPE_LIMITS = 40, 0.2, (0.85, 1.25)
# A region with less than this share of the nodes is minor. Its name needs a place that costs less than this.
_MINOR, _GOOD = 0.01, 2.1
# A region with a smaller share of the nodes would vanish under its name, so few of those get one.
_NAMED_REGION, _FIRST_FEW = 0.002, 12
_SMALL_PRINT, _SMALLER = 0.85, 0.8
# In usual sizes of text. Anything smaller could not be read in print.
_LEAST_SIZE = 0.68
# In sizes of the text: how far a name can always move, and the width beyond which its line may be broken.
_LEAST_REACH, _LONG_LINE = 3.5, 10
_STEPS = np.array(list(product(np.linspace(-1, 1, 17), repeat=2)))
_PROBES = np.array(list(product(np.linspace(-0.9, 0.9, 7), (-0.7, 0, 0.7))))
# What a place costs: at the end of its reach, on a crowd of nodes, on nobody's ground, on another region's.
_FAR, _ON_NODES, _OFF_GROUND, _ABROAD = 1.2, 1.3, 0.7, 3.0
# The same for lying across a node's leader.
_ON_LEADER = 4.0
# A name can hide most of a tight region. Beyond this share of its members, that costs so much.
_HARMLESS, _ON_MEMBERS = 0.15, 4.0
_SAMPLED_NODES, _SAMPLED_MEMBERS = 50_000, 100


def name_regions(
    room: Room, atlas: Atlas, frame: Frame, *, is_coloured: bool, with_minor: bool = True
) -> dict[int, list[Shape]]:
    """The lines of each region that has room, largest first."""
    sizes, names = atlas.regions.sizes, atlas.names(atlas.regions)
    colours = to_hex(to_rgb(atlas.palette) * 0.42 * is_coloured + 12)
    count = max(int((sizes >= _NAMED_REGION * sizes.sum()).sum()), _FIRST_FEW)
    groups, named = np.flatnonzero(atlas.shown(atlas.regions)[:count]).tolist(), dict[int, list[Shape]]()
    ground = (atlas.ground.owner >= 0).mean() * (atlas.ground.side * frame.scale) ** 2
    needed = sum(_area(names[group], frame.em) for group in groups[:_TYPED_REGIONS])
    roominess = np.sqrt(_NAMED_SHARE * ground / max(needed, 1))
    em = frame.em * np.clip(roominess, *_TYPE_LIMITS)
    # On a crowded map, small print is the first thing to go.
    small_print_loss = float(np.interp(roominess, (0.7, 1.1), (0.15, 0.8)))
    stride = len(atlas.positions) // _SAMPLED_NODES + 1
    for group in groups:
        members = atlas.positions[::stride][atlas.regions.groups[::stride] == group]
        members = frame.pixels(members[:: len(members) // _SAMPLED_MEMBERS + 1])
        size = round(em * (0.85 + 0.27 * (sizes[group] / sizes[0]) ** 0.5), 1)
        is_minor = sizes[group] < _MINOR * sizes.sum() and len(named) >= _FIRST_FEW
        if is_minor and not with_minor:
            break
        style = Text(0, 0, "", size, colours[atlas.region_colours[group]], "middle", bold=True, halo=True)
        cost, box, lines = _GOOD if is_minor else np.inf, np.zeros(4), list[Text]()
        for loss, form in _forms(names[group], style, small_print_loss, _LEAST_SIZE * frame.em):
            if loss >= cost:
                break
            if (place := _best_place(room, atlas, frame, group, members, form))[0] + loss < cost:
                cost, box, lines = place[0] + loss, place[1], form
        if not lines:
            continue
        room.names = np.vstack([room.names, box])
        tops = box[1] + LINE_HEIGHT * np.cumsum([0, *(line.size for line in lines)])
        named[group] = list[Shape](
            line._replace(x=(box[0] + box[2]) / 2, y=top + BASELINE * line.size)
            for line, top in zip(lines, tops, strict=False)
        )
    return named


def _area(name: Name, size: float) -> float:
    width = max((width_of(line, size, bold=True) for line in name.lines), default=0)
    return width * LINE_HEIGHT * size * (len(name.lines) + _SMALL_PRINT * bool(name.words))


def _broken(line: str, size: float) -> list[str]:
    """A long line in parts, which end at commas if it has any."""
    if ", " not in line:
        return wrapped(line, size, 1.3 * _LONG_LINE * size, bold=True)
    parts: list[str] = []
    for item in re.split("(?<=,) ", line):
        if parts and width_of(f"{parts[-1]} {item}", size, bold=True) <= _LONG_LINE * size:
            parts[-1] += f" {item}"
        else:
            parts.append(item)
    return parts


def _forms(name: Name, style: Text, small_print_loss: float, least: float) -> list[tuple[float, list[Text]]]:
    """Ways to write a name, each with how much it loses, best first: a lesser name is better than none."""
    forms = []
    for shrinking, size in ((0.0, style.size), (1.2, max(_SMALLER * style.size, least))):
        own = style._replace(size=size)
        small = [own._replace(text=name.words, size=_SMALL_PRINT * size, bold=False)] * bool(
            name.words and _SMALL_PRINT * size >= least
        )
        broken = [part for line in name.lines for part in _broken(line, size)]
        ways = [(0.0, name.lines)] + [(0.3 * len(name.lines) * (len(broken) - len(name.lines)), broken)] * (
            len(name.lines) < len(broken) <= 4
        )
        for loss, texts in ways + [(3.0, [line.rstrip(",") for line in name.lines[:1]])] * (
            len(name.lines) > 1
        ):
            lines = [own._replace(text=text) for text in texts]
            forms += [(shrinking + loss, lines + small)] + [
                (shrinking + loss + small_print_loss, lines)
            ] * len(small)
    return sorted(forms, key=lambda form: form[0])


def _best_place(
    room: Room, atlas: Atlas, frame: Frame, group: int, members: np.ndarray, lines: list[Text]
) -> tuple[float, np.ndarray]:
    """Its cost, which is infinite without a free place, and its box. `members` are a sample, in pixels."""
    size, anchor = lines[0].size, frame.pixels(atlas.regions.anchors[group])
    width = max(width_of(line.text, line.size, line.bold) for line in lines)
    half = np.array([width, LINE_HEIGHT * sum(line.size for line in lines)]) / 2
    radius = atlas.regions.radii[group] * frame.scale
    reach = np.maximum(1.6 * radius + half[1], [max(_LEAST_REACH * size, half[0]), _LEAST_REACH * size])
    if group == atlas.heap:
        # It has no ground and no gaps, so its name stands above it.
        heap = frame.pixels(atlas.positions[atlas.regions.groups == group])
        anchor, reach = (
            np.array([np.median(heap[:, 0]), heap[:, 1].min() - half[1] - size / 2]),
            2 * half,
        )
    centres = (anchor + _STEPS * reach).clip(room.low + half + 0.7 * size, room.high - half - 0.7 * size)
    boxes = around(centres, half)
    holders = _holders(atlas, frame.positions(centres[:, None] + _PROBES * half))
    own, abroad = (holders == group).mean(axis=1), ((holders != group) & (holders >= 0)).mean(axis=1)
    costs = _FAR * np.hypot(*_STEPS.T) + _ON_NODES * room.hidden(boxes) + _ABROAD * abroad
    costs += _OFF_GROUND * (1 - own - abroad) * (group != atlas.heap)
    near = grown(boxes, 0.15 * size)
    costs += _ON_LEADER * cuts(room.leaders, near).sum(axis=0)
    # Far from its anchor and mostly on other ground, it would be read as another region's name.
    is_near = (np.abs(centres - anchor) <= half + 0.5 * size).all(axis=1)
    is_at_home = (own > abroad) | (is_near & (abroad <= own.max() + 0.5))
    costs[
        ~(room.is_free(boxes + size * np.array([-0.4, 0, 0.4, 0]), 0.45 * size, -0.4 * size) & is_at_home)
        | overlaps(near, room.discs).any(axis=1)
    ] = np.inf
    # This only moves a name, and is no reason to leave it out or to shorten it.
    hidden = (np.abs(members - centres[:, None]) < half).all(axis=2).sum(axis=1) / max(len(members), 1)
    return float(costs.min()), boxes[(costs + _ON_MEMBERS * (hidden - _HARMLESS).clip(0)).argmin()]


def _holders(atlas: Atlas, positions: np.ndarray) -> np.ndarray:
    """The group that holds the ground at each position, or -1."""
    owner = atlas.ground.owner
    cells = np.floor((positions - atlas.ground.corner) * len(owner) / atlas.ground.side).astype(int)
    within = cells.clip(0, len(owner) - 1)
    return np.where((cells == within).all(axis=-1), owner[within[..., 1], within[..., 0]], -1)
