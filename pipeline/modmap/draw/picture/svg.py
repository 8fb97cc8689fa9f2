"""A canvas as SVG. Names and the legend are always text; a large network is an embedded image."""

import base64
from collections.abc import Iterator
from html import escape

import numpy as np
from PIL import Image

from modmap.draw.picture.canvas import Canvas
from modmap.draw.picture.fonts import chosen_family
from modmap.draw.picture.png import encode, paint_network
from modmap.draw.picture.shapes import Box, Line, Shape, Text
from modmap_tasks.naming.palette import LINK
from modmap_tasks.naming.text import isolated

# Browsers and editors crawl beyond about this many nodes and links.
MOST_ELEMENTS = 100_000


def to_svg(canvas: Canvas) -> bytes:
    is_small = len(canvas.points) + len(canvas.links[0]) <= MOST_ELEMENTS
    first_font = escape(f"{family}, ") if (family := chosen_family()) else ""
    whole = Box(0, 0, canvas.width, canvas.height, "#ffffff")
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'width="{canvas.width}" height="{canvas.height}" viewBox="0 0 {canvas.width} {canvas.height}" '
            f'font-family="{first_font}DejaVu Sans, Arial, sans-serif" stroke-linejoin="round">',
            _element(whole),
            *(_network(canvas) if is_small else [_image(paint_network(canvas), whole)]),
            '<g id="text">',
            *map(_element, canvas.shapes),
            "</g>\n</svg>\n",
        ]
    ).encode()


def _network(canvas: Canvas) -> Iterator[str]:
    if canvas.ground:
        yield _image(*canvas.ground)
    points = np.round(canvas.points, 2).tolist()
    yield f'<g id="links" stroke="{LINK}" stroke-width="{canvas.link_width:.2f}">'
    for source, target, opacity in zip(*(part.tolist() for part in canvas.links), strict=True):
        (x1, y1), (x2, y2) = points[source], points[target]
        yield f'<path d="M{x1} {y1}L{x2} {y2}" stroke-opacity="{opacity:.2g}"/>'
    rim = ' stroke="#ffffff" stroke-width="0.8"' * bool(np.median(canvas.radii) >= 3)
    yield f'</g>\n<g id="nodes"{rim}>'
    for (x, y), radius, code in zip(points, canvas.radii.tolist(), canvas.codes.tolist(), strict=True):
        yield f'<circle cx="{x}" cy="{y}" r="{radius:.2f}" fill="{canvas.palette[code]}"/>'
    yield "</g>"


def _image(image: Image.Image, box: Box) -> str:
    content = base64.b64encode(encode(image)).decode()
    return f'<image {_place(box)} xlink:href="data:image/png;base64,{content}"/>'


def _place(box: Box) -> str:
    return f'x="{box.x:.1f}" y="{box.y:.1f}" width="{box.width:.1f}" height="{box.height:.1f}"'


def _element(shape: Shape) -> str:
    if isinstance(shape, Box):
        return f'<rect {_place(shape)} fill="{shape.colour}"/>'
    if isinstance(shape, Line):
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in shape.points)
        stroke = f'stroke="{shape.colour}" stroke-width="{shape.width:.1f}"'
        return f'<polyline points="{points}" fill="none" {stroke}/>'
    return _text(shape)


def _text(shape: Text) -> str:
    style = ' font-weight="bold"' * shape.bold
    style += f' stroke="#ffffff" stroke-width="{shape.size / 2.5:.1f}" paint-order="stroke"' * shape.halo
    return (
        f'<text x="{shape.x:.1f}" y="{shape.y:.1f}" font-size="{shape.size:.1f}" fill="{shape.colour}" '
        f'text-anchor="{shape.anchor}"{style}>{escape(isolated(shape.text))}</text>'
    )
