"""Draw a result as a picture or as a page to explore."""

import base64
import os
from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location

if TYPE_CHECKING:
    from modmap.output.map import Map

ENDINGS = (".png", ".svg", ".html")
DEFAULT_SIZE = 1600
DEFAULT_MAX_LINKS = 5_000_000
_SIZES = range(200, 10_001)
# A notebook stores its output, and its server limits how much a cell may send.
_NOTEBOOK_NODES, _NOTEBOOK_LINKS, _NOTEBOOK_BYTES = 200_000, 500_000, 10_000_000


def draw(
    result: "Map",
    file: str | os.PathLike[str],
    *,
    color: str | None = None,
    label: str | None = None,
    shrink: str | None = None,
    links: bool = True,
    size: int | None = None,
    curve: bool = False,
    columns: Sequence[str] | None = None,
    max_links: int | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> None:
    """Write a .png, .svg or .html file. The options are the flags of `modmap draw`."""
    place = Location.of(file, storage_options)
    stem, suffix = os.path.splitext(place.name)
    suffix = suffix.lower()
    if suffix not in ENDINGS:
        raise InputError(f"cannot draw to {place}: the name must end in .png, .svg or .html")
    if place.is_local and os.path.isdir(place.path):
        raise InputError(f"cannot draw to {place}: it is a folder")
    if suffix == ".html" and (size is not None or curve):
        raise InputError(f"--{'curve' if curve else 'size'} is for .png and .svg files, not for {place}")
    if suffix != ".html" and (columns is not None or max_links is not None):
        raise InputError(
            f"--{'max-links' if columns is None else 'columns'} is for .html files, not for {place}"
        )
    if size is not None and size not in _SIZES:
        raise InputError(f"--size must be from {_SIZES[0]} to {_SIZES[-1]:,} pixels, not {size!r}")
    if max_links is not None and max_links < 1:
        raise InputError(f"--max-links must be at least 1, not {max_links}; --no-links leaves all out")
    columns = [columns] if isinstance(columns, str) else columns
    for name in (color, label, shrink, *(columns or ())):
        if name is not None and name not in result.nodes.column_names:
            raise InputError(
                f"the nodes have no column {name!r}; they have {', '.join(result.nodes.column_names)}"
            )

    from modmap.draw.atlas import Atlas
    from modmap.draw.canvas import lay_out_canvas
    from modmap.draw.colouring import colour_by
    from modmap.draw.page import to_html
    from modmap.draw.png import to_png
    from modmap.draw.svg import to_svg

    atlas = Atlas(result, label=label, shrink=shrink)
    if suffix == ".html":
        most = (max_links or DEFAULT_MAX_LINKS) if links else 0
        place.write(to_html(atlas, title=stem, color=color, columns=columns, max_links=most))
    else:
        canvas = lay_out_canvas(
            atlas, colour_by(atlas, color), size=int(size or DEFAULT_SIZE), links=links, curve=curve
        )
        place.write(to_png(canvas) if suffix == ".png" else to_svg(canvas))


def notebook_html(result: "Map") -> str:
    """The page in a frame, or a picture where the page would swamp the notebook."""
    from modmap.draw.atlas import Atlas
    from modmap.draw.canvas import lay_out_canvas
    from modmap.draw.colouring import colour_by
    from modmap.draw.page import to_html
    from modmap.draw.png import to_png

    atlas = Atlas(result)
    if len(result.nodes) <= _NOTEBOOK_NODES:
        page = to_html(atlas, title="Map", color=None, columns=None, max_links=_NOTEBOOK_LINKS)
        if len(page) <= _NOTEBOOK_BYTES:
            return (
                '<iframe title="Map" sandbox="allow-scripts allow-downloads" '
                'style="width: 100%; height: 640px; border: 1px solid #d9dde3" '
                f'srcdoc="{escape(page.decode())}"></iframe>'
            )
    canvas = lay_out_canvas(atlas, colour_by(atlas, None), size=DEFAULT_SIZE, links=True, curve=False)
    picture = base64.b64encode(to_png(canvas)).decode()
    return (
        f'<img alt="{atlas.summary()}" style="max-width: 100%" src="data:image/png;base64,{picture}">'
        '<p>Too large to explore in a notebook: <code>.draw("map.html")</code> writes the page.</p>'
    )
