"""Draw a result as a picture or as a page to explore."""

import os
from typing import TYPE_CHECKING

from modmap_tasks.errors import InputError
from modmap_tasks.location import Location

if TYPE_CHECKING:
    from modmap.result import Result

__all__ = ["draw"]

_FORMATS = (".png", ".svg")
_SIZES = range(200, 10_001)


def draw(
    result: "Result",
    file: str | os.PathLike[str],
    *,
    color: str | None = None,
    label: str | None = None,
    shrink: str | None = None,
    size: int = 1600,
    links: bool = True,
) -> None:
    """Write a .png or .svg file. The options are the flags of `modmap draw`."""
    place = Location.of(file)
    suffix = os.path.splitext(place.name)[1].lower()
    if suffix not in _FORMATS:
        raise InputError(f"cannot draw to {place}: the name must end in {' or '.join(_FORMATS)}")
    if size not in _SIZES:
        raise InputError(f"size must be from {_SIZES[0]} to {_SIZES[-1]:,} pixels, not {size!r}")

    from modmap.draw.atlas import Atlas
    from modmap.draw.colouring import colour_by
    from modmap.draw.png import to_png
    from modmap.draw.sheet import lay_out_sheet
    from modmap.draw.svg import to_svg

    atlas = Atlas(result, label=label, shrink=shrink)
    sheet = lay_out_sheet(atlas, colour_by(atlas, color), size=int(size), links=links)
    place.write(to_png(sheet) if suffix == ".png" else to_svg(sheet))
