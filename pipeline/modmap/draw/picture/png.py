"""A canvas as pixels."""

import io

import numpy as np
from PIL import Image, ImageDraw

from modmap.draw import raster
from modmap.draw.picture.canvas import Canvas
from modmap.draw.picture.fonts import missing, runs
from modmap.draw.picture.shapes import Box, Line, Text
from modmap_tasks.errors import warn
from modmap_tasks.naming.palette import LINK, to_rgb

_ANCHORS = {"start": 0, "middle": 0.5, "end": 1}
# However many links cross a spot, its nodes must still stand out.
_DARKEST_LINKS = 0.7
_FINER = 3


def to_png(canvas: Canvas) -> bytes:
    image = paint_network(canvas)
    pen = ImageDraw.Draw(image)
    for shape in canvas.shapes:
        if isinstance(shape, Box):
            pen.rectangle((shape.x, shape.y, shape.x + shape.width, shape.y + shape.height), shape.colour)
        elif isinstance(shape, Line):
            _paint_line(image, shape)
        else:
            _paint_text(pen, shape)
    if lacking := missing("".join(shape.text for shape in canvas.shapes if isinstance(shape, Text))):
        listed = ", ".join(f"{character} (U+{ord(character):04X})" for character in lacking[:8])
        warn(
            f"no installed font has {listed}, so the picture shows boxes; install one, or name it with --font"
        )
    return encode(image)


def _paint_text(pen: ImageDraw.ImageDraw, shape: Text) -> None:
    pieces = runs(shape.text, shape.size, shape.bold)
    starts = np.cumsum([0, *(font.getlength(text) for text, font in pieces)])
    left, halo = shape.x - _ANCHORS[shape.anchor] * starts[-1], max(round(shape.size / 4.5), 1)
    # All halos first, so that none covers the piece before it.
    for colour, stroke in [("white", halo)] * shape.halo + [(shape.colour, 0)]:
        for (text, font), start in zip(pieces, starts, strict=False):
            pen.text((left + start, shape.y), text, colour, font, "ls", stroke_width=stroke)


def paint_network(canvas: Canvas) -> Image.Image:
    """The ground, the links and the nodes."""
    image = Image.new("RGB", (canvas.width, canvas.height), "white")
    if canvas.ground:
        picture, box = canvas.ground
        side = round(box.width)
        image.paste(picture.resize((side, side), Image.Resampling.BICUBIC), (round(box.x), round(box.y)))
    pixels = np.array(image, np.float32)
    ink = np.zeros((canvas.height, canvas.width), np.float32)
    sources, targets, opacity = canvas.links
    raster.add_lines(ink, canvas.points, sources, targets, opacity * canvas.link_width)
    cover = _DARKEST_LINKS * -np.expm1(-ink / _DARKEST_LINKS)
    pixels += cover[:, :, None] * (to_rgb([LINK]).astype(np.float32) - pixels)
    raster.paint_discs(
        pixels, canvas.points, canvas.radii, to_rgb(canvas.palette).astype(np.float32)[canvas.codes]
    )
    return Image.fromarray(np.rint(pixels).astype(np.uint8))


def _paint_line(image: Image.Image, line: Line) -> None:
    """Pillow's lines are jagged, so this one is drawn larger and then reduced."""
    points = np.array(line.points)
    corner = np.floor(points.min(axis=0) - line.width).astype(int)
    width, height = np.ceil(points.max(axis=0) + line.width - corner).astype(int).tolist()
    mask = Image.new("L", (width * _FINER, height * _FINER))
    path = ((points - corner) * _FINER).ravel().tolist()
    ImageDraw.Draw(mask).line(path, 255, max(round(line.width * _FINER), 1), "curve")
    image.paste(line.colour, tuple(corner.tolist()), mask.reduce(_FINER))


def encode(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return stream.getvalue()
