"""Names on a picture."""

from itertools import product

import numpy as np

from modmap.draw.atlas import Atlas
from modmap.draw.picture.shapes import Shape, Text, width_of
from modmap_tasks.naming.palette import CATEGORIES, to_hex, to_rgb
from modmap_tasks.naming.stored_style import Name
from modmap_tasks.naming.text import one_line

# Names may cover this share of the map, and no more.
_NAMED_SHARE = 0.11
# A region with a smaller share of the nodes would vanish under its name, so few of those get one.
_NAMED_REGION, _FIRST_FEW = 0.002, 12
_FEW_REGIONS = 20
NODE_NAME_LENGTH = 30
# In sizes of the text, nearest first.
_SHIFTS = ((0, 0), (0, -1.5), (0, 1.5), (-3, 0), (3, 0), (0, -3), (0, 3))


class Namer:
    """Puts names on the map, most important first, and leaves out those that would collide."""

    def __init__(self, low: np.ndarray, high: np.ndarray, em: float) -> None:
        self.shapes: list[Shape] = []
        self._low, self._high, self._em = low, high, em
        self._taken = np.empty((0, 4))

    def name_regions(self, atlas: Atlas, anchors: np.ndarray, *, is_coloured: bool) -> None:
        sizes, names = atlas.regions.sizes, atlas.names(atlas.regions)
        em = self._em * (1.3 if len(sizes) <= _FEW_REGIONS else 1)
        colours = to_hex(to_rgb(CATEGORIES) * 0.42 * is_coloured + 12)
        count = max(int((sizes >= _NAMED_REGION * sizes.sum()).sum()), _FIRST_FEW)
        for group in np.flatnonzero(atlas.shown(atlas.regions)[:count]):
            name = names[group]
            size = round(em * (0.8 + 0.3 * (sizes[group] / sizes[0]) ** 0.5), 1)
            x, y = anchors[group]
            style = Text(x, y, "", size, colours[atlas.region_colours[group]], bold=True)
            # A shorter name is better than none.
            for form, (across, down) in product((name, Name(name.lines), Name(name.lines[:1])), _SHIFTS):
                if self._put(form, style._replace(x=x + across * size, y=y + down * size), 0.4 * size):
                    break
            if (
                np.prod(self._taken[:, 2:] - self._taken[:, :2], axis=1).sum()
                > _NAMED_SHARE * (self._high - self._low).prod()
            ):
                break

    def name_nodes(
        self, atlas: Atlas, nodes: np.ndarray, points: np.ndarray, radii: np.ndarray, style: Text, gap: float
    ) -> None:
        """Each name goes below its node, or else above it."""
        for node, label in zip(nodes, atlas.labels_of(nodes).to_pylist(), strict=True):
            (x, y), shift = points[node], radii[node] + 0.65 * style.size
            for side in (1, -1):
                if self._put(
                    Name([one_line(label, NODE_NAME_LENGTH)]), style._replace(x=x, y=y + side * shift), gap
                ):
                    break

    def _put(self, name: Name, style: Text, gap: float) -> bool:
        """Centre the lines on the style's point, if there is room."""
        lines = [*name.lines, name.words] if name.words else name.lines
        half = (
            np.array(
                [max(width_of(line, style.size, style.bold) for line in lines), 1.2 * style.size * len(lines)]
            )
            / 2
        )
        centre = np.clip([style.x, style.y], self._low + half + 2, self._high - half - 2)
        low, high = centre - half, centre + half
        if ((self._taken[:, :2] < high + gap) & (self._taken[:, 2:] > low - gap)).all(axis=1).any():
            return False
        self._taken = np.vstack([self._taken, [*low, *high]])
        for index, line in enumerate(lines):
            y = low[1] + (1.2 * index + 0.95) * style.size
            self.shapes.append(
                style._replace(
                    x=centre[0],
                    y=y,
                    text=line,
                    bold=style.bold and index < len(name.lines),
                    anchor="middle",
                    halo=True,
                )
            )
        return True
