"""A picture laid out in pixels, ready to be written as PNG, SVG or PDF."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from modmap.draw.atlas import Atlas
from modmap.draw.borders import countries
from modmap.draw.colouring import Colouring, colour_by
from modmap.draw.details import arcs_of
from modmap.draw.doubt import SURE
from modmap.draw.options import Options
from modmap.draw.picture import marks
from modmap.draw.picture.frame import SPREAD_NODES, Frame, frame_for
from modmap.draw.picture.labelling import Namer, first_named
from modmap.draw.picture.links import FADING, Links, links_of, no_links
from modmap.draw.picture.margins import Shown, margins
from modmap.draw.picture.node_names import NODE_NAME_LENGTH
from modmap.draw.picture.region_links import region_links
from modmap.draw.picture.shapes import Box, Disc, Line, Shape, Text, box_of, width_of
from modmap.draw.picture.spreading import spread
from modmap.draw.scene import Scene
from modmap.draw.since import GONE_COLOURS
from modmap.metrics.closeness import connected_closeness
from modmap_tasks.graph.arrays import inverse
from modmap_tasks.naming.palette import PALE, paled
from modmap_tasks.naming.text import is_text, one_line, plain

# Up to so many nodes, even numbers name them all.
_FEW_NODES = 60
# So many nodes of each kind of change beyond chance are named before the regions, and so many are enlarged.
_NAMED_CHANGES, _ENLARGED_CHANGES = 12, 600
# The names of spread nodes take about this share of the map.
_FILLED = 0.3
# Discs are enlarged until they cover at most this share of the map.
_MOST_COVERED = 0.1
# The share of their ink that the links of nodes keep under those of regions.
_UNDER_REGION_LINKS = 0.4


@dataclass(frozen=True)
class Canvas:
    """From below: the ground, the links, the nodes, the `marks` and the `shapes`.

    Nodes are in the order of painting, and links refer to that order. `opacities` go with `palette`.
    """

    width: int
    height: int
    is_transparent: bool
    ground: tuple[Image.Image, Box] | None
    points: np.ndarray
    radii: np.ndarray
    codes: np.ndarray
    palette: list[str]
    opacities: list[float]
    links: Links
    marks: list[Shape]
    shapes: list[Shape]
    frame: Frame

    def clearings(self) -> list[Box]:
        """Without paper, a white halo would be a fringe. So nothing but the ground lies under a name."""
        names = (shape for shape in self.shapes if isinstance(shape, Text) and shape.halo)
        return list(map(box_of, names)) if self.is_transparent else []

    def has_halo(self, text: Text) -> bool:
        return text.halo and not self.is_transparent


def lay_out_canvas(
    scene: Scene, options: Options, *, in_place: bool = False, text_scale: float = 1.0
) -> Canvas:
    """`in_place`, the map is not turned, and no node is moved to make room."""
    atlas = scene.atlas
    changes = scene.since if options.color is None else None
    colouring = changes.colouring(with_crosses=True) if changes else colour_by(atlas, options.color)
    surprising = changes.fates.most_surprising() if changes else np.zeros(0, int)
    frame, count = frame_for(atlas, options, in_place=in_place, text_scale=text_scale), len(atlas.positions)
    em, points, radius = frame.em, frame.pixels(atlas.positions), _usual_radius(atlas, frame)
    radii = radius * atlas.node_sizes
    if atlas.size_by is None:
        radii[surprising[:_ENLARGED_CHANGES]] = np.maximum(radii[surprising[:_ENLARGED_CHANGES]], 0.45 * em)
    is_moved = count <= SPREAD_NODES and not in_place
    is_spread, name_size, measured = is_moved and _has_names(atlas), 0.8 * em, atlas.closeness
    if is_moved:
        points, name_size = _with_room(atlas, points, radii, frame, named=is_spread)
    if is_spread:
        measured = connected_closeness(points / frame.scale, *atlas.links[:2])

    ground, looks = None, list[str]()
    is_coloured = colouring.tier is atlas.regions and not is_spread
    if (is_coloured or (changes and not is_spread)) and atlas.doubt.has_ground and scene.passing is None:
        image, looks = countries(atlas)
        image = image if is_coloured else image.convert("L").convert("RGB")
        ground = _placed(image, atlas, frame, is_transparent=options.transparent)
    if any(entry.is_loose for entry in colouring.entries):
        looks.append("striped")
    is_pale = np.zeros(count, bool) if scene.passing is None else ~scene.passing
    ranked = _ranked(atlas, ~is_pale)
    if options.fade and atlas.doubt.confidence is not None:
        is_pale |= atlas.doubt.confidence < SURE
        looks.append("pale")

    link_width = float(np.clip(radius / 5, em / 16, em / 8))
    links = links_of(scene, points, frame, link_width) if options.links else no_links(link_width)
    signs = _signs(scene, options, frame, points, radii, radius, link_width)
    arcs = region_links(atlas, frame, points if is_spread else None) if options.region_links else None
    if arcs:
        signs += arcs.shapes
        links = links._replace(opacities=links.opacities * _UNDER_REGION_LINKS)
    namer = Namer(atlas, frame, points, radii, arcs, is_spread=is_spread)
    changed = _leading_changes(colouring, surprising[~is_pale[surprising]])
    namer.name_all(scene.highlighted, changed, ranked, name_size, is_coloured=is_coloured)
    shown = Shown(colouring, looks, measured, radius, link_width, arcs.key if arcs else None)

    codes, palette, opacities = colouring.codes, colouring.palette, [1.0] * len(colouring.palette)
    stands_out = atlas.node_sizes + (10.0 * codes if changes else 0) + 100 * ~is_pale
    if not is_spread:
        stands_out[namer.named] += 200
    if is_pale.any():
        codes = codes + len(palette) * is_pale
        opacities += [PALE if options.transparent else 1.0] * len(palette)
        palette = [*palette, *(palette if options.transparent else paled(palette))]
    # Shuffled, so that no colour is always on top; then large nodes over the rest, and named ones over all.
    order = np.random.default_rng(0).permutation(count)
    order = order[np.argsort(stands_out[order], kind="stable")]
    place = inverse(order)
    return Canvas(
        frame.width,
        frame.height,
        options.transparent,
        ground,
        points[order],
        radii[order],
        codes[order],
        palette,
        opacities,
        links._replace(sources=place[links.sources], targets=place[links.targets]),
        signs,
        _layered(namer.shapes, is_transparent=options.transparent) + margins(scene, shown, frame, options),
        frame,
    )


def _has_names(atlas: Atlas) -> bool:
    return len(atlas.positions) <= _FEW_NODES or is_text(plain(atlas.nodes[atlas.label][:0]).type)


def _usual_radius(atlas: Atlas, frame: Frame) -> float:
    room = frame.high - frame.low
    by_count = 0.14 * atlas.extent * frame.scale / len(atlas.positions) ** 0.5
    radius = np.clip(max(0.33 * atlas.spacing * frame.scale, by_count), 0.45, 0.55 * frame.em)
    if atlas.size_by is None:
        return float(radius)
    # Sizes that were asked for should show on a large map too, as far as it has room.
    roomy = np.sqrt(_MOST_COVERED * abs(room.prod()) / np.pi / np.square(atlas.node_sizes).sum())
    return float(max(radius, min(0.6 * frame.em / atlas.node_sizes.max(), roomy)))


def _layered(labels: list[Shape], *, is_transparent: bool) -> list[Shape]:
    """Leaders and rings lie under all names. On paper, a white edge sets them off from a dark crowd."""
    strokes = [shape for shape in labels if isinstance(shape, Line | Disc)]
    edges = [
        shape._replace(width=2.2 * shape.width, colour="#ffffff")
        if isinstance(shape, Line)
        else shape._replace(radius=shape.radius + shape.stroke, colour="#ffffff")
        for shape in strokes
        if not is_transparent
    ]
    return [*edges, *strokes, *(shape for shape in labels if isinstance(shape, Text))]


def _ranked(atlas: Atlas, is_passing: np.ndarray) -> np.ndarray:
    """The nodes that may be named, most important first. A bare number is worth its room only on a hub."""
    nodes = np.flatnonzero(is_passing)
    nodes = nodes[np.argsort(-atlas.importance[nodes], kind="stable")]
    if _has_names(atlas):
        return nodes
    hubs = first_named(nodes)
    return np.asarray(hubs[atlas.importance[hubs] > np.median(atlas.importance)])


def _leading_changes(colouring: Colouring, surprising: np.ndarray) -> dict[str, np.ndarray]:
    """By their colour."""
    codes = colouring.codes[surprising]
    return {colouring.palette[code]: surprising[codes == code][:_NAMED_CHANGES] for code in np.unique(codes)}


def _placed(
    image: Image.Image, atlas: Atlas, frame: Frame, *, is_transparent: bool
) -> tuple[Image.Image, Box]:
    """The ground, turned as the map is. A transparent one looks the same once it lies on white."""
    turned = image.rotate(-frame.angle, Image.Resampling.BICUBIC, expand=True, fillcolor="white")
    width, height = np.array(turned.size) / image.width * atlas.ground.side * frame.scale
    x, y = frame.pixels(atlas.ground.corner + atlas.ground.side / 2)
    if is_transparent:
        shade = 255 - np.array(turned, np.float32)
        opacity = shade.max(axis=2, keepdims=True)
        colours = np.where(opacity > 0, 255 - 255 * shade / np.maximum(opacity, 1), 0)
        turned = Image.fromarray(np.rint(np.dstack([colours, opacity])).astype(np.uint8))
    return turned, Box(x - width / 2, y - height / 2, width, height, "")


def _signs(
    scene: Scene,
    options: Options,
    frame: Frame,
    points: np.ndarray,
    radii: np.ndarray,
    radius: float,
    link_width: float,
) -> list[Shape]:
    """Arrowheads, and crosses for the nodes that are gone."""
    atlas, em, signs = scene.atlas, frame.em, list[Shape]()
    if options.links and atlas.link_count <= FADING[0] and (arcs := arcs_of(atlas.result)) and arcs.directed:
        signs += marks.arrowheads(
            points[arcs.sources], points[arcs.targets], radii[arcs.targets], 0.7 * em, link_width
        )
    if scene.since:
        gone, is_beyond = scene.since.gone(atlas)
        for some, size, colour in zip((~is_beyond, is_beyond), (em / 5, em / 2.5), GONE_COLOURS, strict=True):
            signs += marks.crosses(frame.pixels(gone[some]), frame.low, frame.high, max(radius, size), colour)
    return signs


def _with_room(
    atlas: Atlas, points: np.ndarray, radii: np.ndarray, frame: Frame, *, named: bool
) -> tuple[np.ndarray, float]:
    """Points whose discs, and names if any, overlap no others; and the size of those names."""
    if not named:
        return spread(points, np.column_stack([radii, radii]) + 0.5, frame.low, frame.high), 0.85 * frame.em
    widths = np.array(
        [width_of(one_line(label, NODE_NAME_LENGTH), 100) / 100 for label in atlas.labels.to_pylist()]
    )
    for size in frame.em * np.linspace(1.4, 0.6, 9):
        halves = np.column_stack([np.maximum(size * widths / 2, radii), radii + 0.65 * size]) + 0.25 * size
        if 4 * halves.prod(axis=1).sum() <= _FILLED * (frame.high - frame.low).prod():
            break
    # A box holds the disc and the name below it.
    down = np.array([0, 0.62 * size])
    return spread(points + down, halves, frame.low + frame.em, frame.high - frame.em) - down, float(size)
