"""A picture in the user's Matplotlib axes, whose data coordinates are those of the map."""

from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import Collection, PathCollection
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import Stroke
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Transform

from modmap.draw.options import Options
from modmap.draw.picture.artists import add_artists
from modmap.draw.picture.canvas import lay_out_canvas
from modmap.draw.picture.fonts import using_font
from modmap.draw.picture.shapes import HALO
from modmap.draw.scene import scene_of
from modmap.output.map import Map
from modmap_tasks.errors import InputError

_PIXELS_PER_INCH, _POINTS_PER_INCH = 160, 72
_WIDTHS = (400, 4000)
# Axes of fewer inches across get larger text than a picture would, by at most this factor.
_ROOMY, _MOST_TEXT_SCALE = 11, 1.6
# Beyond this zoom, text and discs grow no further.
_MOST_MAGNIFIED = 4
# Below all that Matplotlib draws by default, images too.
_ZORDER = -1


def draw_into(axes: Axes, result: Map, options: Options) -> None:
    if axes.name != "rectilinear" or {axes.get_xscale(), axes.get_yscale()} != {"linear"}:
        raise InputError("`ax` must be plain 2D axes with linear scales")
    inches = np.multiply(axes.get_position(original=True).size, axes.figure.bbox.size) / axes.figure.dpi
    width = int(np.clip(_PIXELS_PER_INCH * inches[0], *_WIDTHS))
    height = int(np.clip(width * inches[1] / inches[0], width / 3, 3 * width))
    # Small axes get larger text than a picture of their shape.
    text_scale = float(np.clip(_ROOMY / inches[0], 1, _MOST_TEXT_SCALE))
    options = replace(options, width=width, height=height)
    scene = scene_of(result, options)
    with using_font(options.font):
        canvas = lay_out_canvas(scene, options, in_place=True, text_scale=text_scale)
        # An atlas is centred, and its y points down.
        corner, unit = canvas.frame.positions(np.zeros(2)) + scene.atlas.origin, 1 / canvas.frame.scale
        to_data = Affine2D().scale(unit).translate(*corner).scale(1, -1)
        transform, points = to_data + axes.transData, inches[0] * _POINTS_PER_INCH / width
        paper = Rectangle((0, 0), width, height, color="white", linewidth=0, transform=transform)
        artists = [] if options.transparent else [axes.add_artist(paper)]
        artists += add_artists(axes, canvas, transform, points)
    for artist in artists:
        artist.set(zorder=_ZORDER, clip_on=True, in_layout=False)
        if isinstance(artist, AxesImage):
            artist.set_interpolation("antialiased")
    axes.add_artist(_Magnifier(artists, transform, points, width))
    (left, top), (right, bottom) = to_data.transform([(0, 0), (width, height)])
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()


class _Magnifier(Artist):
    """Text, discs and lines have their sizes in points. Before they are drawn, it makes them follow the map,
    which a new layout of the figure or a zoom has made larger or smaller.
    """

    def __init__(self, artists: list[Artist], pixels: Transform, points: float, width: int) -> None:
        super().__init__()
        self._artists, self._pixels, self._points, self._width = artists, pixels, points, width
        self.set(zorder=_ZORDER - 1, in_layout=False)

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        across = float(np.ptp(self._pixels.transform([(0, 0), (1, 0)])[:, 0]))
        most = _MOST_MAGNIFIED * self.axes.bbox.width / self._width
        points = min(across, most) / np.asarray(renderer.points_to_pixels(1)).item()
        if not np.isclose(factor := points / self._points, 1, rtol=1e-3) and factor > 0:
            self._points = points
            for artist in self._artists:
                _magnify(artist, factor)


def _magnify(artist: Artist, factor: float) -> None:
    if isinstance(artist, Text):
        artist.set_fontsize(size := factor * float(artist.get_fontsize()))
        if artist.get_path_effects():
            artist.set_path_effects([Stroke(linewidth=HALO * size, foreground="white", joinstyle="round")])
    elif isinstance(artist, Collection):
        artist.set_linewidth(list(factor * np.asarray(artist.get_linewidth())))
    elif isinstance(artist, Line2D | Patch):
        artist.set_linewidth(factor * artist.get_linewidth())
    if isinstance(artist, PathCollection):
        artist.set_sizes(factor**2 * artist.get_sizes())
