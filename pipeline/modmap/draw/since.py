"""A map beside an earlier one: where each node was, and what became of it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.changes import compare
from modmap.changes.matching import Matching
from modmap.draw.atlas import Atlas, projection_of
from modmap.draw.colouring import Colouring, Entry
from modmap.draw.nights import Earlier, date_of, without_links
from modmap.draw.options import Options
from modmap.draw.parts import forerunners, linked, meeting
from modmap.init.warm_start import procrustes
from modmap.io.nodes.previous import stored_ids
from modmap.output.map import Map
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.columns import to_numpy
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.naming.palette import OTHER
from modmap_tasks.naming.stored_style import Name
from modmap_tasks.naming.text import counted

# A node that is ALONE in one of the maps is new, or gone.
SAME, MOVED, ALONE = range(3)
# For changes that may be chance, and for those beyond it.
MOVED_COLOURS, NEW_COLOURS, GONE_COLOURS = (
    ("#f0c387", "#d9480f"),
    ("#8db4f7", "#1746c4"),
    ("#c08fa4", "#6e002f"),
)


class Fates(NamedTuple):
    """What became of each of some nodes. `surprise` is NaN where it has no meaning."""

    status: np.ndarray
    is_beyond: np.ndarray
    surprise: np.ndarray

    def at(self, rows: np.ndarray) -> "Fates":
        return Fates(*(column[rows] for column in self))

    def codes(self) -> np.ndarray:
        """Places in a palette of changes, with those beyond chance last."""
        return np.asarray(self.status + 2 * self.is_beyond, np.uint8)

    def most_surprising(self) -> np.ndarray:
        rows = np.flatnonzero(self.is_beyond)
        return rows[np.argsort(-self.surprise[rows], kind="stable")]


class Since(NamedTuple):
    """`shown` and `old_shown` mark the nodes of either map that the drawing has, and the fates are theirs.

    `former` has the places of the old ones in the plane of the drawn map, with y up. `events` is the diff's
    table of regions.
    """

    earlier: Earlier
    matching: Matching
    events: pa.Table
    shown: np.ndarray
    old_shown: np.ndarray
    fates: Fates
    old_fates: Fates
    former: np.ndarray
    is_turned: bool
    # Marks those of the old ones that have lost all their links, and so are not in the drawn map.
    stranded: np.ndarray
    # The fates of the nodes of either map that are left out only because they have no links.
    unlinked_fates: tuple[Fates, Fates]

    def gone(self, atlas: Atlas) -> tuple[np.ndarray, np.ndarray]:
        """The places of the nodes that went or were stranded, most surprising first, and which of them did
        so beyond chance.
        """
        rows = np.flatnonzero((self.old_fates.status == ALONE) | self.stranded)
        rows = rows[np.argsort(-self.old_fates.surprise[rows], kind="stable")]
        return self.former[rows] * [1, -1] - atlas.origin, self.old_fates.is_beyond[rows]

    def colouring(self, *, of_old: bool = False, with_crosses: bool = False) -> Colouring:
        """Changes beyond chance lead the legend."""
        codes = (self.old_fates if of_old else self.fates).codes()
        alone = GONE_COLOURS if of_old else NEW_COLOURS
        palette = [OTHER, MOVED_COLOURS[0], alone[0], MOVED_COLOURS[1], alone[1]]
        counts, old_counts = (
            np.bincount(own, minlength=5).tolist() for own in (codes, self.old_fates.codes())
        )
        stranded = np.bincount(self.old_fates.is_beyond[self.stranded], minlength=2).tolist()
        kinds = [
            ("later in another region" if of_old else "in another region", MOVED_COLOURS, counts[MOVED::2]),
            ("later gone" if of_old else "new", alone, counts[ALONE::2]),
            *[("gone (×)", GONE_COLOURS, old_counts[ALONE::2])] * with_crosses,
            *[("lost all links (×)", GONE_COLOURS, stranded)] * (with_crosses and any(stranded)),
        ]
        entries = [
            Entry(colours[is_beyond], Name([name], words), sizes[is_beyond])
            for is_beyond, words in ((1, "beyond chance"), (0, "may be chance"))
            for name, colours, sizes in kinds
            if sizes[is_beyond] or not is_beyond
        ]
        entries.append(Entry(OTHER, Name(["stays" if of_old else "as before"]), counts[SAME]))
        date = date_of(self.matching.new if of_old else self.matching.old)
        title = f"Changes {'until' if of_old else 'since'} {date}" if date else "Changes"
        return Colouring(title, codes, palette, entries)

    def counts(self) -> dict[str, int]:
        return _counts(self.fates, self.old_fates)

    def summary(self, events: int) -> str:
        """So many `events` of the shown regions are beyond chance."""
        unlinked, date = _counts(*self.unlinked_fates), date_of(self.matching.old)
        counts = {kind: count + unlinked[kind] for kind, count in self.counts().items()}
        undrawn = unlinked["new"] + unlinked["gone"] + unlinked["moved"]
        verdict = f"Beyond chance: {counted(events, 'change')} of regions and {counts['beyond']:,} of nodes."
        if not self.earlier.has_links:
            verdict = "The earlier links are not known, so no change can be told from chance."
        elif not events + counts["beyond"]:
            verdict = "No change of a node or a region is beyond chance."
        return (
            f"{verdict} In all, {counted(counts['new'], 'node')} came, {counts['gone']:,} went and "
            f"{counts['moved']:,} changed region since the {f'map of {date}' if date else 'earlier map'}."
        ) + f" That includes {counted(undrawn, 'node')} without links, left out here." * bool(undrawn)


def _counts(fates: Fates, old_fates: Fates) -> dict[str, int]:
    _, moved, new = np.bincount(fates.status, minlength=3).tolist()
    is_gone = old_fates.status == ALONE
    beyond = fates.is_beyond.sum() + old_fates.is_beyond[is_gone].sum()
    return {"new": new, "gone": int(is_gone.sum()), "moved": moved, "beyond": int(beyond)}


def changes_since(
    earlier: Earlier,
    new: Map,
    atlas: Atlas,
    members: np.ndarray,
    chosen: np.ndarray,
    shown: np.ndarray,
    options: Options,
) -> Since:
    """A filter has `chosen` some `members` of a region. `atlas` has those that are `shown`."""
    old = earlier.map
    matching = Matching(old, new)
    if not (matching.in_old >= 0).any():
        raise InputError("--since: the earlier map shares no node with this one")
    old_chosen = np.ones(len(old.nodes), bool) if members.all() else forerunners(matching, members)
    if options.where and options.hide:
        try:
            old_chosen &= meeting(old, options.where)
        except InputError as error:
            warn(f"--where does not fit the earlier map, which shows only the drawn nodes: {error}")
            old_chosen &= np.append(chosen, False)[matching.in_new]
    old_shown = old_chosen
    if not options.unlinked and (old_chosen & linked(old)).any():
        old_shown = old_chosen & (linked(old) | np.append(shown & ~linked(new), False)[matching.in_new])
    former, is_turned = _laid_over(matching, atlas)
    fates, events = _judged(matching, earlier.has_links, atlas.given_names)
    own = fates.at(matching.of_new[shown]), fates.at(matching.of_old[old_shown])
    stranded = np.append(chosen & ~shown, False)[matching.in_new[old_shown]]
    unlinked = fates.at(matching.of_new[chosen & ~shown]), fates.at(matching.of_old[old_chosen & ~old_shown])
    return Since(
        earlier, matching, events, shown, old_shown, *own, former[old_shown], is_turned, stranded, unlinked
    )


def _judged(matching: Matching, has_links: bool, names: Mapping[int, str]) -> tuple[Fates, pa.Table]:
    """The fates of all `Matching.ids` and the events of the regions, just as `modmap diff` has them."""
    # Beside a map without links, every link would be news.
    diff = compare(matching.old, matching.new if has_links else without_links(matching.new), names)
    count, changed = len(matching.ids), diff.nodes
    fates = Fates(np.full(count, SAME, np.uint8), np.zeros(count, bool), np.full(count, np.nan, np.float32))
    rows = node_ids.find(stored_ids(changed["node"], matching.ids), matching.ids)
    has_moved = to_numpy(pc.equal(changed["change"], "changed_region").cast(pa.int8()))
    fates.status[rows] = np.where(has_moved, MOVED, ALONE)
    if has_links:
        fates.is_beyond[rows] = to_numpy(changed["beyond_chance"].cast(pa.int8()))
        fates.surprise[rows] = to_numpy(changed["surprise"].fill_null(np.nan))
    return fates, diff.regions


def _laid_over(matching: Matching, atlas: Atlas) -> tuple[np.ndarray, bool]:
    """The old map in the plane of the drawn one, and whether it had to be turned to lie like it."""
    before, after, anchors = matching.old.positions, matching.new.positions, matching.anchors
    if is_flattened := before.shape[1] != after.shape[1]:
        before = projection_of(before, matching.old.run["counts"].get("components", 1))(before)
        after, anchors = atlas.projection(after), matching.in_old >= 0
    if is_turned := anchors is not None and np.count_nonzero(anchors) > 1:
        pins = np.full(before.shape, np.nan)
        pins[matching.in_old[anchors]] = after[anchors]
        before = procrustes(before, pins)
    # One view of both, since the main axes of a 3D map can swap from night to night.
    return before if is_flattened else atlas.projection(before), bool(is_turned)
