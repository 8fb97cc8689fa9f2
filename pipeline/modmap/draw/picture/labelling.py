"""Which names a picture has, and in which order they take their room."""

from copy import copy

import numpy as np

from modmap.draw.atlas import Atlas
from modmap.draw.picture import marks
from modmap.draw.picture.frame import Frame
from modmap.draw.picture.node_names import Callout, beneath, call_out
from modmap.draw.picture.region_links import RegionLinks
from modmap.draw.picture.region_names import name_regions
from modmap.draw.picture.room import Room, around
from modmap.draw.picture.shapes import Shape, Text
from modmap_tasks.naming.text import one_line

# So many nodes are named before the regions, and so many more after them.
_FIRST, _SECOND = 10, 10
# A region with this share of the nodes has its leading node named too.
_HEADED = 0.025
# The most that a place may cost for the second nodes and for the regions' leading ones, as in `call_out`.
_FAIR, _GOOD = 11.0, 7.0
# Nor are they named where names cover this share of the map within so many sizes of text.
_FULL, _NEARBY = 0.19, 11
# So many orders are tried, for up to so many names.
_TRIES, _MOST_REARRANGED = 12, 12


class Namer:
    """Puts names on the map, most important first, and leaves out those that would collide.

    `named` are the nodes that have one. With `is_spread`, each node has room for its name below it.
    """

    def __init__(
        self,
        atlas: Atlas,
        frame: Frame,
        points: np.ndarray,
        radii: np.ndarray,
        arcs: RegionLinks | None,
        *,
        is_spread: bool,
    ) -> None:
        self.shapes: list[Shape] = []
        self.named: list[int] = []
        self._atlas, self._frame, self._points, self._radii = atlas, frame, points, radii
        self._is_spread, self._planned = is_spread, np.empty((0, 4))
        self._room = Room(frame.low, frame.high, points, radii, frame.em / 2)
        if arcs:
            self._room.discs, self._room.arcs = arcs.ends, arcs.pieces
        self._has_regions = len(atlas.regions.sizes) > 1

    def name_all(
        self,
        highlighted: np.ndarray,
        changed: dict[str, np.ndarray],
        ranked: np.ndarray,
        size: float,
        *,
        is_coloured: bool,
    ) -> None:
        """`changed` are nodes by the colour of their names, and `ranked` are those that may be named."""
        style = Text(0, 0, "", size)
        if not self._is_spread:
            self._plan(np.unique(np.concatenate([highlighted, *changed.values(), first_named(ranked)])))
        self._highlight(highlighted, style._replace(size=max(size, 1.1 * self._frame.em), bold=True))
        for colour, nodes in changed.items():
            self._name_nodes(nodes, style._replace(colour=colour, bold=True))
        if self._is_spread:
            self._name_nodes(ranked, style)
        else:
            self._name_map(ranked, style, is_coloured=is_coloured)

    def _plan(self, nodes: np.ndarray) -> None:
        """Keep these nodes in sight, and note where the larger regions' names would like to stand."""
        self._keep_in_sight(nodes, self._rings(nodes))
        if self._has_regions:
            trial = copy(self._room)
            name_regions(trial, self._atlas, self._frame, is_coloured=False, with_minor=False)
            self._planned = trial.names[len(self._room.names) :]

    def _highlight(self, nodes: np.ndarray, style: Text) -> None:
        """They get a wide ring, also where there is no room for a name."""
        em = self._frame.em
        radii = self._radii[nodes] + em / 3
        self.shapes += marks.rings(self._points[nodes], radii, em / 6, style.colour)
        self._name(nodes, radii + em / 6 * self._is_spread, style, np.inf)

    def _name_nodes(self, nodes: np.ndarray, style: Text, most: float = np.inf) -> None:
        radii = self._radii[nodes] if self._is_spread else self._rings(nodes)
        done = self._name(nodes, radii, style, most)
        if not self._is_spread:
            self.shapes += marks.rings(self._points[nodes[done]], radii[done], style.size / 8, style.colour)

    def _name_map(self, ranked: np.ndarray, style: Text, *, is_coloured: bool) -> None:
        """The first of the `ranked` nodes, the regions, further nodes, and each region's leading node."""
        atlas, room = self._atlas, self._room
        self._name_nodes(first_named(ranked), style)
        self._planned = np.empty((0, 4))
        regions = name_regions(room, atlas, self._frame, is_coloured=is_coloured) if self._has_regions else {}
        self.shapes += [line for lines in regions.values() for line in lines]

        if len(room.arcs):
            # More names would hide the links between regions.
            return
        further = [(node, _FAIR) for node in ranked[_FIRST : _FIRST + _SECOND]]
        groups, sizes = atlas.regions.groups[ranked], atlas.regions.sizes
        for group in regions:
            if sizes[group] >= _HEADED * sizes.sum() and group != atlas.heap and (groups == group).any():
                head, title = ranked[[(groups == group).argmax()]], atlas.names(atlas.regions)[group]
                # A region that is named after it has said enough.
                said = " ".join([*title.lines, title.words])
                if one_line(atlas.labels_of(head)[0].as_py(), 200)[:20] not in said:
                    further.append((head[0], _GOOD))
        for node, most in further:
            if room.named_share(self._points[node], _NEARBY * self._frame.em) < _FULL:
                self._name_nodes(np.array([node]), style, most)

    def _keep_in_sight(self, nodes: np.ndarray, radii: np.ndarray) -> None:
        self._room.discs = np.vstack([self._room.discs, around(self._points[nodes], radii[:, None])])

    def _rings(self, nodes: np.ndarray) -> np.ndarray:
        """On a large map, a disc alone is too small to be found."""
        return np.asarray(np.maximum(self._radii[nodes], 0.28 * self._frame.em))

    def _name(self, nodes: np.ndarray, radii: np.ndarray, style: Text, most: float) -> np.ndarray:
        """Marks those that got a name, at a cost of no more than `most`."""
        done, labels = np.zeros(len(nodes), bool), self._atlas.labels_of(nodes).to_pylist()
        places = {
            index: (labels[index], self._points[nodes[index]], radii[index], style)
            for index in np.flatnonzero(~np.isin(nodes, self.named)).tolist()
        }
        if self._is_spread:
            found = {index: beneath(self._room, *place) for index, place in places.items()}
        else:
            found = {}
            for index, callout in self._arranged(places).items():
                if callout.cost <= most:
                    callout.take(self._room)
                    found[index] = callout.shapes(style)
        for index in sorted(found):
            done[index] = bool(found[index])
            self.shapes += found[index]
        self._keep_in_sight(nodes[done], radii[done])
        self.named += nodes[done].tolist()
        return done

    def _arranged(self, places: dict[int, tuple[str, np.ndarray, float, Text]]) -> dict[int, Callout]:
        """In a crowd, the first names can wall in the others. Then the one that fared worst goes first."""
        order, tries = list(places), []
        for _ in range(_TRIES if len(places) <= _MOST_REARRANGED else 1):
            room, callouts = copy(self._room), {}
            for index in order:
                if callout := call_out(room, *places[index], self._planned):
                    callout.take(room)
                    callouts[index] = callout
            costs = {index: callouts[index].cost if index in callouts else np.inf for index in order}
            # A more important name outweighs all that follow it.
            lacking = [index not in callouts for index in places]
            tries.append((lacking, sum(callout.cost for callout in callouts.values()), callouts))
            worst = max(order[1:], key=costs.__getitem__, default=None)
            if worst is None or costs[worst] <= _FAIR:
                break
            order = [worst, *(index for index in order if index != worst)]
        return min(tries, key=lambda one: one[:2])[2]


def first_named(ranked: np.ndarray) -> np.ndarray:
    """Those that are named before the regions."""
    return ranked[:_FIRST]
