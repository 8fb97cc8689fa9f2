"""The marks that go on top of a picture, which every format knows how to draw."""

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
    opacity: float = 1.0


class Disc(NamedTuple):
    """With a `stroke`, it is a ring of that width."""

    x: float
    y: float
    radius: float
    colour: str
    stroke: float = 0.0


Shape = Text | Box | Line | Disc
# In sizes of a text: the height of its line, and the way from the top of that to its baseline.
LINE_HEIGHT, BASELINE = 1.2, 0.92
# The width of the stroke that makes its halo.
HALO = 0.42
# The share of a text's width that lies before its `x`.
ANCHORS = {"start": 0.0, "middle": 0.5, "end": 1.0}


def box_of(text: Text) -> Box:
    """The room that a line takes, with a margin at both ends."""
    width, margin = width_of(text.text, text.size, text.bold), 0.15 * text.size
    left = text.x - ANCHORS[text.anchor] * width - margin
    return Box(left, text.y - BASELINE * text.size, width + 2 * margin, LINE_HEIGHT * text.size, "")


def width_of(text: str, size: float, bold: bool = False) -> float:
    # The fonts at hand may lack the wide characters that an SVG viewer will find elsewhere.
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return float(
        max(
            sum(font.getlength(piece) for piece, font in runs(text, size, bold)),
            size * (wide + 0.55 * (len(text) - wide)) * bool(wide),
        )
    )


def fitted(text: str, size: float, room: float, bold: bool = False) -> str:
    while len(text) > 1 and width_of(text, size, bold) > room:
        text = text[:-2].rstrip() + "…"
    return text


def wrapped(text: str, size: float, room: float, bold: bool = False) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and width_of(f"{lines[-1]} {word}", size, bold) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
