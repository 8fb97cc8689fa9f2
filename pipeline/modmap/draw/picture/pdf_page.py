"""The page of a PDF, as a figure of Matplotlib in which a unit is a pixel of the canvas."""

import io
import warnings
from dataclasses import replace
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib import patches
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import Stroke
from matplotlib.text import Text as Lettering
from PIL import Image

from modmap.draw.picture.canvas import Canvas
from modmap.draw.picture.fonts import runs, warn_of_missing
from modmap.draw.picture.png import paint_network
from modmap.draw.picture.shapes import ANCHORS, Box, Disc, Line, Shape, Text
from modmap.draw.picture.svg import HALO, fits_as_vectors, rims_of
from modmap.draw.raster import RIM_WIDTH, RIMMED_RADIUS

# As in an SVG, an inch has 96 pixels. It has 72 points.
_PIXELS, _POINTS = 96, 72 / 96
# An embedded network has so many pixels across, if the canvas has fewer.
_PRINTED_WIDTH = 3200
_PLAIN_FONTS, _TRUETYPE = 3, 42


def write_page(canvas: Canvas) -> bytes:
    texts = [shape for shape in canvas.shapes if isinstance(shape, Text)]
    warn_of_missing("".join(text.text for text in texts))
    files = {_file_of(font) for text in texts for _, font in runs(text.text, text.size, text.bold)}
    # Publishers prefer TrueType, but Matplotlib makes a broken one of a font with other outlines.
    kind = _TRUETYPE if all(map(_is_truetype, filter(None, files))) else _PLAIN_FONTS
    settings = {"pdf.fonttype": kind, "text.parse_math": False, "path.simplify": False, "path.snap": False}
    stream = io.BytesIO()
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _figure(canvas).savefig(
            stream,
            format="pdf",
            transparent=canvas.is_transparent,
            metadata={"Creator": "modmap", "CreationDate": None},
        )
    return stream.getvalue()


def _figure(canvas: Canvas) -> Figure:
    figure = Figure((canvas.width / _PIXELS, canvas.height / _PIXELS))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    whole, below = Box(0, 0, canvas.width, canvas.height, ""), list[Artist]()
    if fits_as_vectors(canvas):
        below += [_links(canvas), _nodes(canvas, axes)]
        if canvas.ground:
            _show(axes, *canvas.ground)
    else:
        _show(axes, paint_network(_finer(canvas)), whole)
    below += [artist for mark in canvas.marks for artist in _artists(mark, canvas)]
    above = [artist for shape in canvas.shapes for artist in _artists(shape, canvas)]
    for order, artist in enumerate([*below, *above], 1):
        axes.add_artist(artist).set_zorder(order)
    if clearings := canvas.clearings():
        # A hole runs the other way round.
        outline = Path.make_compound_path(_outline(whole, 1), *(_outline(box, -1) for box in clearings))
        for artist in below:
            artist.set_clip_path(outline, axes.transData)
    axes.set(xlim=(0, canvas.width), ylim=(canvas.height, 0))
    return figure


def _finer(canvas: Canvas) -> Canvas:
    """The network alone, with enough pixels for print."""
    factor, links = max(_PRINTED_WIDTH // max(canvas.width, canvas.height), 1), canvas.links
    ground = canvas.ground and (canvas.ground[0], Box(*(factor * np.array(canvas.ground[1][:4])), ""))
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


def _show(axes: Axes, image: Image.Image, box: Box) -> None:
    extent = box.x, box.x + box.width, box.y + box.height, box.y
    axes.imshow(np.asarray(image), extent=extent, interpolation="none", aspect="auto", zorder=0)


def _links(canvas: Canvas) -> Artist:
    links = canvas.links
    colours = to_rgba_array(links.palette)[links.each_code()]
    # Each opacity is an object of the file, so they are rounded to steps that no eye can tell apart.
    colours[:, 3] = 1.1 ** np.rint(np.log(np.maximum(links.opacities, 1e-3)) / np.log(1.1))
    ends = np.round(canvas.points, 2)[np.column_stack([links.sources, links.targets])]
    return LineCollection(list(ends), colors=colours, linewidths=np.round(_POINTS * links.each_width(), 2))


def _nodes(canvas: Canvas, axes: Axes) -> Artist:
    fills, rims = (to_rgba_array(some, canvas.opacities) for some in (canvas.palette, rims_of(canvas)))
    return EllipseCollection(
        2 * canvas.radii,
        2 * canvas.radii,
        0,
        units="xy",
        offsets=canvas.points,
        offset_transform=axes.transData,
        facecolors=fills[canvas.codes],
        edgecolors=rims[canvas.codes],
        linewidths=_POINTS * RIM_WIDTH * (canvas.radii >= RIMMED_RADIUS),
    )


def _artists(shape: Shape, canvas: Canvas) -> list[Artist]:
    if isinstance(shape, Box):
        return [patches.Rectangle(shape[:2], shape.width, shape.height, color=shape.colour, linewidth=0)]
    if isinstance(shape, Disc):
        width = _POINTS * shape.stroke
        return [patches.Circle(shape[:2], shape.radius, color=shape.colour, fill=not width, linewidth=width)]
    if isinstance(shape, Line):
        xs, ys = np.array(shape.points).T
        return [
            Line2D(
                xs, ys, _POINTS * shape.width, color=shape.colour, alpha=shape.opacity, solid_capstyle="butt"
            )
        ]
    # A halo is drawn as outlines, so that a reader finds each name once.
    halo = Stroke(linewidth=_POINTS * HALO * shape.size, foreground="white", joinstyle="round")
    halos = _lettering(shape._replace(colour="white"), path_effects=[halo]) if canvas.has_halo(shape) else []
    return halos + _lettering(shape)


def _lettering(shape: Text, **style: Any) -> list[Artist]:
    """In the fonts of a PNG, or in Matplotlib's own where none is installed."""
    pieces = runs(shape.text, shape.size, shape.bold)
    starts = np.cumsum([0, *(font.getlength(text) for text, font in pieces)])
    left, size = shape.x - ANCHORS[shape.anchor] * starts[-1], _POINTS * shape.size
    return [
        Lettering(
            left + start,
            shape.y,
            text,
            color=shape.colour,
            fontproperties=FontProperties(fname=_file_of(font), size=size),
            **style,
        )
        for (text, font), start in zip(pieces, starts, strict=False)
    ]


def _file_of(font: Any) -> str | None:
    return font.path if isinstance(getattr(font, "path", None), str) else None


def _is_truetype(file: str) -> bool:
    from fontTools.ttLib import TTFont, TTLibError

    try:
        with TTFont(file, fontNumber=0, lazy=True) as font:
            return "glyf" in font
    except TTLibError:
        return False


def _outline(box: Box, way: int) -> Path:
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])[::way]
    return Path(corners * [box.width, box.height] + [box.x, box.y], closed=True)
