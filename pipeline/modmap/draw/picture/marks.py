"""Small signs on a picture: rings around nodes, arrowheads, and crosses for nodes that are gone."""

import numpy as np

from modmap.draw.picture.shapes import Disc, Line, Shape
from modmap_tasks.naming.palette import LINK

_MOST_CROSSES = 3000


def rings(centres: np.ndarray, radii: np.ndarray, width: float, colour: str) -> list[Shape]:
    return [
        Disc(x, y, radius, colour, width)
        for (x, y), radius in zip(centres.tolist(), radii.tolist(), strict=True)
    ]


def arrowheads(
    starts: np.ndarray, ends: np.ndarray, radii: np.ndarray, size: float, width: float
) -> list[Shape]:
    """Each with its tip on the rim of the disc at its end."""
    along = (ends - starts) / np.maximum(np.linalg.norm(ends - starts, axis=1, keepdims=True), 1e-9)
    tips, across = ends - along * (radii[:, None] + 1), along[:, ::-1] * [0.4, -0.4]
    corners = np.stack([tips - size * (along + across), tips, tips - size * (along - across)], axis=1)
    return [_line(three, 1.2 * width, LINK) for three in corners]


def crosses(centres: np.ndarray, low: np.ndarray, high: np.ndarray, size: float, colour: str) -> list[Shape]:
    stroke = size * np.array([[-1, -1], [1, 1], [0, 0], [-1, 1], [1, -1]])
    return [
        _line(centre + stroke, size / 2.5, colour)
        for centre in centres[:_MOST_CROSSES].clip(low + size, high - size)
    ]


def _line(points: np.ndarray, width: float, colour: str) -> Line:
    return Line([(x, y) for x, y in points.tolist()], width, colour)
