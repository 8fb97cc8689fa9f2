"""A map beside an earlier one: where each node was, and what became of it."""

from typing import NamedTuple

import numpy as np

from modmap.changes.matching import Matching
from modmap.changes.regions import region_changes
from modmap.draw.atlas import Atlas
from modmap.draw.colouring import Colouring, Entry
from modmap.init.warm_start import procrustes
from modmap.output.map import Map
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow
from modmap_tasks.naming.names import Name, guess_label
from modmap_tasks.naming.palette import CATEGORIES, OTHER
from modmap_tasks.naming.text import as_text, counted, names_or_ids

SAME, NEW, MOVED = range(3)
GONE_COLOUR = CATEGORIES[7]
_LISTED = 30


class Since(NamedTuple):
    """Positions are in the atlas's frame. A new node's `former` position is its present one."""

    status: np.ndarray
    former: np.ndarray
    gone_positions: np.ndarray
    gone_names: list[str]
    # The largest changes of the regions in words, each with the id of a region of the new map, if any.
    events: list[tuple[str, int | None]]
    summary: str

    def colouring(self) -> Colouring:
        palette = [OTHER, CATEGORIES[2], CATEGORIES[1]]
        names, counts = (
            ("as before", "new", "in another region"),
            np.bincount(self.status, minlength=3).tolist(),
        )
        entries = [Entry(palette[kind], Name([names[kind]]), counts[kind]) for kind in (NEW, MOVED, SAME)]
        return Colouring("Changes", self.status, palette, entries)


def changes_since(old: Map, new: Map, atlas: Atlas, shown: np.ndarray) -> Since:
    """`atlas` has the `shown` nodes of the new map."""
    matching = Matching(old, new)
    regions, rows = region_changes(matching), matching.in_old[shown]
    if not (rows >= 0).any():
        raise InputError("--since: the earlier map shares no node with this one")
    before = old.positions[:, :2] * [1, -1] - atlas.origin
    anchors = rows >= 0
    if matching.anchors is not None and np.count_nonzero(matching.anchors[shown]) > 2:
        anchors = matching.anchors[shown]
    is_apart = atlas.is_projected or old.positions.shape[1] > 2 or matching.anchors is not None
    if is_apart and np.count_nonzero(anchors) > 1:
        pins = np.full(before.shape, np.nan)
        pins[rows[anchors]] = atlas.positions[anchors]
        before = procrustes(before, pins)
    status = np.where(rows < 0, NEW, np.where(regions.moved[shown], MOVED, SAME)).astype(np.uint8)
    is_gone = (matching.in_new < 0) & (shown.all() | np.isin(regions.old_ids, regions.new_ids[shown]))
    gone = np.flatnonzero(is_gone)[np.argsort(-np.asarray(old.nodes["degree"])[is_gone], kind="stable")]
    nodes = old.nodes.take(to_arrow(gone))
    label = (
        atlas.label
        if atlas.label in nodes.column_names
        else guess_label(dict(zip(nodes.column_names, nodes.columns, strict=True)))
    )
    events = [
        (row["says"], next(iter(row["new_regions"]), None)) for row in regions.table[:_LISTED].to_pylist()
    ]
    summary = (
        f"Since the earlier map, {counted(int((status == NEW).sum()), 'node')} came, {len(gone):,} went and "
        f"{int((status == MOVED).sum()):,} changed region."
    )
    return Since(
        status,
        np.where(rows[:, None] >= 0, before[rows], atlas.positions),
        before[gone],
        names_or_ids(as_text(nodes[label]), as_text(nodes["node"])).to_pylist(),
        events,
        summary,
    )
