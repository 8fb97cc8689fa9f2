"""A canvas as artists of Matplotlib, for a PDF and for the user's own axes."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import patches
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.font_manager import FontProperties
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import Stroke
from matplotlib.text import Text as Lettering
from matplotlib.transforms import IdentityTransform, Transform
from PIL import Image

from modmap.draw.picture.canvas import Canvas
from modmap.draw.picture.fonts import file_of, runs, warn_of_missing
from modmap.draw.picture.png import paint_network
from modmap.draw.picture.shapes import ANCHORS, HALO, Box, Disc, Line, Shape, Text
from modmap.draw.picture.svg import fits_as_vectors, rims_of
from modmap.draw.raster import RIM_WIDTH, RIMMED_RADIUS

# An embedded network has up to so many pixels across, if the canvas has fewer.
_PRINTED_WIDTH = 3200


def add_artists(axes: Axes, canvas: Canvas, transform: Transform, points: float) -> list[Artist]:
    """`transform` takes the canvas's pixels to the display, and a pixel is so many `points` wide.

    All have one z-order, and lie in the order of the list. The limits of the axes stay as they are.
    """
    warn_of_missing("".join(shape.text for shape in canvas.shapes if isinstance(shape, Text)))
    whole = Box(0, 0, canvas.width, canvas.height, "")
    if fits_as_vectors(canvas):
        ground, network = canvas.ground, [_links(canvas, points), _nodes(canvas, transform, points)]
    else:
        ground, network = (paint_network(_finer(canvas)), whole), []
    network += [artist for mark in canvas.marks for artist in _artists(mark, canvas, points)]
    artists = [_image(axes, *ground)] if ground else []
    artists += network + [artist for shape in canvas.shapes for artist in _artists(shape, canvas, points)]
    for artist in artists:
        artist.set_transform(IdentityTransform() if isinstance(artist, PathCollection) else transform)
        artist.set_zorder(1)
        axes.add_artist(artist)
    if clearings := canvas.clearings():
        # A hole runs the other way round.
        outline = Path.make_compound_path(_outline(whole, 1), *(_outline(box, -1) for box in clearings))
        for artist in network:
            artist.set_clip_path(outline, transform)
    return artists


def _finer(canvas: Canvas) -> Canvas:
    """The network alone, with enough pixels for print."""
    factor, links = max(_PRINTED_WIDTH // max(canvas.width, canvas.height), 1), canvas.links
    ground = None
    if canvas.ground:
        image, (x, y, width, height, _) = canvas.ground
        ground = image, Box(factor * x, factor * y, factor * width, factor * height, "")
    return replace(
        canvas,
        width=factor * canvas.width,
        height=factor * canvas.height,
        ground=ground,
        points=factor * canvas.points,
        radii=factor * canvas.radii,
        links=links._replace(
            width=factor * links.width, widths=None if links.widths is None else factor * links.widths
        ),
        shapes=[
            text._replace(x=factor * text.x, y=factor * text.y, size=factor * text.size)
            for text in canvas.shapes
            if isinstance(text, Text)
        ],
    )


def _image(axes: Axes, image: Image.Image, box: Box) -> Artist:
    extent = box.x, box.x + box.width, box.y + box.height, box.y
    artist = AxesImage(axes, interpolation="none", origin="upper", extent=extent)
    artist.set_data(np.asarray(image))
    return artist


def _links(canvas: Canvas, points: float) -> Artist:
    links = canvas.links
    colours = to_rgba_array(links.palette)[links.each_code()]
    # Each opacity is an object of the file, so they are rounded to steps that no eye can tell apart.
    colours[:, 3] = 1.1 ** np.rint(np.log(np.maximum(links.opacities, 1e-3)) / np.log(1.1))
    ends = np.round(canvas.points, 2)[np.column_stack([links.sources, links.targets])]
    return LineCollection(list(ends), colors=colours, linewidths=np.round(points * links.each_width(), 2))


def _nodes(canvas: Canvas, transform: Transform, points: float) -> Artist:
    fills, rims = (
        to_rgba_array(some, np.array(canvas.opacities)) for some in (canvas.palette, rims_of(canvas))
    )
    return PathCollection(
        [Path.unit_circle()],
        (points * canvas.radii) ** 2,
        offsets=canvas.points,
        offset_transform=transform,
        facecolors=fills[canvas.codes],
        edgecolors=rims[canvas.codes],
        linewidths=points * RIM_WIDTH * (canvas.radii >= RIMMED_RADIUS),
    )


def _artists(shape: Shape, canvas: Canvas, points: float) -> list[Artist]:
    if isinstance(shape, Box):
        return [patches.Rectangle(shape[:2], shape.width, shape.height, color=shape.colour, linewidth=0)]
    if isinstance(shape, Disc):
        width = points * shape.stroke
        return [patches.Circle(shape[:2], shape.radius, color=shape.colour, fill=not width, linewidth=width)]
    if isinstance(shape, Line):
        xs, ys = np.array(shape.points).T
        return [
            Line2D(
                xs,
                ys,
                linewidth=points * shape.width,
                color=shape.colour,
                alpha=shape.opacity,
                solid_capstyle="butt",
            )
        ]
    # A halo is drawn as outlines, so that a reader finds each name once.
    halo = Stroke(linewidth=points * HALO * shape.size, foreground="white", joinstyle="round")
    halos = (
        _lettering(shape._replace(colour="white"), points, path_effects=[halo])
        if canvas.has_halo(shape)
        else []
    )
    return halos + _lettering(shape, points)


def _lettering(shape: Text, points: float, **style: Any) -> list[Artist]:
    """In the fonts of a PNG, or in Matplotlib's own where none is installed."""
    pieces = runs(shape.text, shape.size, shape.bold)
    starts = np.cumsum([0, *(font.getlength(text) for text, font in pieces)])
    left, size = shape.x - ANCHORS[shape.anchor] * starts[-1], points * shape.size
    return [
        Lettering(
            left + start,
            shape.y,
            text,
            color=shape.colour,
            fontproperties=FontProperties(fname=file_of(font), size=size),
            parse_math=False,
            usetex=False,
            **style,
        )
        for (text, font), start in zip(pieces, starts, strict=False)
    ]


def _outline(box: Box, way: int) -> Path:
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])[::way]
    return Path(corners * [box.width, box.height] + [box.x, box.y], closed=True)
