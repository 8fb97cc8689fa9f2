"""A picture laid out in pixels, ready to be written as PNG or SVG."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from modmap.draw import closeness
from modmap.draw.atlas import Atlas
from modmap.draw.colouring import Colouring
from modmap.draw.legend import legend
from modmap.draw.naming import Name
from modmap.draw.palette import CATEGORIES, FAINT_INK, to_hex, to_rgb
from modmap.draw.shapes import Box, Shape, Text, width_of, wrapped
from modmap.draw.text import one_line
from modmap.graph.arrays import inverse
from modmap_tasks.execution.columns import to_arrow

# Of the picture's width: the panel with the legend, and the size of text.
_PANEL_SHARE, _TEXT_SHARE = 0.2, 0.008
# The height of the scale bar and its sentence, in sizes of text.
_FOOT = 5
# Names may cover this share of the map, and no more.
_NAMED_SHARE = 0.08
_NODE_CANDIDATES = 600
# A region with a smaller share of the nodes would vanish under its name, so few of those get one.
_NAMED_REGION, _FIRST_FEW = 0.002, 12
# Up to here, nodes are far enough apart to be named next to their regions.
_NAMED_NODES = 5000
_FEW_NODES, _FEW_REGIONS = 60, 20
# Links are thinned out beyond this length in all, in map areas: more would not show.
_LINK_LENGTH = 10


@dataclass(frozen=True)
class Canvas:
    """Nodes are in the order of painting. Links refer to that order, and have an opacity each."""

    width: int
    height: int
    ground: tuple[Image.Image, Box] | None
    points: np.ndarray
    radii: np.ndarray
    codes: np.ndarray
    palette: list[str]
    links: tuple[np.ndarray, np.ndarray, np.ndarray]
    link_width: float
    shapes: list[Shape]


def lay_out_canvas(atlas: Atlas, colouring: Colouring, *, size: int, links: bool, curve: bool) -> Canvas:
    em = size * _TEXT_SHARE
    frame = size * (1 - _PANEL_SHARE)
    spans = np.ptp(atlas.positions, axis=0) if len(atlas.positions) > 1 else np.full(2, atlas.extent)
    spans += atlas.ground.side - 0.97 * atlas.extent
    height = round(np.clip(frame * spans[1] / spans[0], 0.56 * size, frame) + _FOOT * em)
    room = np.array([frame, height - _FOOT * em])
    # A handful of nodes need room for their names more than they need distance.
    scale = float((room / spans).min()) * (0.8 if len(atlas.positions) <= _FEW_NODES else 1)
    points = atlas.positions * scale + room / 2
    radius = np.clip(max(0.33 * atlas.spacing * scale, 0.13 * frame / len(points) ** 0.5), 0.45, 0.55 * em)
    radii = radius * atlas.node_sizes

    ground = None
    if colouring.tier is atlas.regions:
        x, y = atlas.ground.corner * scale + room / 2
        side = atlas.ground.side * scale
        ground = atlas.ground.picture(to_rgb(CATEGORIES)[atlas.region_colours]), Box(x, y, side, side, "")

    namer = _Namer(room, em)
    if len(atlas.regions.sizes) > 1 and (len(points) > _FEW_NODES or atlas.hierarchy.names):
        namer.name_regions(atlas, atlas.regions.anchors * scale + room / 2, is_coloured=ground is not None)
    if len(points) <= _FEW_NODES or (atlas.label != "node" and len(points) <= _NAMED_NODES):
        namer.name_nodes(atlas, points, radii)
    shapes = namer.shapes + _margins(atlas, colouring, (size, height), scale, curve)

    # Shuffled, so that no colour is always on top; then hubs over the rest.
    order = np.random.default_rng(0).permutation(len(points))
    order = order[np.argsort(atlas.node_sizes[order], kind="stable")]
    place = inverse(order)
    link_width = float(np.clip(radius / 5, size / 2000, size / 1000))
    sources, targets, weights = (part if links else part[:0] for part in atlas.links)
    kept, opacity = _link_opacity(points[sources] - points[targets], weights, room.prod() / link_width, frame)
    return Canvas(
        size,
        height,
        ground,
        points[order],
        radii[order],
        colouring.codes[order],
        colouring.palette,
        (place[sources[kept]], place[targets[kept]], opacity),
        link_width,
        shapes,
    )


def _margins(
    atlas: Atlas, colouring: Colouring, size: tuple[int, int], scale: float, curve: bool
) -> list[Shape]:
    """The scale bar below the map; and beside it the legend, the curve and the counts."""
    width, height = size
    em, frame = width * _TEXT_SHARE, width * (1 - _PANEL_SHARE)
    foot = Box(1.5 * em, height - _FOOT * em, frame - 3 * em, _FOOT * em, "")
    panel = Box(frame + em / 2, 1.5 * em, width - frame - 2 * em, foot.y - 1.5 * em, "")
    shapes = closeness.scale_bar(atlas.closeness, atlas.closeness_sentence(), foot, scale, em)
    for index, line in enumerate(wrapped(atlas.summary(), 0.9 * em, panel.width)):
        shapes.append(Text(panel.x, foot.y + (2.5 + 1.1 * index) * em, line, 0.9 * em, FAINT_INK))
    if curve:
        chart = panel._replace(y=foot.y - closeness.CURVE_HEIGHT * em, height=closeness.CURVE_HEIGHT * em)
        shapes += closeness.curve(atlas.closeness, chart, em)
        panel = panel._replace(height=panel.height - chart.height - em)
    return shapes + legend(colouring, panel, em)


def _link_opacity(
    offsets: np.ndarray, weights: np.ndarray, area: float, frame: float
) -> tuple[np.ndarray, np.ndarray]:
    """Which links to draw, and how dark: all together use a fixed amount of ink, and long ones fade."""
    if not len(weights):
        return np.zeros(0, bool), np.zeros(0)
    lengths = np.hypot(*offsets.T) + 1e-9
    logs = np.log(weights)
    strength = np.exp(np.clip((logs - np.median(logs)) / 2, -1, 1))
    strength *= np.minimum(1, max(4 * np.median(lengths), frame / 50) / lengths) ** 0.7
    opacity = strength * min(0.45, 0.045 * area / (strength * lengths).sum())
    chance = np.where(lengths > frame / 50, min(1, _LINK_LENGTH * area / lengths.sum()), 1)
    kept = np.random.default_rng(0).random(len(weights)) < chance
    return kept, np.minimum(opacity / chance, 0.9)[kept]


class _Namer:
    """Puts names on the map, most important first, and leaves out those that would collide."""

    def __init__(self, room: np.ndarray, em: float) -> None:
        self.shapes: list[Shape] = []
        self._room, self._em = room, em
        self._taken = np.empty((0, 4))

    def name_regions(self, atlas: Atlas, anchors: np.ndarray, *, is_coloured: bool) -> None:
        sizes = atlas.regions.sizes
        em = self._em * (1.3 if len(sizes) <= _FEW_REGIONS else 1)
        colours = to_hex(to_rgb(CATEGORIES) * 0.42 * is_coloured + 12)
        count = max(int((sizes >= _NAMED_REGION * sizes.sum()).sum()), _FIRST_FEW)
        for group, name in enumerate(atlas.names(atlas.regions)[:count]):
            size = round(em * (0.8 + 0.3 * (sizes[group] / sizes[0]) ** 0.5), 1)
            x, y = anchors[group]
            style = Text(x, y, "", size, colours[atlas.region_colours[group]], bold=True)
            for shift in (0, -1.5, 1.5):
                if self._put(name, style._replace(y=y + shift * size), 0.5 * size):
                    break
            if (
                np.prod(self._taken[:, 2:] - self._taken[:, :2], axis=1).sum()
                > _NAMED_SHARE * self._room.prod()
            ):
                break

    def name_nodes(self, atlas: Atlas, points: np.ndarray, radii: np.ndarray) -> None:
        chosen = np.argsort(-atlas.degree, kind="stable")[:_NODE_CANDIDATES]
        size = self._em * (1.2 if len(points) <= _FEW_NODES else 0.85)
        gap = size * min(len(points) / 500, 1.5)
        for node, label in zip(chosen, atlas.labels.take(to_arrow(chosen)).to_pylist(), strict=True):
            (x, y), shift = points[node], radii[node] + 0.8 * size
            for side in (-1, 1):
                if self._put(Name([one_line(label, 30)]), Text(x, y + side * shift, "", size), gap):
                    break

    def _put(self, name: Name, style: Text, gap: float) -> bool:
        """Centre the lines on the style's point, if there is room."""
        lines = [*name.lines, name.words] if name.words else name.lines
        half = (
            np.array(
                [max(width_of(line, style.size, style.bold) for line in lines), 1.2 * style.size * len(lines)]
            )
            / 2
        )
        centre = np.clip([style.x, style.y], half + 2, self._room - half - 2)
        low, high = centre - half, centre + half
        if ((self._taken[:, :2] < high + gap) & (self._taken[:, 2:] > low - gap)).all(axis=1).any():
            return False
        self._taken = np.vstack([self._taken, [*low, *high]])
        for index, line in enumerate(lines):
            y = low[1] + (1.2 * index + 0.95) * style.size
            self.shapes.append(
                style._replace(
                    x=centre[0],
                    y=y,
                    text=line,
                    bold=style.bold and index < len(name.lines),
                    anchor="middle",
                    halo=True,
                )
            )
        return True
