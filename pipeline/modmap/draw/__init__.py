"""Draw a result as a picture or as a page to explore."""

import base64
import io
import os
import sys
from html import escape
from typing import TYPE_CHECKING

from modmap.draw.options import AXES, Options
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location

if TYPE_CHECKING:
    from PIL.Image import Image

    from modmap.output.map import Map

ENDINGS = (".png", ".svg", ".pdf", ".html")
# A notebook stores its output, and its server limits how much a cell may send.
_NOTEBOOK_NODES, _NOTEBOOK_LINKS, _NOTEBOOK_BYTES = 200_000, 500_000, 10_000_000


def draw(result: "Map", file: str | os.PathLike[str], options: Options) -> None:
    """Write a .png, .svg, .pdf or .html file."""
    place = Location.of(file, options.storage_options)
    suffix = os.path.splitext(place.name)[1].lower()
    if suffix not in ENDINGS:
        raise InputError(f"cannot draw to {place}: the name must end in .png, .svg, .pdf or .html")
    if place.is_local and os.path.isdir(place.path):
        raise InputError(f"cannot draw to {place}: it is a folder")
    options = options.checked(str(place), suffix == ".html", result.nodes.column_names)
    if suffix == ".html":
        from modmap.draw.page import write_page
        from modmap.draw.scene import scene_of

        write_page(scene_of(result, options), place, options)
    else:
        place.write(_picture(result, options, suffix))


def to_image(result: "Map", options: Options) -> "Image":
    """The PNG as an image, which a notebook shows."""
    from PIL import Image

    return Image.open(
        io.BytesIO(_picture(result, options.checked("a picture", False, result.nodes.column_names), ".png"))
    )


def to_axes(result: "Map", options: Options) -> None:
    """Draw into `options.ax`."""
    # Whoever has axes has imported them.
    if not ("matplotlib.axes" in sys.modules and isinstance(options.ax, sys.modules["matplotlib.axes"].Axes)):
        raise InputError(
            f"`ax` must be Matplotlib axes, as from plt.subplots(), not {type(options.ax).__name__}; "
            "the extra is modmap[matplotlib]"
        )
    from modmap.draw.axes import draw_into

    draw_into(options.ax, result, options.checked(AXES, False, result.nodes.column_names))


def _picture(result: "Map", options: Options, suffix: str) -> bytes:
    from modmap.draw.picture.canvas import lay_out_canvas
    from modmap.draw.picture.fonts import using_font
    from modmap.draw.picture.pdf import require_matplotlib, to_pdf
    from modmap.draw.picture.png import to_png
    from modmap.draw.picture.svg import to_svg
    from modmap.draw.scene import scene_of

    if suffix == ".pdf":
        require_matplotlib()
    with using_font(options.font):
        canvas = lay_out_canvas(scene_of(result, options), options)
        return {".png": to_png, ".svg": to_svg, ".pdf": to_pdf}[suffix](canvas)


def notebook_html(result: "Map") -> str:
    """The page in a frame, or a picture where the page would swamp the notebook."""
    from modmap.draw.page import to_html
    from modmap.draw.scene import scene_of

    if len(result.nodes) <= _NOTEBOOK_NODES:
        options = Options(max_links=_NOTEBOOK_LINKS)
        page = to_html(scene_of(result, options), "Map", options)
        if len(page) <= _NOTEBOOK_BYTES:
            return (
                '<iframe title="Map" sandbox="allow-scripts allow-downloads" '
                'style="width: 100%; height: 640px; border: 1px solid #d9dde3" '
                f'srcdoc="{escape(page.decode())}"></iframe>'
            )
    content = base64.b64encode(_picture(result, Options().checked("", False, ()), ".png")).decode()
    return (
        f'<img alt="A map of {len(result.nodes):,} nodes" style="max-width: 100%" '
        f'src="data:image/png;base64,{content}">'
        '<p>Too large to explore in a notebook: <code>.draw("map.html")</code> writes the page.</p>'
    )
