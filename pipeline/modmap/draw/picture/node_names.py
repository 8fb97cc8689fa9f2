"""The name of a node, with a ring around its disc and a line that leads from one to the other."""

import re
import textwrap
from typing import Literal, NamedTuple

import numpy as np

from modmap.draw.picture.room import Room, areas, around, crossings, cuts, grown, overlaps, pierces
from modmap.draw.picture.shapes import ANCHORS, BASELINE, LINE_HEIGHT, Line, Shape, Text, width_of
from modmap_tasks.naming.text import one_line

NODE_NAME_LENGTH = 30
_SHORT_LINE, _LINE_LENGTH = 16, 28
# Where a subtitle or a remark starts.
_BREAK = re.compile(r": | [-–|] | [(\[]")
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
# The lengths of a leader, in sizes of the text.
_LEADERS = np.array([0.9, 1.5, 2.3, 3.2, 4.2, 5.5, 7, 9, 11, 13, 16])
# What a place costs, in such lengths: on a crowd of nodes, on a region's name, on two lines, cut short.
_ON_NODES, _ON_REGION, _BROKEN, _SHORTENED = 7.0, 100.0, 1.0, 12.0
# The same for a leader that runs through a ringed disc or a region's name.
_THROUGH_DISC, _THROUGH_REGION = 30.0, 20.0


class Callout(NamedTuple):
    """A place for a name. The name lies to the left of its leader's end, or to the right, by `side`."""

    cost: float
    box: np.ndarray
    leader: np.ndarray
    side: float
    lines: list[str]

    def take(self, room: Room) -> None:
        room.names, room.leaders = np.vstack([room.names, self.box]), np.vstack([room.leaders, self.leader])

    def shapes(self, style: Text) -> list[Shape]:
        (left, top, right, _), (x1, y1, x2, y2) = self.box.tolist(), self.leader.tolist()
        anchor: Literal["start", "middle", "end"] = (
            "start" if self.side > 0 else "end" if self.side else "middle"
        )
        style = style._replace(x=left + ANCHORS[anchor] * (right - left), anchor=anchor, halo=True)
        return [
            Line([(x1, y1), (x2, y2)], style.size / 9, style.colour),
            *(
                style._replace(y=top + (LINE_HEIGHT * row + BASELINE) * style.size, text=line)
                for row, line in enumerate(self.lines)
            ),
        ]


def forms_of(label: str) -> list[tuple[float, list[str]]]:
    """The name on one line and on two, each with its cost. One that is too long loses its subtitle first.

    >>> forms_of("Frankfurt am Main International Airport")
    [(12.0, ['Frankfurt am Main Internation…']), (1.0, ['Frankfurt am Main', 'International Airport'])]
    >>> forms_of("Design Study Methodology: Reflections from the Trenches and the Stacks")[0]
    (0.0, ['Design Study Methodology…'])
    """
    text = one_line(label, 200)
    if len(textwrap.wrap(text, _LINE_LENGTH)) > 2:
        leads = [text[: found.start()] + "…" for found in _BREAK.finditer(text) if found.start() >= 20]
        text = next((lead for lead in leads[::-1] if len(textwrap.wrap(lead, _LINE_LENGTH)) <= 2), text)
    forms = [(_SHORTENED * (len(text) > NODE_NAME_LENGTH), [one_line(text, NODE_NAME_LENGTH)])]
    # Lines of like length make a smaller box.
    narrow = (
        textwrap.wrap(text, width, break_long_words=False) for width in range(_SHORT_LINE, _LINE_LENGTH)
    )
    lines = next((some for some in narrow if len(some) <= 2), [])
    if not lines or max(map(len, lines)) > _LINE_LENGTH:
        lines = textwrap.wrap(text, _LINE_LENGTH)
    if len(lines) > 2:
        lines = [lines[0], lines[1].rstrip(":,;~") + "…"]
    return forms + [(_BROKEN, lines)] * (len(lines) == 2)


def call_out(
    room: Room, label: str, point: np.ndarray, radius: float, style: Text, planned: np.ndarray
) -> Callout | None:
    """The best free place for a name, which spares the `planned` boxes if it can."""
    disc = around(point[None], np.array(radius))
    if overlaps(disc, room.names).any():
        return None
    size, lengths = style.size, _LEADERS.repeat(len(_ANGLES))
    ways = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_LEADERS), 1))
    ends = point + ways * (radius + size * lengths[:, None])
    leaders = np.hstack([point + ways * radius, ends - ways * 0.2 * size])
    others = room.discs[np.abs(room.discs[:, :2] + room.discs[:, 2:] - 2 * point).max(axis=1) > 1e-6]
    is_blocked = cuts(leaders, grown(room.names, 0.2 * size)).any(axis=1)
    is_blocked |= crossings(leaders, room.leaders).any(axis=1)
    base = lengths + _THROUGH_DISC * pierces(leaders, grown(others, 0.1 * size)).sum(axis=1)
    if len(others) == len(room.discs):
        # No leader has spared this disc.
        base += _THROUGH_DISC * pierces(room.leaders, disc).sum()
    base += _THROUGH_REGION * cuts(leaders, planned).sum(axis=1)
    # The leader meets the middle of an edge, or the end of the first or the last line.
    sides = np.sign(ways) * (np.abs(ways) > [0.3, 0.6])
    insets = np.outer(np.abs(sides[:, 0]), [0, 0.25 * size])

    choices = []
    for loss, lines in forms_of(label):
        width = max(width_of(line, size, style.bold) for line in lines)
        half = np.array([width, LINE_HEIGHT * size * len(lines)]) / 2
        boxes = around(ends + sides * (half - insets), half)
        costs = base + loss + _ON_NODES * room.hidden(boxes)
        shared = overlaps(grown(boxes, 0.6 * size), planned)
        costs += _ON_REGION * (0.05 * (shared > 0) + shared / areas(planned)).sum(axis=1)
        near = grown(boxes, 0.3 * size)
        is_in_the_way = overlaps(near, room.discs).any(axis=1) | cuts(room.leaders, near).any(axis=0)
        costs[is_blocked | is_in_the_way | ~room.is_free(boxes, 0.55 * size, margin=size)] = np.inf
        best = int(costs.argmin())
        choices.append(Callout(costs[best], boxes[best], leaders[best], sides[best, 0], lines))
    chosen = min(choices, key=lambda choice: choice.cost)
    return chosen if np.isfinite(chosen.cost) else None


def beneath(room: Room, label: str, point: np.ndarray, radius: float, style: Text) -> list[Shape]:
    """For a node that has room of its own: the name below it, or else above it, or nothing."""
    text = one_line(label, NODE_NAME_LENGTH)
    half = np.array([width_of(text, style.size, style.bold), LINE_HEIGHT * style.size]) / 2
    centres = point + np.outer([1, -1], [0, radius + 0.65 * style.size])
    boxes = around(centres.clip(room.low + half + 2, room.high - half - 2), half)
    for box in boxes[room.is_free(boxes, -0.1)][:1]:
        room.names = np.vstack([room.names, box])
        x, y = box[0] + half[0], box[1] + BASELINE * style.size
        return [style._replace(x=x, y=y, text=text, anchor="middle", halo=True)]
    return []
