"""Which names a picture has, and in which order they take their room."""

from copy import copy

import numpy as np

from modmap.draw.atlas import Atlas
from modmap.draw.picture import marks
from modmap.draw.picture.frame import Frame
from modmap.draw.picture.node_names import beneath, call_out
from modmap.draw.picture.region_names import name_regions
from modmap.draw.picture.room import Room, around
from modmap.draw.picture.shapes import Shape, Text
from modmap_tasks.naming.text import one_line

# So many nodes are named before the regions, and so many more after them.
_FIRST, _SECOND = 10, 10
# Of so many regions, the leading node is named too, while the picture has fewer names than this.
_HEADS, _MOST_NAMES = 20, 48
# The longest leader for each of these three kinds, in sizes of the text.
_FAR, _MIDDLING, _NEAR = 13, 7, 3.2


class Namer:
    """Puts names on the map, most important first, and leaves out those that would collide.

    `named` are the nodes that have one. With `is_spread`, each node has room for its name below it.
    """

    def __init__(
        self, atlas: Atlas, frame: Frame, points: np.ndarray, radii: np.ndarray, *, is_spread: bool
    ) -> None:
        self.shapes: list[Shape] = []
        self.named: list[int] = []
        self._atlas, self._frame, self._points, self._radii = atlas, frame, points, radii
        self._is_spread, self._planned = is_spread, np.empty((0, 4))
        self._room = Room(frame.low, frame.high, points, radii, frame.em / 2)

    def keep_in_sight(self, points: np.ndarray, radii: np.ndarray) -> None:
        """Names will avoid these discs."""
        self._room.discs = np.vstack([self._room.discs, around(points, radii[:, None])])

    def plan(self, nodes: np.ndarray, *, with_regions: bool) -> None:
        """Keep these nodes in sight, and note where the regions' names would like to stand."""
        self.keep_in_sight(self._points[nodes], self._rings(nodes))
        if with_regions:
            trial = copy(self._room)
            name_regions(trial, self._atlas, self._frame, is_coloured=False)
            self._planned = trial.names[len(self._room.names) :]

    def highlight(self, nodes: np.ndarray, style: Text) -> None:
        """They get a wide ring, also where there is no room for a name."""
        em = self._frame.em
        radii = self._radii[nodes] + em / 3
        self.shapes += marks.rings(self._points[nodes], radii, em / 6, style.colour)
        self._name(nodes, radii + em / 6 * self._is_spread, style, _FAR)

    def name_nodes(self, nodes: np.ndarray, style: Text, reach: float = _FAR) -> None:
        radii = self._radii[nodes] if self._is_spread else self._rings(nodes)
        done = self._name(nodes, radii, style, reach)
        if not self._is_spread:
            self.shapes += marks.rings(self._points[nodes[done]], radii[done], style.size / 9, style.colour)

    def name_map(self, ranked: np.ndarray, style: Text, *, with_regions: bool, is_coloured: bool) -> None:
        """The first of the `ranked` nodes, the regions, further nodes, and each region's leading node."""
        atlas = self._atlas
        self.name_nodes(ranked[:_FIRST], style)
        self._planned = np.empty((0, 4))
        regions = (
            name_regions(self._room, atlas, self._frame, is_coloured=is_coloured) if with_regions else {}
        )
        self.shapes += [line for lines in regions.values() for line in lines]
        self.name_nodes(ranked[_FIRST : _FIRST + _SECOND], style, _MIDDLING)

        groups = atlas.regions.groups[ranked]
        for group in list(regions)[:_HEADS]:
            if len(self._room.names) < _MOST_NAMES and group != atlas.heap and (groups == group).any():
                head = ranked[[(groups == group).argmax()]]
                title = " ".join(atlas.names(atlas.regions)[group].lines)
                if one_line(atlas.labels_of(head)[0].as_py(), 200)[:20] not in title:
                    self.name_nodes(head, style, _NEAR)

    def _rings(self, nodes: np.ndarray) -> np.ndarray:
        """On a large map, a disc alone is too small to be found."""
        return np.asarray(np.maximum(self._radii[nodes], 0.25 * self._frame.em))

    def _name(self, nodes: np.ndarray, radii: np.ndarray, style: Text, reach: float) -> np.ndarray:
        """Marks those that got a name."""
        done, labels = np.zeros(len(nodes), bool), self._atlas.labels_of(nodes).to_pylist()
        for index in np.flatnonzero(~np.isin(nodes, self.named)):
            place = self._room, labels[index], self._points[nodes[index]], radii[index], style
            shapes = beneath(*place) if self._is_spread else call_out(*place, self._planned, reach)
            if shapes:
                done[index] = True
                self.shapes += shapes
                self.keep_in_sight(self._points[nodes[[index]]], radii[[index]])
        self.named += nodes[done].tolist()
        return done


def first_named(ranked: np.ndarray) -> np.ndarray:
    """Those that are named before the regions."""
    return ranked[:_FIRST]
