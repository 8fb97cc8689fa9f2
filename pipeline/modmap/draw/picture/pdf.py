"""A canvas as PDF, which Matplotlib writes. Text stays text; a large network is an embedded image."""

import io
import warnings

from modmap.draw.picture.canvas import Canvas
from modmap.draw.picture.fonts import file_of, runs
from modmap.draw.picture.shapes import Text
from modmap_tasks.errors import InputError

# The first release that joins Arabic letters, and lays out text from right to left.
_LEAST_MATPLOTLIB = (3, 11)
# As in an SVG, an inch has 96 pixels. It has 72 points.
_PIXELS, _POINTS = 96, 72
# The ways in which a PDF can hold a font.
_OUTLINES, _TRUETYPE = 3, 42


def require_matplotlib() -> None:
    try:
        import matplotlib
    except ImportError:
        pass
    else:
        if matplotlib.__version_info__ >= _LEAST_MATPLOTLIB:
            return
    raise InputError("a PDF needs Matplotlib 3.11 or later: pip install 'modmap[pdf]'")


def to_pdf(canvas: Canvas) -> bytes:
    require_matplotlib()
    from matplotlib import style
    from matplotlib.figure import Figure

    from modmap.draw.picture.artists import add_artists

    stream, settings = io.BytesIO(), {"pdf.fonttype": _font_type(canvas), "path.simplify": False}
    # The user's own settings of Matplotlib must not change the picture.
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((canvas.width / _PIXELS, canvas.height / _PIXELS))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, canvas.width), ylim=(canvas.height, 0))
        axes.set_axis_off()
        add_artists(axes, canvas, axes.transData, _POINTS / _PIXELS)
        metadata = {"Creator": "modmap", "CreationDate": None}
        figure.savefig(stream, format="pdf", transparent=canvas.is_transparent, metadata=metadata)
    return stream.getvalue()


def _font_type(canvas: Canvas) -> int:
    """Publishers prefer TrueType, but Matplotlib makes a broken one of a font with other outlines."""
    from fontTools.ttLib import TTFont, TTLibError

    texts = (shape for shape in canvas.shapes if isinstance(shape, Text))
    files = {file_of(font) for text in texts for _, font in runs(text.text, text.size, text.bold)}
    for file in filter(None, files):
        try:
            with TTFont(file, fontNumber=0, lazy=True) as font:
                if "glyf" not in font:
                    return _OUTLINES
        except TTLibError:
            return _OUTLINES
    return _TRUETYPE
