"""Where the map lies in a picture: its room, its scale, and the angle at which it fills that room."""

from typing import NamedTuple

import numpy as np

from modmap.draw.atlas import Atlas
from modmap.draw.options import Options
from modmap.draw.picture import doubt

# Of the picture's width: the panel with the legend, and the size of text.
_PANEL_SHARE, _TEXT_SHARE = 0.21, 0.0085
# In sizes of text: the heights of the title, and of the scale bar with the caption.
HEAD, FOOT = 4, 5
# A picture that is so much taller than wide has its panel below the map, so many sizes of a larger text high.
_TALL, _PANEL_HEIGHT, _TALL_TEXT_SHARE = 1.2, 26, 0.011
# Up to so many nodes, each gets room of its own.
SPREAD_NODES = 400
# A turn must enlarge the map by this factor, and so must an odd angle over a quarter turn.
_WORTH_TURNING = 1.05
_OUTLINE_CELLS = 256


class Frame(NamedTuple):
    """The picture's size and that of its text; the corners of the map's room; and its pixels for each unit.

    The map is turned clockwise by `angle` degrees, and its point `middle` is then that of the room.
    """

    width: int
    height: int
    em: float
    low: np.ndarray
    high: np.ndarray
    scale: float
    angle: int
    middle: np.ndarray
    is_tall: bool

    def pixels(self, positions: np.ndarray) -> np.ndarray:
        return np.asarray(
            (_turned(positions, self.angle) - self.middle) * self.scale + (self.low + self.high) / 2
        )

    def positions(self, pixels: np.ndarray) -> np.ndarray:
        return _turned((pixels - (self.low + self.high) / 2) / self.scale + self.middle, -self.angle)


def frame_for(atlas: Atlas, options: Options, *, in_place: bool, text_scale: float) -> Frame:
    """Without a given height, the picture follows the map's outline, so nothing is turned."""
    width, positions = options.width or 0, atlas.positions
    is_tall = (options.height or 0) >= _TALL * width
    em = width * _TALL_TEXT_SHARE if is_tall else min(width, 1.65 * (options.height or width)) * _TEXT_SHARE
    em *= text_scale
    across = width - (options.legend and not is_tall) * em / _TEXT_SHARE * _PANEL_SHARE
    top = HEAD * em * bool(options.title) + doubt.notice_height(atlas.doubt, options, em)
    foot = (FOOT * options.footer + _PANEL_HEIGHT * (options.legend and is_tall)) * em
    has_ground = len(positions) > SPREAD_NODES or in_place
    border = atlas.ground.side - 0.97 * atlas.extent if has_ground else 0.1 * atlas.extent
    if len(positions) == 1:
        border += atlas.extent
    angle = 0
    if options.height and atlas.is_free_to_turn and not in_place:
        angle = best_angle(positions, np.array([across, options.height - top - foot]), border)
    turned = _turned(positions, angle)
    least, most = turned.min(axis=0), turned.max(axis=0)
    spans = most - least + border
    height = options.height or round(min(max(across * spans[1] / spans[0], 0.56 * width) + top + foot, width))
    low, high = np.array([0, top]), np.array([across, height - foot])
    scale = float(((high - low) / spans).min())
    return Frame(width, height, em, low, high, scale, angle, (least + most) / 2, is_tall)


def best_angle(positions: np.ndarray, room: np.ndarray, border: float) -> int:
    """The turn in degrees after which the positions, with a `border`, can be drawn largest in the room."""
    least, cell = positions.min(axis=0), (np.ptp(positions, axis=0).max() or 1.0) / _OUTLINE_CELLS
    is_held = np.zeros((_OUTLINE_CELLS + 1,) * 2, bool)
    is_held[tuple(((positions - least) / cell).astype(np.int16).T)] = True
    outline = np.argwhere(is_held) * cell
    scales = {
        angle: float((room / (np.ptp(_turned(outline, angle), axis=0) + border)).min())
        for angle in sorted(range(-88, 92, 2), key=abs)
    }
    best = max(scales, key=scales.__getitem__)
    return next(angle for angle in (0, 90, best) if scales[angle] * _WORTH_TURNING >= scales[best])


def _turned(points: np.ndarray, angle: int) -> np.ndarray:
    if not angle:
        return points
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return np.asarray(points @ np.array([[cosine, sine], [-sine, cosine]]))
