"""One placing: read the links, find the sites, and make the table and the map."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmap.execution.progress import Progress
from modmap.execution.runner import ThreadRunner
from modmap.layouts.placement.columns import IdTypes
from modmap.layouts.placement.extending import extended
from modmap.layouts.placement.measures import remeasured
from modmap.layouts.placement.reading import Newcomers, read_newcomers
from modmap.layouts.placement.siting import Land, Sites, find_sites
from modmap.layouts.placement.tables import table_of, with_stored_styles
from modmap.output.map import Map
from modmap.settings import Settings, describe
from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.naming.text import counted

_NAMED = 3


class Placed(NamedTuple):
    """The table of the new nodes, the map that has them, and the caller's own node objects by their ids."""

    table: pa.Table
    map: Map
    keys: Mapping[Any, Hashable] | None


def place_on(published: Map, links: Any, settings: Settings) -> Placed:
    progress = Progress(quiet=settings.quiet, log_format=settings.log_format)
    with progress.watching(), ThreadRunner(settings.threads) as runner:
        with progress.stage("read"):
            old = with_stored_styles(published)
            new = read_newcomers(runner, links, old, settings)
        progress.say(f"read {counted(len(new.ids), 'new node')}: {new.record['guessed']}")
        with progress.stage("place"):
            land = _land_of(old)
            sites = find_sites(runner, new.ties, land)
        _warn_of_unplaced(progress, new, sites)
        account = {"unplaced": int(np.count_nonzero(~sites.placed)), "edges": describe(links), **new.record}
        with progress.stage("tables"):
            ids = IdTypes.of(old.nodes["node"].type, new.map_ids, new.ids).stored(new.ids)
            table, made = table_of(new, ids, sites, old.modules), extended(old, land, new, sites, account)
    made.run |= {"warnings": progress.warnings, "seconds": progress.seconds}
    return Placed(table, remeasured(made, settings.threads), new.keys)


def _land_of(old: Map) -> Land:
    hierarchy, confidence = old._hierarchy(), old._own_column("confidence")
    regions = hierarchy.regions()
    if (stored := old._own_column("region")) is not None:
        order = np.argsort(hierarchy.ids)
        regions = order[np.searchsorted(hierarchy.ids[order], to_numpy(stored))]
    # What was not measured gives no reason for doubt.
    sure = (
        np.ones(len(regions)) if confidence is None else to_numpy(confidence.cast(pa.float64()).fill_null(1))
    )
    return Land(old.positions, regions, hierarchy.finest, to_numpy(old.nodes["degree"]), sure)


def _warn_of_unplaced(progress: Progress, new: Newcomers, sites: Sites) -> None:
    if len(rows := np.flatnonzero(~sites.placed)):
        some = ", ".join(map(repr, new.ids.take(to_arrow(rows[:_NAMED])).to_pylist()))
        progress.warn(
            f"no path of links leads to the map from {len(rows):,} of {counted(len(new.ids), 'new node')}, "
            f"so there is no place for {some}{' and others' * (len(rows) > _NAMED)}"
        )
