"""The marks that go on top of a picture, which PNG and SVG both know how to draw."""

import unicodedata
from contextlib import suppress
from functools import cache
from typing import Literal, NamedTuple

from PIL import ImageFont

from modmap.draw.palette import INK

# Pillow looks for these among the system's fonts; its own has Latin letters only.
_FONTS = {
    False: ("DejaVuSans.ttf", "Arial Unicode.ttf", "arial.ttf", "Arial.ttf", "LiberationSans-Regular.ttf"),
    True: ("DejaVuSans-Bold.ttf", "arialbd.ttf", "Arial Bold.ttf", "LiberationSans-Bold.ttf"),
}


class Text(NamedTuple):
    """One line. `y` is its baseline, and a `halo` keeps it readable over the map."""

    x: float
    y: float
    text: str
    size: float
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False
    halo: bool = False


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str


class Line(NamedTuple):
    points: list[tuple[float, float]]
    width: float
    colour: str


Shape = Text | Box | Line


@cache
def font(size: float, bold: bool = False) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    for name in _FONTS[bold]:
        with suppress(OSError):
            return ImageFont.truetype(name, max(size, 1))
    return ImageFont.load_default(max(size, 1))


def width_of(text: str, size: float, bold: bool = False) -> float:
    # The font at hand may lack the wide characters that an SVG viewer will find elsewhere.
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return font(size, bold).getlength(text) + 0.4 * size * wide


def fitted(text: str, size: float, room: float) -> str:
    while len(text) > 1 and width_of(text, size) > room:
        text = text[:-2].rstrip() + "…"
    return text


def wrapped(text: str, size: float, room: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and width_of(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
