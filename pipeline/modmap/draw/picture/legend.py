"""The legend beside a picture."""

from modmap.draw.colouring import RAMP_STEPS, Colouring
from modmap.draw.picture.shapes import Box, Shape, Text, fitted, width_of
from modmap_tasks.naming.palette import FAINT_INK, INK


def legend(colouring: Colouring, room: Box, em: float) -> list[Shape]:
    """As many entries as fit in `room`. `em` is the size of the text."""
    left, right, y = room.x, room.x + room.width, room.y + 1.2 * em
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
    listed = 0
    for colour, (name, words), nodes in colouring.entries:
        lines = [*name, words] if words else name
        if y + (1.25 * len(lines) + 2) * em > room.y + room.height:
            break
        count = f"{nodes:,}"
        shapes += [
            Box(left, y + 0.35 * em, 0.9 * em, (1.25 * len(lines) - 0.3) * em, colour),
            Text(right, y + 1.15 * em, count, 0.85 * em, FAINT_INK, "end"),
        ]
        for index, line in enumerate(lines):
            y += 1.25 * em
            width = room.width - 2 * em - width_of(count, 0.85 * em)
            shapes.append(
                Text(
                    left + 1.4 * em,
                    y - 0.1 * em,
                    fitted(line, em, width),
                    em,
                    INK if index < len(name) else FAINT_INK,
                )
            )
        y += 0.45 * em
        listed += 1
    total = len(colouring.entries if colouring.tier is None else colouring.tier.sizes)
    if listed < total:
        shapes.append(Text(left + 1.4 * em, y + 1.2 * em, f"and {total - listed:,} more", em, FAINT_INK))
    return shapes
