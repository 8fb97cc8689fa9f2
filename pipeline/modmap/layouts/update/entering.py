"""Where the nodes of an update begin: the known ones in place, and the others among their neighbours."""

from typing import NamedTuple

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.graph.hierarchy import Grouping
from modmap.init import warm_start
from modmap.init.warm_start import is_missing
from modmap.layouts import stages
from modmap.layouts.records import Run, Subject
from modmap.layouts.update.change import Change
from modmap.postprocess.packing import compacted
from modmap.settings import tuning
from modmap_tasks.arrays.reducing import MIN
from modmap_tasks.graph.moments import squares


class Entry(NamedTuple):
    """All arrays are in the module order of their subject."""

    # In the units of the loss, with NaN in components that are wholly new. Times `unit`, they are the map's.
    positions: NodeArray
    unit: float
    radius_scale: float
    # The share of the network that is new or has changed.
    changed: float
    # Which nodes had a position; which of them barely changed; and which are in a community that is new.
    known: NodeArray
    held: NodeArray | None
    new_land: NodeArray | None

    def at_scale(self, radius_scale: float) -> "Entry":
        """The same map, for a loss that wants another radius."""
        zoom = radius_scale / self.radius_scale
        return self._replace(
            positions=self.positions * zoom, unit=self.unit / zoom, radius_scale=radius_scale
        )

    def filled(self, run: Run, subject: Subject) -> NodeArray:
        """The positions, with a start from scratch for the new components."""
        missing, components, dims = is_missing(self.positions), subject.components, run.settings.dims
        if not (is_new := components.totals(missing) > 0).any():
            return self.positions
        fresh = missing.noise(np.random.default_rng([run.settings.seed, 3]), dims)
        if components.sizes[is_new].max() > tuning.SHAPELESS:
            fresh = stages.place(run, subject).positions
        radii = compacted(components.sizes, self.radius_scale, dims)
        return missing.where(components.at_radii(fresh, radii), self.positions).stored()


def enter(run: Run, subject: Subject, given: NodeArray, change: Change | None, radius_scale: float) -> Entry:
    """`given` has NaN for the nodes that are new."""
    components, pins, seed, dims = subject.components, subject.pins, run.settings.seed, run.settings.dims
    known, held, changed, is_new, new_land = ~is_missing(given), None, 1.0, None, None
    with run.progress.stage("place"):
        if change:
            is_new = _in_new_modules(subject, known)
            new_land = None if is_new is None else _new_land(subject, is_new)
        unit = warm_start.unit_of(
            given, components, radius_scale, known.full(True, bool) if new_land is None else ~new_land
        )
        if change:
            of_node, counts = subject.ordering.arranged(change.of_node), components.totals(known)
            held = known & (of_node <= tuning.BARELY_CHANGED)
            changed = max(change.overall, 1 - float(counts.sum()) / len(known))
            # Its old place says little about a node whose links are mostly new. Some must stay to enter by.
            stays = known & (of_node < tuning.UPROOTED)
            stays = stays | (known & components.spread(components.totals(stays) < 0.2 * counts))
            given = stays.where(given, np.nan)
        if pins is not None:
            given = is_missing(pins).where(given, pins)
        positions = warm_start.enter_by_neighbours(subject.network, given / unit, components, dims, seed)
        if is_new is not None:
            gathered = is_new if pins is None else is_new & is_missing(pins)
            modules = subject.modules.grouping
            modules = modules._replace(labels=gathered.where(modules.labels, -1))
            middles = modules.labels.lookup(middlemost(modules, positions))
            noise = positions.noise(np.random.default_rng([seed, 4]), dims)
            positions = gathered.where(middles + noise, positions).stored()
    return Entry(positions, unit, radius_scale, changed, known, held, new_land)


def middlemost(groups: Grouping, positions: NodeArray) -> NodeArray:
    """For each group, the position that is nearest to its mean. The mean itself can be in empty space."""
    labels, count = groups
    distances = (positions - labels.lookup(groups.means(positions))).map(squares).stored()
    is_nearest = distances == labels.lookup(labels.reduce(distances, count, MIN))
    nearest = is_nearest.where(labels, -1).reduce(labels.numbers(), count, MIN)
    return positions.take((nearest < len(labels)).where(nearest, -1).astype(np.int32))


def _in_new_modules(subject: Subject, known: NodeArray) -> NodeArray | None:
    """The nodes of new modules that keep to themselves, if there are any.

    Among their few old neighbours they would be smeared.
    """
    (finest, tree), components, network = subject.modules, subject.components, subject.network
    modules = subject.modules.grouping
    is_new = finest.lookup(modules.sums(known) < tuning.NEW_MODULE * tree.own_sizes)
    is_new = (is_new & components.spread(components.totals(known) > 0) & ~known).stored()
    if not is_new.any():
        return None
    leaving, strength = (
        modules.sums(weights * is_new) for weights in (network.leaving(is_new), network.strength)
    )
    return (is_new & finest.lookup(leaving < 0.5 * strength)).stored()


def _new_land(subject: Subject, is_new: NodeArray) -> NodeArray | None:
    """Those of them that need room of their own, if they are enough."""
    finest, tree = subject.modules
    land = is_new & finest.lookup(tree.own_sizes >= tuning.SHAPELESS / 2)
    return land if land.sum() >= max(tuning.SMALLEST_NEW_LAND, len(land) / 1000) else None
