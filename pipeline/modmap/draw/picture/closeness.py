"""Connected-closeness in a picture: the scale bar and the curve."""

from collections.abc import Sequence

import numpy as np

from modmap.draw.picture.shapes import Box, Line, Shape, Text
from modmap.metrics.closeness import Closeness, short_length
from modmap_tasks.naming.palette import FAINT_INK, INK, OTHER

# In sizes of text.
_CURVE_HEIGHT = 20


def scale_bar(closeness: Closeness, room: Box, scale: float, em: float) -> list[Shape]:
    """A bar as long as Δmax on the map, at `scale` pixels a unit."""
    if closeness.delta_max is None:
        return []
    left, right, y = room.x, room.x + closeness.delta_max * scale, room.y + em
    return [
        Line([(left, y - em / 2), (left, y), (right, y), (right, y - em / 2)], em / 7, INK),
        Text(right + em / 2, y, closeness.beside_bar(), 0.9 * em, FAINT_INK),
    ]


def curve(closeness: Closeness, room: Box, em: float, colours: Sequence[str]) -> list[Shape]:
    """The shares of links and of all pairs up to each distance, and their difference."""
    left, right = room.x + 3 * em, room.x + room.width
    top, bottom = room.y + 7.7 * em, room.y + (_CURVE_HEIGHT - 1.5) * em
    furthest = float(closeness.distances[-1]) or 1.0
    small = 0.85 * em
    shapes: list[Shape] = [
        Text(room.x, room.y + em, f"Connected-closeness: {closeness.closeness:.0%}", 1.1 * em, bold=True),
        Text(room.x, room.y + 2.2 * em, "a measure of fit, not of groups", small, FAINT_INK),
        Line([(left, top), (left, bottom), (right, bottom)], em / 12, OTHER),
        Text(left - em / 3, top + em / 2, "100%", small, FAINT_INK, "end"),
        Text(left - em / 3, bottom, "0", small, FAINT_INK, "end"),
        Text((left + right) / 2, bottom + 1.2 * em, "distance", small, FAINT_INK, "middle"),
        Text(right, bottom + 1.2 * em, short_length(furthest), small, FAINT_INK, "end"),
    ]
    xs = left + closeness.distances / furthest * (right - left)
    series = (
        ("links within the distance", closeness.link_curve, colours[0]),
        ("pairs of nodes within it", closeness.pair_curve, colours[1 % len(colours)]),
        ("the difference", np.maximum(closeness.link_curve - closeness.pair_curve, 0), INK),
    )
    for index, (name, shares, colour) in enumerate(series):
        y = room.y + (3.8 + 1.2 * index) * em
        shapes += [
            Line([(room.x, y - em / 3), (room.x + 1.5 * em, y - em / 3)], em / 6, colour),
            Text(room.x + 2 * em, y, name, 0.9 * em),
            Line(
                list(zip(xs.tolist(), (bottom + shares * (top - bottom)).tolist(), strict=True)),
                em / 6,
                colour,
            ),
        ]
    if closeness.delta_max is not None:
        x = left + closeness.delta_max / furthest * (right - left)
        shapes += [
            Line([(x, top), (x, bottom)], em / 12, FAINT_INK),
            Text(x + em / 3, bottom - em / 2, "Δmax", small),
        ]
    return shapes
