"""The name of a node, with a ring around its disc and a line that leads from one to the other."""

import textwrap
from typing import Literal

import numpy as np

from modmap.draw.picture.room import Room, areas, around, crossings, cuts, grown, overlaps
from modmap.draw.picture.shapes import Line, Shape, Text, width_of
from modmap_tasks.naming.text import one_line

NODE_NAME_LENGTH = 30
LINE_HEIGHT = 1.2
_LINE_LENGTH, _MOST_LINES = 26, 3
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
# The lengths of a leader, in sizes of the text.
_LEADERS = np.array([0.8, 1.5, 2.3, 3.2, 4.2, 5.5, 7, 9, 11, 13])
# What a place costs, in such lengths: on a crowd of nodes, on a region's name, and with a line cut off.
_ON_NODES, _ON_REGION, _SHORTENED = 7.0, 40.0, 3.5
# The same for a leader that runs through a ringed disc or a region's name.
_THROUGH_DISC, _THROUGH_REGION = 5.0, 6.0


def forms_of(label: str) -> list[list[str]]:
    """The lines of a name: as whole as may be, and then shorter.

    >>> forms_of("Frankfurt am Main International Airport")
    [['Frankfurt am Main', 'International Airport'], ['Frankfurt am Main Internation…']]
    """
    text, short = one_line(label, 200), [one_line(label, NODE_NAME_LENGTH)]
    lines = textwrap.wrap(text, _LINE_LENGTH)
    if len(lines) < 2 or " " not in text[:_LINE_LENGTH]:
        return [short]
    if len(lines) <= _MOST_LINES:
        # Lines of like length make a smaller box.
        widths = range(len(text) // len(lines), _LINE_LENGTH + 1)
        narrow = (textwrap.wrap(text, width, break_long_words=False) for width in widths)
        lines = next((some for some in narrow if len(some) == len(lines)), lines)
    counts = range(min(len(lines), _MOST_LINES), 1, -1)
    cut = [
        [*lines[: count - 1], lines[count - 1].rstrip(":,;") + "…"] for count in counts if count < len(lines)
    ]
    return [lines] * (len(lines) <= _MOST_LINES) + cut + [short]


def call_out(
    room: Room, label: str, point: np.ndarray, radius: float, style: Text, planned: np.ndarray, reach: float
) -> list[Shape]:
    """The name at its best free place within `reach` sizes of the text, or nothing.

    It spares the `planned` boxes if it can.
    """
    size, lengths = style.size, _LEADERS[reach >= _LEADERS]
    ways = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(lengths), 1))
    lengths = lengths.repeat(len(_ANGLES))
    ends = point + ways * (radius + size * lengths[:, None])
    leaders = np.hstack([point + ways * radius, ends - ways * 0.2 * size])
    others = room.discs[np.abs(room.discs[:, :2] + room.discs[:, 2:] - 2 * point).max(axis=1) > 1e-6]
    is_blocked = cuts(leaders, grown(room.names, 0.2 * size)).any(axis=1)
    is_blocked |= crossings(leaders, room.leaders).any(axis=1)
    base = lengths + _THROUGH_DISC * cuts(leaders, others).sum(axis=1)
    base += _THROUGH_REGION * cuts(leaders, planned).sum(axis=1)

    choices = []
    for rank, lines in enumerate(forms_of(label)):
        half = (
            np.array(
                [max(width_of(line, size, style.bold) for line in lines), LINE_HEIGHT * size * len(lines)]
            )
            / 2
        )
        # The leader meets the middle of an edge, or the end of the first or the last line.
        sides = np.sign(ways) * (np.abs(ways) > [0.3, 0.6])
        inset = np.outer(np.abs(sides[:, 0]), [0, 0.35 * size])
        boxes = around(ends + sides * (half - inset), half)
        costs = base + _SHORTENED * rank + _ON_NODES * room.hidden(boxes)
        shared = overlaps(grown(boxes, 0.5 * size), planned)
        costs += _ON_REGION * (0.1 * (shared > 0) + shared / areas(planned)).sum(axis=1)
        is_free = room.is_free(boxes, 0.5 * size) & ~overlaps(grown(boxes, 0.3 * size), room.discs).any(
            axis=1
        )
        costs[is_blocked | ~is_free] = np.inf
        best = int(costs.argmin())
        choices.append((costs[best], best, boxes[best], sides[best, 0], lines))
    cost, best, box, side, lines = min(choices, key=lambda choice: choice[0])
    if not np.isfinite(cost):
        return []
    room.names, room.leaders = np.vstack([room.names, box]), np.vstack([room.leaders, leaders[best]])
    x1, y1, x2, y2 = leaders[best].tolist()
    anchor: Literal["start", "middle", "end"] = "start" if side > 0 else "end" if side else "middle"
    x = float(np.interp(side, (-1, 1), (box[2], box[0])))
    return [
        Line([(x1, y1), (x2, y2)], size / 11, style.colour),
        *(
            style._replace(
                x=x, y=box[1] + (LINE_HEIGHT * row + 0.92) * size, text=line, anchor=anchor, halo=True
            )
            for row, line in enumerate(lines)
        ),
    ]


def beneath(room: Room, label: str, point: np.ndarray, radius: float, style: Text) -> list[Shape]:
    """For a node that has room of its own: the name below it, or else above it, or nothing."""
    text = one_line(label, NODE_NAME_LENGTH)
    half = np.array([width_of(text, style.size, style.bold), LINE_HEIGHT * style.size]) / 2
    centres = point + np.outer([1, -1], [0, radius + 0.65 * style.size])
    boxes = around(centres.clip(room.low + half + 2, room.high - half - 2), half)
    for box in boxes[room.is_free(boxes, -0.1)][:1]:
        room.names = np.vstack([room.names, box])
        x, y = box[0] + half[0], box[1] + 0.95 * style.size
        return [style._replace(x=x, y=y, text=text, anchor="middle", halo=True)]
    return []
