"""A canvas as SVG. Names and the legend are always text; a large network is an embedded image."""

import base64
from collections.abc import Iterator
from html import escape

import numpy as np
from PIL import Image

from modmap.draw.picture.canvas import Canvas
from modmap.draw.picture.fonts import chosen_family
from modmap.draw.picture.png import encode, paint_network
from modmap.draw.picture.shapes import HALO, Box, Disc, Line, Shape, Text
from modmap.draw.raster import RIM_SHADE, RIM_WIDTH, RIMMED_RADIUS
from modmap_tasks.naming.palette import to_hex, to_rgb
from modmap_tasks.naming.text import isolated

# Browsers and editors crawl beyond about this many nodes and links.
MOST_ELEMENTS = 100_000


def to_svg(canvas: Canvas) -> bytes:
    first_font = escape(f"{family}, ") if (family := chosen_family()) else ""
    whole = Box(0, 0, canvas.width, canvas.height, "#ffffff")
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{canvas.width}" height="{canvas.height}" viewBox="0 0 {canvas.width} {canvas.height}" '
        f'font-family="{first_font}DejaVu Sans, Arial, sans-serif" stroke-linejoin="round">',
    ]
    if not canvas.is_transparent:
        lines.append(_element(whole, canvas))
    if not fits_as_vectors(canvas):
        lines.append(_image(paint_network(canvas), whole))
    elif canvas.ground:
        lines.append(_image(*canvas.ground))
    if clearings := canvas.clearings():
        outline = "".join(
            f"M{box.x:.1f} {box.y:.1f}h{box.width:.1f}v{box.height:.1f}h{-box.width:.1f}z"
            for box in (whole, *clearings)
        )
        lines.append(f'<clipPath id="beside-names"><path d="{outline}" clip-rule="evenodd"/></clipPath>')
    lines.append('<g id="map"' + ' clip-path="url(#beside-names)"' * bool(clearings) + ">")
    if fits_as_vectors(canvas):
        lines += [*_links(canvas), *_nodes(canvas)]
    lines += [*(_element(mark, canvas) for mark in canvas.marks), '</g>\n<g id="text">']
    lines += [*(_element(shape, canvas) for shape in canvas.shapes), "</g>\n</svg>\n"]
    return "\n".join(lines).encode()


def fits_as_vectors(canvas: Canvas) -> bool:
    return len(canvas.points) + len(canvas.links.sources) <= MOST_ELEMENTS


def rims_of(canvas: Canvas) -> list[str]:
    """For each colour of the palette, that of the rim which the larger discs have."""
    if canvas.is_transparent:
        return to_hex(RIM_SHADE * to_rgb(canvas.palette))
    return ["#ffffff"] * len(canvas.palette)


def _links(canvas: Canvas) -> Iterator[str]:
    points, links = np.round(canvas.points, 2).tolist(), canvas.links
    yield f'<g id="links" stroke="{links.palette[0]}" stroke-width="{links.width:.2f}">'
    parts = links.sources, links.targets, links.opacities, links.each_width(), links.each_code()
    for source, target, opacity, width, code in zip(*(part.tolist() for part in parts), strict=True):
        (x1, y1), (x2, y2) = points[source], points[target]
        style = f' stroke-width="{width:.2f}"' * (links.widths is not None)
        style += f' stroke="{links.palette[code]}"' * (links.codes is not None)
        yield f'<path d="M{x1} {y1}L{x2} {y2}" stroke-opacity="{opacity:.2g}"{style}/>'
    yield "</g>"


def _nodes(canvas: Canvas) -> Iterator[str]:
    points, rims = np.round(canvas.points, 2).tolist(), rims_of(canvas)
    yield f'<g id="nodes" stroke-width="{RIM_WIDTH}">'
    for (x, y), radius, code in zip(points, canvas.radii.tolist(), canvas.codes.tolist(), strict=True):
        style = f' stroke="{rims[code]}"' * (radius >= RIMMED_RADIUS)
        style += f' opacity="{canvas.opacities[code]}"' * (canvas.opacities[code] < 1)
        yield f'<circle cx="{x}" cy="{y}" r="{radius:.2f}" fill="{canvas.palette[code]}"{style}/>'
    yield "</g>"


def _image(image: Image.Image, box: Box) -> str:
    content = base64.b64encode(encode(image)).decode()
    return f'<image {_place(box)} xlink:href="data:image/png;base64,{content}"/>'


def _place(box: Box) -> str:
    return f'x="{box.x:.1f}" y="{box.y:.1f}" width="{box.width:.1f}" height="{box.height:.1f}"'


def _element(shape: Shape, canvas: Canvas) -> str:
    if isinstance(shape, Box):
        return f'<rect {_place(shape)} fill="{shape.colour}"/>'
    if isinstance(shape, Line):
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in shape.points)
        stroke = f'stroke="{shape.colour}" stroke-width="{shape.width:.2f}"'
        stroke += f' stroke-opacity="{shape.opacity}"' * (shape.opacity < 1)
        return f'<polyline points="{points}" fill="none" {stroke}/>'
    if isinstance(shape, Disc):
        # So that every circle of the file is a node.
        place = f'cx="{shape.x:.2f}" cy="{shape.y:.2f}" rx="{shape.radius:.2f}" ry="{shape.radius:.2f}"'
        paint = f'fill="none" stroke-width="{shape.stroke:.2f}" stroke' if shape.stroke else "fill"
        return f'<ellipse {place} {paint}="{shape.colour}"/>'
    return _text(shape, has_halo=canvas.has_halo(shape))


def _text(shape: Text, *, has_halo: bool) -> str:
    style = ' font-weight="bold"' * shape.bold
    style += f' stroke="#ffffff" stroke-width="{HALO * shape.size:.1f}" paint-order="stroke"' * has_halo
    return (
        f'<text x="{shape.x:.1f}" y="{shape.y:.1f}" font-size="{shape.size:.1f}" fill="{shape.colour}" '
        f'text-anchor="{shape.anchor}"{style}>{escape(isolated(shape.text))}</text>'
    )
