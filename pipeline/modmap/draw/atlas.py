"""What pictures and pages share: flat positions, links, regions, names and node sizes."""

from functools import cached_property

import numpy as np
import pyarrow as pa
from scipy.spatial import KDTree

from modmap.draw.ground import claim_ground
from modmap.draw.naming import Name, central_members, typical_words
from modmap.draw.text import as_text, counted, is_text, names_or_ids, one_line, plain
from modmap.draw.tiers import Tier, colour_groups, cuts, make_tier, read_hierarchy
from modmap.metrics import link_rows
from modmap.metrics.closeness import Closeness, connected_closeness
from modmap.output.map import Map
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_numpy

_NAME_COLUMNS = ("name", "title", "label")
_SPACING_SAMPLE = 5000
_SMALLEST_SHRUNK = 0.3


class Atlas:
    """A result made ready to draw. `positions` are centred on the origin, and y points down."""

    def __init__(self, result: Map, *, label: str | None = None, shrink: str | None = None) -> None:
        self.nodes = result.nodes
        self.label = _guess_label(self.nodes) if label is None else label
        self.labels = self._labels()
        self.degree = to_numpy(self.nodes["degree"])
        self.node_sizes = _sizes_by_degree(self.degree) if shrink is None else self._shrunk_sizes(shrink)

        self.is_projected = "z" in self.nodes.column_names
        flat = _flatten(result.positions, result.run["counts"].get("components", 1)) * [1, -1]
        self.origin = (flat.min(axis=0) + flat.max(axis=0)) / 2
        self.positions = flat - self.origin
        self.extent = float(np.ptp(flat, axis=0).max()) or 1.0
        self.links = link_rows(result)

        self.hierarchy = read_hierarchy(self.nodes, result.modules)
        self._cuts = cuts(self.hierarchy)
        self.regions = make_tier(self._cuts[0], self.positions, self.links)
        self.ground = claim_ground(self.positions, self.regions.groups, self.extent)
        self.region_colours = colour_groups(self.regions, self.ground)
        holders, heartlands = self.ground.heartlands()
        self.regions.anchors[holders] = heartlands
        self._names: dict[int, list[Name]] = {}

    @cached_property
    def tiers(self) -> list[Tier]:
        return [self.regions, *(make_tier(cut, self.positions, self.links) for cut in self._cuts[1:])]

    @cached_property
    def spacing(self) -> float:
        """The usual distance from a node to the nearest other one."""
        if len(self.positions) == 1:
            return self.extent
        sample = self.positions[:: len(self.positions) // _SPACING_SAMPLE + 1]
        tree = KDTree(self.positions, leafsize=64, balanced_tree=False, compact_nodes=False)
        return max(float(np.median(tree.query(sample, 2)[0][:, 1])), self.extent * 1e-5)

    @cached_property
    def closeness(self) -> Closeness:
        """Of the map as it is drawn, so a 3D one is measured after its projection."""
        return connected_closeness(self.positions, *self.links[:2])

    def closeness_sentence(self) -> str:
        return self.closeness.sentence() if len(self.links[0]) else ""

    def summary(self) -> str:
        counts = f"{counted(len(self.positions), 'node')}, {counted(len(self.links[0]), 'link')}"
        return counts + ", projected from 3D" * self.is_projected

    def names(self, tier: Tier) -> list[Name]:
        """For each group, the name that the user gave it, or one after its most central members."""
        if id(tier) not in self._names:
            lines = central_members(tier, self.labels, self.degree)
            for group in np.flatnonzero((np.bincount(tier.groups, self.degree) == 0) & (tier.sizes > 1)):
                lines[group] = ["Nodes without links"]
            if self.hierarchy.names is not None:
                given = self.hierarchy.names.take(to_arrow(tier.modules)).to_pylist()
                lines = [
                    [one_line(name, 40)] if name else own for name, own in zip(given, lines, strict=True)
                ]
            has_words = tier is self.regions and is_text(self.column(self.label).type)
            words = typical_words(tier, self.labels, lines) if has_words else [""] * len(lines)
            self._names[id(tier)] = list(map(Name, lines, words))
        return self._names[id(tier)]

    def column(self, name: str) -> pa.Array:
        return plain(self.nodes[name])

    def _labels(self) -> pa.Array:
        """Each node's name, or its id where it has none."""
        ids = as_text(self.nodes["node"])
        return ids if self.label == "node" else names_or_ids(as_text(self.column(self.label)), ids)

    def _shrunk_sizes(self, name: str) -> np.ndarray:
        column = self.column(name)
        values = numbers(column)
        if values is None:
            raise InputError(f"cannot shrink nodes by {name!r}: it holds {column.type}, not numbers")
        known = np.isfinite(values)
        height = np.zeros(len(values))
        if known.any():
            height[known] = (values[known] - values[known].min()) / (np.ptp(values[known]) or 1.0)
        return 1.4 * (1 - (1 - _SMALLEST_SHRUNK) * height)


def numbers(column: pa.Array) -> np.ndarray | None:
    """Numbers and times as floats, with NaN for null; None for any other column."""
    kind = column.type
    if pa.types.is_temporal(kind) and not pa.types.is_interval(kind):
        column = column.view(pa.int32() if kind.bit_width == 32 else pa.int64())
    elif not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)):
        return None
    known = to_numpy(column.is_valid().cast(pa.int8()))
    return np.where(known, to_numpy(column.cast(pa.float64(), safe=False)), np.nan)


def _guess_label(nodes: pa.Table) -> str:
    """A text column with a name's name, if it tells nodes apart: `label` often holds classes."""
    for wanted in _NAME_COLUMNS:
        for name in nodes.column_names:
            if name.lower() != wanted:
                continue
            column = plain(nodes[name])
            if is_text(column.type) and 2 * len(column.unique()) > len(column):
                return str(name)
    return "node"


def _flatten(positions: np.ndarray, components: int) -> np.ndarray:
    """A 3D map from the side that shows most of it. Components are packed to be seen along z."""
    if positions.shape[1] == 2 or components > 1:
        return positions[:, :2]
    centred = positions - positions.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, :0:-1]
    # An axis has no sign of its own, and the picture should not depend on the library's choice.
    return np.asarray(centred @ (axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]])))


def _sizes_by_degree(degree: np.ndarray) -> np.ndarray:
    return np.asarray(np.clip(((degree + 1) / (np.median(degree) + 1)) ** 0.3, 0.7, 2.5))
