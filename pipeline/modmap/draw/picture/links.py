"""The links of a picture: which are drawn, and how dark, how wide and in which colour."""

from typing import NamedTuple

import numpy as np

from modmap.draw.picture.frame import Frame
from modmap.draw.scene import Scene
from modmap_tasks.naming.palette import LINK, PALE

# Between so many links, long ones begin to fade. Among few, they are the trunks and bridges.
FADING = (1500, 6000)
# Links are thinned out beyond this length in all, in map areas: more would not show.
_LINK_LENGTH = 10
# The share of the map that the links' ink would cover, and the opacity of a link that has room.
_PLAIN, _WIDENED, _COLOURED = (0.045, 0.45), (0.08, 0.5), (0.25, 0.85)


class Links(NamedTuple):
    """In the order of painting. Without `widths` they all have `width`, and without `codes` one colour."""

    sources: np.ndarray
    targets: np.ndarray
    opacities: np.ndarray
    width: float
    widths: np.ndarray | None
    codes: np.ndarray | None
    palette: list[str]

    def each_width(self) -> np.ndarray:
        return np.full(len(self.sources), self.width) if self.widths is None else self.widths

    def each_code(self) -> np.ndarray:
        return np.zeros(len(self.sources), int) if self.codes is None else self.codes


def no_links(width: float) -> Links:
    return Links(np.zeros(0, int), np.zeros(0, int), np.zeros(0), width, None, None, [LINK])


def links_of(scene: Scene, points: np.ndarray, frame: Frame, width: float) -> Links:
    """All together use a fixed amount of ink, and long ones fade. `width` is the usual one."""
    (sources, targets, weights), style = scene.atlas.links, scene.link_style
    if not len(weights):
        return no_links(width)
    factors, colouring = (style.widths, style.colouring) if style else (None, None)
    room, lengths = frame.high - frame.low, np.hypot(*(points[sources] - points[targets]).T) + 1e-9
    area, short = room.prod() / width, room.max() / 50
    fading = np.minimum(1, max(4 * np.median(lengths), short) / lengths)
    crowding = np.interp(len(weights), FADING, (0, 1))
    fading **= 0.7 * crowding
    if style is None:
        logs = np.log(weights)
        strength = fading * np.exp(np.clip((logs - np.median(logs)) / 2, -1, 1))
    else:
        # Length would otherwise hide what the key says a link shows. The many thin ones recede.
        strength = np.sqrt(fading) * (
            1 if factors is None else (factors / factors.mean()) ** (0.7 * crowding)
        )
    ink, most = _PLAIN if style is None else _WIDENED if colouring is None else _COLOURED
    covered = strength * lengths * (1 if factors is None else factors)
    opacity = strength * min(most, ink * area / covered.sum())
    chance = np.where(lengths > short, min(1, _LINK_LENGTH * area / lengths.sum()), 1)
    if factors is not None:
        chance = np.minimum(chance * (factors / factors.mean()) ** 2, 1) if chance.min() < 1 else chance
    rng = np.random.default_rng(0)
    kept = np.flatnonzero(rng.random(len(weights)) < chance)
    if style is not None:
        # Shuffled, so that no category is always on top; then high values and wide links over the rest.
        kept = rng.permutation(kept)
        if colouring is not None and colouring.ticks:
            # The code after the ramp's last is that of links without a value.
            kept = kept[np.argsort((colouring.codes[kept] + 1) % len(colouring.palette), kind="stable")]
        if factors is not None:
            kept = kept[np.argsort(factors[kept], kind="stable")]
    sources, targets, opacity = sources[kept], targets[kept], np.minimum(opacity[kept] / chance[kept], 0.9)
    if scene.passing is not None:
        opacity *= np.where(scene.passing[sources] & scene.passing[targets], 1, PALE)
    widths = None if factors is None else width * factors[kept]
    codes, palette = (None, [LINK]) if colouring is None else (colouring.codes[kept], colouring.palette)
    return Links(sources, targets, opacity, width, widths, codes, palette)
