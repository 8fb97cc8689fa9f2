"""What became of each region. Regions are compared by their members, so the maps need not share ids."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap.changes.matching import Matching
from modmap.output.map import Map
from modmap.settings import tuning
from modmap_tasks.graph.arrays import overlaps
from modmap_tasks.modules.lineage import same_pairs

EVENTS = ("born", "grew", "shrank", "split", "merged", "ended")
# A part of a split, or of a merger, is at least this share of the whole.
_LEAST_PART = 0.15
# A region grew or shrank if its size changed by this factor, and by so many nodes.
_GROWTH, _LEAST_GROWTH = 1.2, 3
_SCHEMA = pa.schema(
    {
        "change": pa.string(),
        "old_regions": pa.list_(pa.int64()),
        "new_regions": pa.list_(pa.int64()),
        "old_size": pa.int64(),
        "new_size": pa.int64(),
        "says": pa.string(),
    }
)


class RegionChanges(NamedTuple):
    """The events, largest first; each node's region id in either map; and the new map's nodes that moved."""

    table: pa.Table
    counts: tuple[int, int]
    old_ids: np.ndarray
    new_ids: np.ndarray
    moved: np.ndarray


class _Side:
    def __init__(self, result: Map) -> None:
        hierarchy = result._hierarchy()
        modules, self.groups, self.sizes = np.unique(
            hierarchy.regions(), return_inverse=True, return_counts=True
        )
        self.ids = hierarchy.ids[modules]
        self._names: dict[int, str] = {}
        for column in ("label", "name"):
            if column in result.modules.column_names:
                names = zip(self.ids.tolist(), result.modules[column].take(modules).to_pylist(), strict=True)
                self._names |= {module: " ".join(str(name).split())[:60] for module, name in names if name}

    def named(self, groups: list[int]) -> str:
        ids = self.ids[groups].tolist()
        return " and ".join(f"{m} ({self._names[m]})" if m in self._names else str(m) for m in ids)


def region_changes(matching: Matching) -> RegionChanges:
    old, new, shared = _Side(matching.old), _Side(matching.new), matching.in_old >= 0
    before, after = old.groups[matching.in_old[shared]], new.groups[shared]
    olds, news, counts = overlaps(before, after)
    splits = _parts(olds, counts, old.sizes[olds], new.sizes[news])
    mergers = _parts(news, counts, new.sizes[news], old.sizes[olds])
    kept_sizes = np.bincount(olds, counts)[olds] + np.bincount(news, counts)[news]
    goes_on = splits | mergers
    goes_on[same_pairs(olds, news, counts / (kept_sizes - counts), tuning.SAME_MODULE)] = True
    if matching.new.run.get("update"):
        goes_on |= old.ids[olds] == new.ids[news]
    # A few shared nodes do not make two regions the same, if all their other nodes went or came.
    goes_on &= counts >= _LEAST_PART * np.minimum(old.sizes[olds], new.sizes[news])

    events = [
        ("split", [group], news[splits & (olds == group)].tolist()) for group in np.unique(olds[splits])
    ]
    events += [
        ("merged", olds[mergers & (news == group)].tolist(), [group]) for group in np.unique(news[mergers])
    ]
    events += [("born", [], [group]) for group in np.setdiff1d(np.arange(len(new.ids)), news[goes_on])]
    events += [("ended", [group], []) for group in np.setdiff1d(np.arange(len(old.ids)), olds[goes_on])]
    plain = goes_on & ~np.isin(olds, olds[splits | mergers]) & ~np.isin(news, news[splits | mergers])
    for was, now in zip(olds[plain], news[plain], strict=True):
        smaller, larger = sorted((old.sizes[was], new.sizes[now]))
        if larger >= max(_GROWTH * smaller, smaller + _LEAST_GROWTH):
            events.append(("grew" if new.sizes[now] == larger else "shrank", [was], [now]))
    rows = [_row(event, old, was, new, now) for event, was, now in events]
    rows.sort(key=lambda row: -(abs(row[4] - row[3]) if row[0] in ("grew", "shrank") else max(row[3:5])))
    table = pa.Table.from_pylist([dict(zip(_SCHEMA.names, row, strict=True)) for row in rows], _SCHEMA)
    moved = np.zeros(len(shared), bool)
    moved[shared] = ~np.isin(before.astype(np.int64) << 32 | after, olds[goes_on] << 32 | news[goes_on])
    return RegionChanges(table, (len(old.ids), len(new.ids)), old.ids[old.groups], new.ids[new.groups], moved)


def _parts(
    wholes: np.ndarray, counts: np.ndarray, whole_sizes: np.ndarray, part_sizes: np.ndarray
) -> np.ndarray:
    """The pairs in which a region of one map lies mostly within one of the other, beside another such."""
    is_part = (counts > part_sizes / 2) & (counts >= _LEAST_PART * whole_sizes)
    return np.asarray(is_part & (np.bincount(wholes, is_part)[wholes] > 1))


def _row(
    event: str, old: _Side, was: list[int], new: _Side, now: list[int]
) -> tuple[str, list[int], list[int], int, int, str]:
    before, after = int(old.sizes[was].sum()), int(new.sizes[now].sum())
    says = {
        "born": f"region {new.named(now)} was born, with {after:,} nodes",
        "ended": f"region {old.named(was)} ended, with {before:,} nodes",
        "split": f"region {old.named(was)} split into {new.named(now)}",
        "merged": f"regions {old.named(was)} merged into {new.named(now)}",
    }.get(event, f"region {new.named(now)} {event} from {before:,} to {after:,} nodes")
    return event, old.ids[was].tolist(), new.ids[now].tolist(), before, after, says
