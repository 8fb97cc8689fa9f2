"""The marks that go on top of a picture, which PNG and SVG both know how to draw."""

import unicodedata
from typing import Literal, NamedTuple

from modmap.draw.picture.fonts import runs
from modmap_tasks.naming.palette import INK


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


def width_of(text: str, size: float, bold: bool = False) -> float:
    # The fonts at hand may lack the wide characters that an SVG viewer will find elsewhere.
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return float(
        max(
            sum(font.getlength(piece) for piece, font in runs(text, size, bold)),
            size * (wide + 0.55 * (len(text) - wide)) * bool(wide),
        )
    )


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
