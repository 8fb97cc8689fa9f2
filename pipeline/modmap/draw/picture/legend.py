"""The legend beside a picture."""

from modmap.draw.colouring import RAMP_STEPS, Colouring, Entry
from modmap.draw.picture.doubt import stripes
from modmap.draw.picture.shapes import Box, Shape, Text, fitted, width_of
from modmap_tasks.naming.palette import FAINT_INK, INK


def legend(colouring: Colouring, room: Box, em: float) -> list[Shape]:
    """As many entries as fit in `room`. `em` is the size of the text."""
    if not (colouring.entries or colouring.ticks):
        return []
    left, y = room.x, room.y + 1.2 * em
    shapes: list[Shape] = [Text(left, y, fitted(colouring.title, 1.3 * em, room.width), 1.15 * em, bold=True)]
    y += 0.8 * em
    if colouring.ticks:
        step = room.width / RAMP_STEPS
        for index, colour in enumerate(colouring.palette[:RAMP_STEPS]):
            shapes.append(Box(left + index * step, y, room.width - index * step, 1.2 * em, colour))
        y += 2.4 * em
        last = len(colouring.ticks) - 1
        for index, tick in enumerate(colouring.ticks):
            shape = Text(left + room.width * index / last, y, tick, 0.85 * em, anchor="middle")
            shapes.append(
                shape._replace(anchor="start" if not index else "end") if index in (0, last) else shape
            )
        y += em
    bottom = room.y + room.height - (2 + 1.7 * bool(colouring.rest)) * em
    listed = 0
    for entry in colouring.entries:
        if y + 1.25 * len(_lines(entry)) * em > bottom:
            break
        shapes += _row(entry, left, y, room.width, em)
        y += (1.25 * len(_lines(entry)) + 0.45) * em
        listed += 1
    if more := len(colouring.entries if colouring.tier is None else colouring.groups) - listed:
        shapes.append(Text(left + 1.4 * em, y + 1.2 * em, f"and {more:,} more", em, FAINT_INK))
        y += 1.7 * em
    if colouring.rest:
        shapes += _row(colouring.rest, left, y, room.width, em)
    return shapes


def _lines(entry: Entry) -> list[str]:
    return [*entry.name.lines, entry.name.words] if entry.name.words else entry.name.lines


def _row(entry: Entry, left: float, top: float, width: float, em: float) -> list[Shape]:
    lines, count = _lines(entry), f"{entry.nodes:,}"
    swatch = Box(left, top + 0.35 * em, 0.9 * em, (1.25 * len(lines) - 0.3) * em, entry.colour)
    shapes: list[Shape] = [swatch, Text(left + width, top + 1.15 * em, count, 0.85 * em, FAINT_INK, "end")]
    for index, line in enumerate(lines):
        text = fitted(line, em, width - 2 * em - width_of(count, 0.85 * em))
        ink = INK if index < len(entry.name.lines) else FAINT_INK
        shapes.append(Text(left + 1.4 * em, top + (1.25 * index + 1.15) * em, text, em, ink))
    return shapes + (stripes(swatch, em) if entry.is_loose else [])
