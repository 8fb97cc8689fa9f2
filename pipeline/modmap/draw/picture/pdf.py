"""A canvas as PDF, which Matplotlib writes. Text stays text; a large network is an embedded image."""

from modmap.draw.picture.canvas import Canvas
from modmap_tasks.errors import InputError

# The first release that joins Arabic letters, and lays out text from right to left.
_LEAST_MATPLOTLIB = (3, 11)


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
    from modmap.draw.picture.pdf_page import write_page

    return write_page(canvas)
