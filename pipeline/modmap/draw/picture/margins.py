"""What stands around the map: the title and the notice, the scale bar and the caption, and the panel."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from modmap.draw.colouring import Colouring
from modmap.draw.options import Options
from modmap.draw.picture import closeness, doubt, region_links
from modmap.draw.picture.frame import FOOT, HEAD, Frame
from modmap.draw.picture.legend import COLUMN_GAP, bottom_of, legend, note, size_key, width_key
from modmap.draw.picture.shapes import Box, Line, Shape, Text, fitted, wrapped
from modmap.draw.scene import Scene
from modmap.draw.sizes import SizeKey
from modmap.metrics.closeness import Closeness
from modmap_tasks.naming.palette import INK, LINK
from modmap_tasks.naming.text import counted, one_line

# In sizes of text: the gap between two blocks of the panel, and the least room for the legend.
_GAP, _LEAST_LEGEND = 1.1, 12
_FILTER_LENGTH = 120

# It lays itself out from the top of a box, in a size of text.
_Block = Callable[[Box, float], list[Shape]]


class Shown(NamedTuple):
    """What the margins explain. `looks` are those of `doubt.KEY`, and the sizes are the usual ones."""

    colouring: Colouring
    looks: list[str]
    closeness: Closeness
    radius: float
    link_width: float
    region_key: SizeKey | None


def margins(scene: Scene, shown: Shown, frame: Frame, options: Options) -> list[Shape]:
    atlas, em, (right, bottom), shapes = scene.atlas, frame.em, frame.high, list[Shape]()
    if options.title:
        title = fitted(one_line(options.title, 300), 2 * em, frame.width - 3 * em, bold=True)
        shapes.append(Text(1.5 * em, 3 * em, title, 2 * em, bold=True))
    shapes += doubt.notice(atlas.doubt, options, HEAD * em * bool(options.title), em)
    if options.footer:
        foot = Box(1.5 * em, bottom, right - 3 * em, FOOT * em, "")
        if atlas.doubt.verdict != "none":
            shapes += closeness.scale_bar(shown.closeness, foot, frame.scale, em)
        for index, line in enumerate(wrapped(atlas.caption(), em, foot.width)):
            shapes.append(Text(foot.x, bottom + (2.7 + 1.2 * index) * em, line, em))
    return shapes + (_panel(scene, shown, frame, options) if options.legend else [])


def _panel(scene: Scene, shown: Shown, frame: Frame, options: Options) -> list[Shape]:
    """The legend, the keys and the counts: in one column beside the map, or in three below it."""
    em, (right, bottom), keys = frame.em, frame.high, _keys(scene, shown, options)
    counts: list[_Block] = [partial(note, scene.atlas.summary())] * options.footer
    if frame.is_tall:
        top, width = bottom + FOOT * em * options.footer, (frame.width - (3 + 2 * COLUMN_GAP) * em) / 3
        first = Box(1.5 * em, top, width, frame.height - top - 1.5 * em, "")
        last = first._replace(x=frame.width - 1.5 * em - width)
        return legend(shown.colouring, first, em, columns=2) + _stacked(None, keys + counts, last, em)
    top = frame.low[1] + 1.5 * em
    end = bottom + em if options.footer else frame.height - 1.5 * em
    panel = Box(right + em / 2, top, frame.width - right - 2 * em, end - top, "")
    shapes = _stacked(partial(legend, shown.colouring), keys, panel, em)
    return shapes + [shape for block in counts for shape in block(panel._replace(y=bottom + 1.87 * em), em)]


def _keys(scene: Scene, shown: Shown, options: Options) -> list[_Block]:
    atlas, style, blocks = scene.atlas, scene.link_style if options.links else None, list[_Block]()
    if scene.region:
        blocks.append(partial(note, f"Only {one_line(scene.region, _FILTER_LENGTH)}"))
    if left_out := atlas.unlinked_left_out:
        verb = "is" if left_out == 1 else "are"
        blocks.append(partial(note, f"{counted(left_out, 'node')} without links {verb} not drawn"))
    if options.where:
        rule = "Not drawn" if options.hide else "Dimmed"
        blocks.append(partial(note, f"{rule} unless {one_line(options.where, _FILTER_LENGTH)}"))
    if shown.looks:
        blocks.append(partial(doubt.key, shown.looks, colour=atlas.palette[0]))
    # Dots that differ by less than a pixel or two need no key, unless the user has chosen their sizes.
    if atlas.size_key and (
        options.size_by or options.shrink or shown.radius * atlas.size_key.samples[0][1] >= 2.5
    ):
        blocks.append(partial(size_key, atlas.size_key, shown.radius))
    if style and style.width_key:
        key = style.width_key._replace(title=f"Link width: {style.width_key.title}")
        blocks.append(partial(width_key, key, Line([], shown.link_width, LINK)))
    if style and (colouring := style.colouring):
        blocks.append(lambda room, em: legend(colouring, room._replace(height=30 * em), em, of_links=True))
    if shown.region_key:
        blocks.append(partial(width_key, shown.region_key, Line([], 1, INK, region_links.OPACITY)))
    if options.curve:
        blocks.append(partial(closeness.curve, shown.closeness, colours=atlas.palette))
    return blocks


def _stacked(first: _Block | None, others: list[_Block], panel: Box, em: float) -> list[Shape]:
    """The `first` block has the room that the others leave. If that is too little, all are set smaller."""
    while True:
        needed = sum(bottom_of(block(panel._replace(y=0), em)) + _GAP * em for block in others)
        if needed + _LEAST_LEGEND * em * bool(first) <= panel.height or em < 1:
            break
        em *= 0.93
    shapes = first(panel._replace(height=panel.height - needed), em) if first else []
    for block in others:
        shapes += block(panel._replace(y=bottom_of(shapes) + _GAP * em) if shapes else panel, em)
    return shapes
