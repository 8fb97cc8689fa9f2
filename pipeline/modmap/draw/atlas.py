"""What pictures and pages share: flat positions, links, regions, names and node sizes."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.spatial import KDTree

from modmap.draw.amounts import numbers
from modmap.draw.doubt import Doubt
from modmap.draw.ground import claim_ground
from modmap.draw.palettes import USUAL, Palette
from modmap.draw.sizes import shrunk_sizes, sizes_by_amount, sizes_by_degree
from modmap.draw.tiers import Tier, colour_groups, make_tier, set_apart
from modmap.metrics import link_rows
from modmap.metrics.closeness import Closeness, connected_closeness
from modmap.naming import heap_of, named, usual_label
from modmap.output.map import Map
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.naming.palette import CATEGORIES
from modmap_tasks.naming.stored_style import Name, shown_names, stored_styles
from modmap_tasks.naming.text import as_text, counted, names_or_ids, one_line, plain

# Above so many nodes, a drawing takes samples, and a page keeps its detail in a folder.
LARGE = 2_000_000
_MOST_LINKS, _MOST_GROUPS = 4_000_000, 30_000
_SPACING_SAMPLE = 5000


class Atlas:
    """A result made ready to draw. `positions` are centred on the origin, and y points down.

    `flat` gives the nodes other places than their own. Without `has_links`, the map's links are not known.
    `along_z`, a 3D map keeps its x and y.
    """

    def __init__(
        self,
        result: Map,
        *,
        label: str | None = None,
        shrink: str | None = None,
        size_by: str | None = None,
        names: Mapping[int, str] | None = None,
        flat: np.ndarray | None = None,
        has_links: bool = True,
        along_z: bool = False,
        palette: Palette = USUAL,
        unlinked_left_out: int = 0,
    ) -> None:
        self.label = usual_label(result) if label is None else label
        result = named(result, self.label)
        self.nodes = result.nodes
        self.degree, self.has_links = to_numpy(self.nodes["degree"]), has_links
        self.result, self.size_by, self.link_count = result, size_by, result.run["counts"]["links"]
        if size_by is not None:
            self.node_sizes, self.size_key = sizes_by_amount(size_by, self._amounts(size_by, "size"))
        elif shrink is not None:
            self.node_sizes, self.size_key = shrunk_sizes(shrink, self._amounts(shrink, "shrink"))
        else:
            self.node_sizes, self.size_key = sizes_by_degree(self.degree)
        self.palette, self.ramp, self.unlinked_left_out = palette.colours, palette.ramp, unlinked_left_out
        self.is_free_to_turn = flat is None and not _has_fixed_angle(result.run)

        self.is_projected = "z" in self.nodes.column_names
        own = result.positions
        self.projection = projection_of(
            own[:, :2] if along_z else own, result.run["counts"].get("components", 1)
        )
        flat = (self.projection(own) if flat is None else flat) * [1, -1]
        self.origin = (flat.min(axis=0) + flat.max(axis=0)) / 2
        self.positions = flat - self.origin
        self.extent = float(np.ptp(flat, axis=0).max()) or 1.0
        del own, flat
        # Those of a very large map are a sample.
        self.links = link_rows(
            result, stride=self.link_count // _MOST_LINKS + 1 if len(self.degree) > LARGE else 1
        )

        self.hierarchy = result._hierarchy()
        self.doubt = Doubt(result, self.hierarchy)
        self._cuts = self.hierarchy.cuts()
        if self.doubt.is_part and np.ptp(self._cuts[0][self.hierarchy.finest]) == 0:
            # Drawn alone, even a region that stands by its stability gives way to its submodules.
            self._cuts = replace(self.hierarchy, stability=None).cuts()
        self.regions = make_tier(self._cuts[0][self.hierarchy.finest], self.positions)
        self.ground = claim_ground(self.positions, self.regions.groups, self.extent)
        stored, kept = stored_styles(result.modules), np.full(len(self.regions.sizes), -1)
        for group, module in enumerate(self.hierarchy.ids[self.regions.modules].tolist()):
            if (style := stored.get(module)) and style.colour in CATEGORIES:
                kept[group] = CATEGORIES.index(style.colour)
        if len(self.palette) != len(CATEGORIES):
            # The stored colours are places among twelve. With enough, the largest region gets the first.
            kept = np.arange(len(kept)) if len(kept) <= len(self.palette) else np.full(len(kept), -1)
        self.region_colours = colour_groups(self.regions, self.palette, self.ground, kept)
        if len(self.palette) < len(CATEGORIES):
            is_drawn = self.doubt.lasting[self.regions.modules]
            self.region_colours = set_apart(self.region_colours, len(self.palette), self.ground, is_drawn)
        self.given_names = names or {}
        holders, heartlands = self.ground.heartlands()
        self.regions.anchors[holders] = heartlands
        self._names: dict[int, list[Name]] = {}

    @cached_property
    def tiers(self) -> list[Tier]:
        cuts = [
            cut for cut in self._cuts[1:] if len(self.degree) <= LARGE or len(np.unique(cut)) <= _MOST_GROUPS
        ]
        return [
            self.regions,
            *(make_tier(cut[self.hierarchy.finest], self.positions) for cut in cuts),
        ]

    @cached_property
    def importance(self) -> np.ndarray:
        """Nodes with more are named first. It is their value of `size_by`, or else their centrality."""
        if self.size_by is not None and (values := numbers(self.column(self.size_by))) is not None:
            known = values[np.isfinite(values)]
            least, most = (known.min(), known.max()) if len(known) else (0.0, 0.0)
            return np.nan_to_num(values, nan=least - 1, neginf=least, posinf=most)
        # Discs grow with the degree, so it counts as much as the links' weight. PageRank would lead along
        # citations to the oldest papers, and not to the most cited.
        return np.asarray(np.sqrt(self.degree) * np.sqrt(self._strength()))

    def _strength(self) -> np.ndarray:
        if (strength := self.result._own_column("strength")) is not None:
            return to_numpy(strength.cast(pa.float64()).fill_null(0))
        # A part or a sample lacks some of a node's links, and those that it has stand for them.
        weights = self.links[2]
        sums, counts = (
            sum(np.bincount(ends, some, len(self.degree)) for ends in self.links[:2])
            for some in (weights, None)
        )
        usual = np.full(len(self.degree), weights.mean() if len(weights) else 1.0)
        return np.asarray(self.degree * np.divide(sums, counts, out=usual, where=np.greater(counts, 0)))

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
        return connected_closeness(self.positions, *self.links[:2], link_count=self.link_count)

    @cached_property
    def heap(self) -> int | None:
        """The region in which the layout has gathered the small components, which is no finding."""
        found = np.flatnonzero(np.isin(self.regions.modules, heap_of(self.result.modules)))
        return int(found[0]) if len(found) else None

    def caption(self) -> str:
        return self.doubt.caption() if self.link_count else ""

    def summary(self) -> str:
        links = counted(self.link_count, "link") if self.has_links else "links not known"
        return f"{counted(len(self.positions), 'node')}, {links}" + ", projected from 3D" * self.is_projected

    def shown(self, tier: Tier) -> np.ndarray:
        """Whether each group has a name and a colour on the map: it lasts, or the user has named it."""
        is_named = np.isin(self.hierarchy.ids[tier.modules], list(self.given_names))
        return np.asarray(self.doubt.lasting[tier.modules] | is_named)

    def names(self, tier: Tier) -> list[Name]:
        """For each group, the name that the user gave it, or else the automatic one."""
        if id(tier) not in self._names:
            rows = self.result.modules.take(to_arrow(tier.modules))
            own = shown_names(rows.drop_columns("label"), self.given_names).to_pylist()
            kind, found = "Region" if tier is self.regions else "Submodule", []
            columns = (rows[name].to_pylist() for name in ("module", "label", "subtitle"))
            for given, module, label, subtitle in zip(own, *columns, strict=True):
                if given or not (label and self.doubt.has_regions):
                    found.append(Name([one_line(given, 40) if given else f"{kind} {module}"]))
                else:
                    found.append(Name.stored(label, subtitle))
            self._names[id(tier)] = found
        return self._names[id(tier)]

    def column(self, name: str) -> pa.Array:
        return plain(self.nodes[name])

    @cached_property
    def labels(self) -> pa.Array:
        return self.labels_of(np.arange(len(self.degree)))

    def labels_of(self, rows: np.ndarray) -> pa.Array:
        return labels_of(self.nodes, self.label, rows)

    def _amounts(self, name: str, verb: str) -> pa.Array:
        if numbers((column := self.column(name))[:0]) is None:
            raise InputError(f"cannot {verb} nodes by {name!r}: it holds {column.type}, not numbers")
        if column.null_count == len(column):
            warn(f"no drawn node has a value in {name!r}, so all have one size")
        return column


def labels_of(nodes: pa.Table, label: str, rows: np.ndarray) -> pa.Array:
    """The name of each of these nodes, or its id where it has none."""
    ids, names = (as_text(nodes[column].take(to_arrow(rows))) for column in ("node", label))
    return ids if label == "node" else names_or_ids(names, ids)


def _has_fixed_angle(run: Mapping[str, Any]) -> bool:
    """Whether the map lies as an earlier one or the user's positions do, or as later ones will."""
    job, settings = run.get("job") or {}, run.get("settings") or {}
    follows = run.get("update") or run.get("placed") or job.get("previous") or job.get("start")
    return bool(follows or settings.get("previous") or settings.get("keep_last"))


def projection_of(positions: np.ndarray, components: int) -> Callable[[np.ndarray], np.ndarray]:
    """It sees a 3D map from the side that shows most of it. Components are packed to be seen along z."""
    if positions.shape[1] == 2 or components > 1:
        return lambda some: some[:, :2]
    centre = positions.mean(axis=0)
    centred = positions - centre
    axes = np.linalg.eigh(centred.T @ centred)[1][:, :0:-1]
    # An axis has no sign of its own, and the picture should not depend on the library's choice.
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]])
    return lambda some: np.asarray((some - centre) @ axes)
