"""Doubt in a picture: the notice of a verdict that warns, and the key."""

from modmap.draw.doubt import KEY, Doubt
from modmap.draw.options import Options
from modmap.draw.picture.shapes import Box, Line, Shape, Text, fitted, wrapped
from modmap_tasks.naming.palette import FAINT_INK, PALE

# In sizes of text.
_KEY_ROW = 1.5
_BAND, _BAND_OPACITY = "#ffbc00", 0.18


def notice_height(doubt: Doubt, options: Options, em: float) -> float:
    """0 if there is nothing to warn of, or if the user asks for a bare map."""
    has_notice = doubt.warns and (options.legend or options.footer)
    return (4 + 1.3 * len(_lines(doubt, options, em))) * em if has_notice else 0


def notice(doubt: Doubt, options: Options, top: float, em: float) -> list[Shape]:
    """A band across the picture."""
    if not (height := notice_height(doubt, options, em)):
        return []
    middle = top + (height - 0.5 * em) / 2
    return [
        Line([(0, middle), (options.width or 0, middle)], height - 0.5 * em, _BAND, _BAND_OPACITY),
        Text(1.5 * em, top + 2.2 * em, doubt.heading, 1.5 * em, bold=True),
        *(
            Text(1.5 * em, top + (3.8 + 1.3 * index) * em, line, em)
            for index, line in enumerate(_lines(doubt, options, em))
        ),
    ]


def _lines(doubt: Doubt, options: Options, em: float) -> list[str]:
    return wrapped(doubt.summary, em, (options.width or 0) - 3 * em)


def key(looks: list[str], room: Box, em: float, colour: str) -> list[Shape]:
    """A row for each of these looks: a sample, and what it means. A pale node's is of this `colour`."""
    shapes: list[Shape] = []
    for index, look in enumerate(looks):
        x, y = room.x, room.y + _KEY_ROW * (index + 0.5) * em
        square = Box(x + 0.55 * em, y - 0.45 * em, 0.9 * em, 0.9 * em, FAINT_INK)
        if look == "striped":
            shapes += striped(square, em)
        elif look == "pale":
            shapes.append(Line([(square.x, y), (square.x + square.width, y)], square.height, colour, PALE))
        else:
            strokes = [(0.0, 2.0)] if look == "solid" else [(0, 0.45), (0.78, 1.22), (1.55, 2)]
            shapes += [Line([(x + a * em, y), (x + b * em, y)], em / 6, FAINT_INK) for a, b in strokes]
        text = fitted(KEY[look], 0.9 * em, room.width - 2.6 * em)
        shapes.append(Text(x + 2.6 * em, y + 0.3 * em, text, 0.9 * em))
    return shapes


def striped(swatch: Box, em: float) -> list[Shape]:
    """A swatch of the legend as bars, with gaps between them."""
    count, gap = max(round(swatch.height / (0.33 * em)), 2), em / 8
    step = (swatch.height + gap) / count
    return [swatch._replace(y=swatch.y + step * index, height=step - gap) for index in range(count)]
