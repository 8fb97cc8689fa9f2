"""A canvas as pixels."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image, ImageDraw

from modmap.draw import raster
from modmap.draw.picture.fonts import runs, warn_of_missing
from modmap.draw.picture.shapes import ANCHORS, HALO, Box, Disc, Line, Shape, Text
from modmap_tasks.naming.palette import to_rgb

if TYPE_CHECKING:
    from modmap.draw.picture.canvas import Canvas

# However many links cross a spot, its nodes must still stand out.
_DARKEST_LINKS = 0.7
_FINER, _LARGE_TEXT = 3, 40


def to_png(canvas: Canvas) -> bytes:
    image = paint_network(canvas, canvas.marks)
    for shape in canvas.shapes:
        _paint(image, shape, canvas)
    warn_of_missing("".join(shape.text for shape in canvas.shapes if isinstance(shape, Text)))
    return encode(image)


def paint_network(canvas: Canvas, marks: Sequence[Shape] = ()) -> Image.Image:
    """The ground, the links, the nodes and these marks."""
    size = canvas.width, canvas.height
    ground = Image.new("RGBA", size) if canvas.is_transparent else Image.new("RGB", size, "white")
    if canvas.ground:
        picture, box = canvas.ground
        picture = picture.resize((round(box.width) or 1, round(box.height) or 1), Image.Resampling.BICUBIC)
        ground.paste(picture, (round(box.x), round(box.y)))
    # Without paper, the network is a layer of its own, whose colours are multiplied by their opacity.
    pixels = np.zeros((*size[::-1], 4), np.float32) if canvas.is_transparent else np.array(ground, np.float32)
    _paint_links(pixels, canvas)
    colours = _channels(canvas.palette, pixels) * np.array(canvas.opacities, np.float32)[:, None]
    raster.paint_discs(pixels, canvas.points, canvas.radii, colours[canvas.codes])
    if canvas.is_transparent:
        pixels[:, :, :3] *= 255 / np.maximum(pixels[:, :, 3:], 1e-3)
    image = Image.fromarray(np.rint(pixels, out=pixels).astype(np.uint8))
    for mark in marks:
        _paint(image, mark, canvas)
    for box in canvas.clearings():
        image.paste(0, _corners(box))
    return Image.alpha_composite(ground, image) if canvas.is_transparent else image


def _channels(colours: list[str], pixels: np.ndarray) -> np.ndarray:
    opaque = np.column_stack([to_rgb(colours), np.full(len(colours), 255)])
    return opaque[:, : pixels.shape[2]].astype(np.float32)


def _paint_links(pixels: np.ndarray, canvas: Canvas) -> None:
    links, colours = canvas.links, _channels(canvas.links.palette, pixels)
    if links.widths is None and links.codes is None:
        ink = np.zeros(pixels.shape[:2], np.float32)
        raster.add_lines(ink, canvas.points, links.sources, links.targets, links.opacities * links.width)
        cover = _DARKEST_LINKS * -np.expm1(-ink / _DARKEST_LINKS)
        pixels += cover[:, :, None] * (colours - pixels)
    else:
        starts, ends = canvas.points[links.sources], canvas.points[links.targets]
        raster.paint_strokes(
            pixels, starts, ends, links.each_width(), colours[links.each_code()], links.opacities
        )


def _paint(image: Image.Image, shape: Shape, canvas: Canvas) -> None:
    if isinstance(shape, Box):
        image.paste(shape.colour, _corners(shape))
    elif isinstance(shape, Text):
        _paint_text(image, shape, has_halo=canvas.has_halo(shape))
    else:
        _paint_smooth(image, shape)


def _corners(box: Box) -> tuple[int, int, int, int]:
    left, top = round(box.x), round(box.y)
    return left, top, max(round(box.x + box.width), left + 1), max(round(box.y + box.height), top + 1)


def _paint_text(image: Image.Image, shape: Text, *, has_halo: bool) -> None:
    """Pillow bends small letters to the pixels and can cut their tops, so they are drawn larger."""
    finer = _FINER if shape.size < _LARGE_TEXT else 1
    pieces = runs(shape.text, finer * shape.size, shape.bold)
    starts = np.cumsum([0, *(font.getlength(text) for text, font in pieces)]) / finer
    left, margin = shape.x - ANCHORS[shape.anchor] * starts[-1], int(1.5 * shape.size) + 2
    corner = int(left) - margin, round(shape.y) - margin
    for colour, stroke in [("white", round(finer * HALO * shape.size / 2))] * has_halo + [(shape.colour, 0)]:
        mask = Image.new("L", (finer * (int(starts[-1]) + 2 * margin), finer * 2 * margin))
        for (text, font), start in zip(pieces, starts, strict=False):
            place = finer * (left + start - corner[0]), finer * margin
            ImageDraw.Draw(mask).text(place, text, 255, font, "ls", stroke_width=stroke)
        _stamp(image, colour, corner, mask.reduce(finer))


def _paint_smooth(image: Image.Image, shape: Line | Disc) -> None:
    """Pillow's lines and discs are jagged, so this one is drawn larger and then reduced."""
    if isinstance(shape, Line):
        points, stroke = np.array(shape.points), shape.width
    else:
        points = np.add.outer(np.array([-1, 1]) * (shape.radius + shape.stroke / 2), [shape.x, shape.y])
        stroke = shape.stroke
    corner = np.floor(points.min(axis=0) - stroke).astype(int)
    width, height = np.ceil(points.max(axis=0) + stroke + 1 - corner).astype(int).tolist()
    mask = Image.new("L", (width * _FINER, height * _FINER))
    pen, path, wide = ImageDraw.Draw(mask), (points - corner) * _FINER, max(round(stroke * _FINER), 1)
    if isinstance(shape, Line):
        pen.line(path.ravel().tolist(), round(255 * shape.opacity), wide, "curve")
    else:
        # Pillow includes the far edges.
        path[1] = np.maximum(path[1] - 1, path[0])
        pen.ellipse(np.rint(path).ravel().tolist(), None if stroke else 255, 255, wide)
    _stamp(image, shape.colour, tuple(corner.tolist()), mask.reduce(_FINER))


def _stamp(image: Image.Image, colour: str, corner: tuple[int, int], mask: Image.Image) -> None:
    if image.mode == "RGB":
        image.paste(colour, corner, mask)
        return
    # Pasting would mix the colour with that of the transparent pixels below it.
    layer = Image.new("RGBA", mask.size, colour)
    layer.putalpha(mask)
    box = *corner, corner[0] + mask.width, corner[1] + mask.height
    image.paste(Image.alpha_composite(image.crop(box), layer), box)


def encode(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return stream.getvalue()
