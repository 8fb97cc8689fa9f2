"""The heaviest links between regions, as arcs from one region's middle to another's."""

from typing import NamedTuple

import numpy as np

from modmap.draw.atlas import Atlas
from modmap.draw.page.links import heaviest_partners
from modmap.draw.picture.frame import Frame
from modmap.draw.picture.room import around
from modmap.draw.picture.shapes import Box, Line, Shape
from modmap.draw.sizes import SizeKey
from modmap_tasks.errors import warn
from modmap_tasks.naming.palette import INK

OPACITY = 0.62
_MOST_ARCS = 40
# In sizes of text: the widest and the thinnest arc, and half the side of the square at which arcs meet.
_WIDEST, _THINNEST, _SQUARE = 1.0, 0.09, 0.55
# An arc bends by this share of its length, so that it is not taken for two that meet on the way.
_BEND = 0.12


class RegionLinks(NamedTuple):
    """`ends` are the boxes at which arcs meet, and `pieces` are as `Room.arcs`. The `key` is in pixels."""

    shapes: list[Shape]
    ends: np.ndarray
    pieces: np.ndarray
    key: SizeKey


def region_links(atlas: Atlas, frame: Frame, points: np.ndarray | None) -> RegionLinks | None:
    """With `points`, the nodes have been moved, and the regions' middles follow them."""
    pairs, shares = heaviest_pairs(atlas)
    if not len(pairs):
        warn("--region-links: no link joins two regions that the drawing shows")
        return None
    groups, middles = np.unique(pairs), frame.pixels(atlas.regions.anchors)
    if points is not None:
        middles[groups] = [points[atlas.regions.groups == group].mean(axis=0) for group in groups]
    widths = frame.em * np.maximum(_WIDEST * shares / shares[0], _THINNEST)
    steps, shapes, pieces = np.linspace(0, 1, 25)[:, None], list[Shape](), []
    for (start, end), width in zip(middles[pairs], widths.tolist(), strict=True):
        arc = start + steps * (end - start) + 2 * _BEND * steps * (1 - steps) * (end - start)[::-1] * [1, -1]
        shapes.append(Line([(x, y) for x, y in arc.tolist()], width, INK, OPACITY))
        pieces.append(np.column_stack([arc[:-1:6], arc[6::6], np.full(4, width / widths[0])]))
    half, rim = _SQUARE * frame.em, frame.em / 5
    for group, (x, y) in zip(groups, middles[groups].tolist(), strict=True):
        for reach, colour in ((half, INK), (half - rim, atlas.palette[atlas.region_colours[group]])):
            shapes.append(Box(x - reach, y - reach, 2 * reach, 2 * reach, colour))
    # Below the thinnest width, arcs look alike.
    last = int(np.count_nonzero(widths > widths[-1]))
    middle = int(np.abs(widths - (widths[0] + widths[last]) / 2).argmin())
    samples = {
        _percent(shares[index]) + " or less" * bool(index == last and shares[-1] < shares[last]): widths[
            index
        ]
        for index in (0, middle, last)
    }
    key = SizeKey("Links between regions, as a share of all links' weight", list(samples.items()))
    return RegionLinks(shapes, around(middles[groups], np.array(half)), np.vstack(pieces), key)


def heaviest_pairs(atlas: Atlas) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of shown groups, heaviest first, and the share of all weight that runs between each."""
    tier, (sources, targets, weights) = atlas.regions, atlas.links
    first, second, is_shown = tier.groups[sources], tier.groups[targets], atlas.shown(tier)
    between = is_shown[first] & is_shown[second] & (first != second)
    if not between.any():
        return np.zeros((0, 2), int), np.zeros(0)
    partners, relative = heaviest_partners(tier, (sources[between], targets[between], weights[between]))
    groups, ranks = np.nonzero(relative)
    pairs, found = np.unique(np.sort([groups, partners[groups, ranks]], axis=0).T, axis=0, return_index=True)
    relative = relative[groups, ranks][found].astype(float)
    order = np.argsort(-relative, kind="stable")[:_MOST_ARCS]
    top = weights[between & np.isin(first, pairs[order[0]]) & np.isin(second, pairs[order[0]])].sum(
        dtype=float
    )
    return pairs[order], relative[order] * top / weights.sum(dtype=float)


def _percent(share: float) -> str:
    """
    >>> _percent(0.0412), _percent(0.000003), _percent(1)
    ('4.1%', '0.0003%', '100%')
    """
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-") + "%"
