"""Doubt in a picture: the notice of a verdict that warns, and the key."""

from modmap.draw.doubt import KEY, Doubt
from modmap.draw.options import Options
from modmap.draw.picture.shapes import Box, Line, Shape, Text, fitted, wrapped
from modmap_tasks.naming.palette import CATEGORIES, FAINT_INK, paled

# In sizes of text.
KEY_ROW = 1.5
_PAPER = "#fff3d1"


def notice_height(doubt: Doubt, options: Options, em: float) -> float:
    """0 if there is nothing to warn of, or if the user asks for a bare map."""
    has_notice = doubt.warns and (options.legend or options.footer)
    return (4 + 1.3 * len(_lines(doubt, options, em))) * em if has_notice else 0


def notice(doubt: Doubt, options: Options, top: float, em: float) -> list[Shape]:
    """A band across the picture."""
    if not (height := notice_height(doubt, options, em)):
        return []
    return [
        Box(0, top, options.width or 0, height - 0.5 * em, _PAPER),
        Text(1.5 * em, top + 2.2 * em, doubt.heading, 1.5 * em, bold=True),
        *(
            Text(1.5 * em, top + (3.8 + 1.3 * index) * em, line, em)
            for index, line in enumerate(_lines(doubt, options, em))
        ),
    ]


def _lines(doubt: Doubt, options: Options, em: float) -> list[str]:
    return wrapped(doubt.summary, em, (options.width or 0) - 3 * em)


def key(looks: list[str], room: Box, em: float) -> list[Shape]:
    """A row for each of these looks: a sample, and what it means."""
    shapes: list[Shape] = []
    for index, look in enumerate(looks):
        x, y = room.x, room.y + KEY_ROW * (index + 0.5) * em
        square = Box(x + 0.55 * em, y - 0.45 * em, 0.9 * em, 0.9 * em, FAINT_INK)
        if look == "striped":
            shapes += [square, *stripes(square, em)]
        elif look == "pale":
            shapes.append(square._replace(colour=paled([CATEGORIES[0]])[0]))
        else:
            strokes = [(0.0, 2.0)] if look == "solid" else [(0, 0.45), (0.78, 1.22), (1.55, 2)]
            shapes += [Line([(x + a * em, y), (x + b * em, y)], em / 6, FAINT_INK) for a, b in strokes]
        text = fitted(KEY[look], 0.9 * em, room.width - 2.6 * em)
        shapes.append(Text(x + 2.6 * em, y + 0.3 * em, text, 0.9 * em))
    return shapes


def stripes(swatch: Box, em: float) -> list[Shape]:
    """White lines across a swatch of the legend."""
    count = max(round(swatch.height / (0.33 * em)), 2)
    heights = (swatch.y + swatch.height * step / count for step in range(1, count))
    return [Line([(swatch.x, y), (swatch.x + swatch.width + 1, y)], em / 7, "#ffffff") for y in heights]
