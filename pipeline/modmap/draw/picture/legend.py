"""The legend of colours beside a picture, and the keys to sizes and widths."""

from modmap.draw.colouring import RAMP_STEPS, Colouring, Entry
from modmap.draw.picture.doubt import striped
from modmap.draw.picture.shapes import (
    BASELINE,
    LINE_HEIGHT,
    Box,
    Disc,
    Line,
    Shape,
    Text,
    box_of,
    fitted,
    width_of,
    wrapped,
)
from modmap.draw.sizes import SizeKey
from modmap_tasks.naming.palette import FAINT_INK, INK, PLAIN

# In sizes of text: from one row of a single line to the next, and between two columns.
_ROW, COLUMN_GAP = 1.6, 2.5


def legend(
    colouring: Colouring, room: Box, em: float, *, columns: int = 1, of_links: bool = False
) -> list[Shape]:
    """As many entries as fit in so many `columns`, of which `room` is the first. `em` is the size of text."""
    if not (colouring.entries or colouring.ticks):
        return []
    title, size = (f"Link colour: {colouring.title}", em) if of_links else (colouring.title, 1.2 * em)
    shapes = heading(title, room, size)
    if colouring.ticks:
        shapes += _ramp(colouring, room._replace(y=bottom_of(shapes) + 0.4 * em), em)
    top, end = bottom_of(shapes) + 0.4 * em, room.y + room.height
    count, step = len(colouring.entries if colouring.tier is None else colouring.groups), _ROW * em

    def listed(entries: list[Entry]) -> tuple[list[list[Shape]], Box]:
        """The rows that fit, and the place after them."""
        rows, place, column = list[list[Shape]](), room._replace(y=top), 1
        for entry in entries:
            height = bottom_of(_row(entry, room._replace(y=0), em, of_links))
            if column < columns and place.y + height > end:
                place, column = place._replace(x=place.x + room.width + COLUMN_GAP * em, y=top), column + 1
            reserved = step * (bool(colouring.rest) + (len(rows) + 1 < count))
            if column == columns and place.y + height + reserved > end:
                break
            rows.append(_row(entry, place, em, of_links))
            place = place._replace(y=place.y + height + (_ROW - LINE_HEIGHT) * em)
        return rows, place

    rows, place = listed(colouring.entries)
    if len(rows) < count and colouring.tier is not None:
        # Small print is left to the map, rather than regions.
        rows, place = listed(
            [entry._replace(name=entry.name._replace(words="")) for entry in colouring.entries]
        )
    shapes += [shape for row in rows for shape in row]
    if more := count - len(rows):
        shapes.append(Text(place.x + 1.4 * em, place.y + BASELINE * em, f"and {more:,} more", em, FAINT_INK))
        place = place._replace(y=place.y + step)
    return shapes + (_row(colouring.rest, place, em, of_links) if colouring.rest else [])


def size_key(key: SizeKey, radius: float, room: Box, em: float) -> list[Shape]:
    """Discs as large as on the map, where the usual one has this `radius`."""
    shapes, widest = heading(key.title, room, em), max(radius * key.samples[0][1], em)
    y = bottom_of(shapes) + 0.3 * em
    for text, size in key.samples:
        half = max(radius * size + 0.15 * em, 0.65 * em)
        left = room.x + 2 * widest + 0.6 * em
        shapes += [
            Disc(room.x + widest, y + half, max(radius * size, 0.5), PLAIN),
            _sample(text, left, y + half, room, em),
        ]
        y += 2 * half
    return shapes


def width_key(key: SizeKey, style: Line, room: Box, em: float) -> list[Shape]:
    """Lines as wide as on the map, where the usual one has this `style`."""
    shapes = heading(key.title, room, em)
    top = bottom_of(shapes) + 0.3 * em
    for index, (text, size) in enumerate(key.samples):
        y = top + 1.3 * em * (index + 0.5)
        shapes += [
            style._replace(points=[(room.x, y), (room.x + 2 * em, y)], width=style.width * size),
            _sample(text, room.x + 2.6 * em, y, room, em),
        ]
    return shapes


def heading(title: str, room: Box, size: float) -> list[Shape]:
    return [
        Text(room.x, room.y + (LINE_HEIGHT * row + BASELINE) * size, line, size, bold=True)
        for row, line in enumerate(_within(title, size, room.width, bold=True))
    ]


def note(text: str, room: Box, em: float) -> list[Shape]:
    return [
        Text(room.x, room.y + (LINE_HEIGHT * row + BASELINE) * 0.9 * em, line, 0.9 * em, FAINT_INK)
        for row, line in enumerate(_within(text, 0.9 * em, room.width))
    ]


def bottom_of(shapes: list[Shape]) -> float:
    """Of the lowest text or box. Other shapes stand beside a text."""
    boxes = [box_of(shape) if isinstance(shape, Text) else shape for shape in shapes]
    return max(box.y + box.height for box in boxes if isinstance(box, Box))


def _sample(text: str, left: float, middle: float, room: Box, em: float) -> Text:
    return Text(left, middle + 0.32 * em, fitted(text, 0.9 * em, room.x + room.width - left), 0.9 * em)


def _within(text: str, size: float, width: float, bold: bool = False) -> list[str]:
    """On as many lines as it needs. Only a word that is too long for one is cut."""
    return [fitted(line, size, width, bold) for line in wrapped(text, size, width, bold)] or [""]


def _ramp(colouring: Colouring, room: Box, em: float) -> list[Shape]:
    step, last = room.width / RAMP_STEPS, len(colouring.ticks) - 1
    shapes: list[Shape] = [
        Box(room.x + index * step, room.y, room.width - index * step, 1.2 * em, colour)
        for index, colour in enumerate(colouring.palette[:RAMP_STEPS])
    ]
    for index, tick in enumerate(colouring.ticks):
        shape = Text(room.x + room.width * index / last, room.y + 2.4 * em, tick, 0.85 * em, anchor="middle")
        shapes.append(shape._replace(anchor="end" if index else "start") if index in (0, last) else shape)
    return shapes


def _row(entry: Entry, room: Box, em: float, of_links: bool) -> list[Shape]:
    count = f"{entry.nodes:,}"
    width = room.width - 1.9 * em - width_of(count, 0.85 * em)
    lines = [(part, em, INK) for line in entry.name.lines for part in _within(line, em, width)]
    if entry.name.words:
        lines += [(part, 0.9 * em, FAINT_INK) for part in _within(entry.name.words, 0.9 * em, width)]
    shapes: list[Shape] = [
        Text(room.x + room.width, room.y + BASELINE * em, count, 0.85 * em, FAINT_INK, "end")
    ]
    for index, (text, size, ink) in enumerate(lines):
        shapes.append(
            Text(room.x + 1.4 * em, room.y + (LINE_HEIGHT * index + BASELINE) * em, text, size, ink)
        )
    swatch = Box(room.x, room.y + 0.15 * em, 0.9 * em, (LINE_HEIGHT * len(lines) - 0.3) * em, entry.colour)
    if of_links:
        swatch = swatch._replace(y=room.y + 0.45 * em, height=0.3 * em)
    return shapes + (striped(swatch, em) if entry.is_loose else [swatch])
