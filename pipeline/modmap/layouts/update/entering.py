"""Where the nodes of an update begin: the known ones in place, and the others among their neighbours."""

from typing import NamedTuple

import numpy as np

from modmap.graph.arrays import centres_and_radii, means_by
from modmap.init import warm_start
from modmap.layouts import stages
from modmap.layouts.records import Run, Subject
from modmap.layouts.update.change import Change
from modmap.postprocess.packing import compacted
from modmap.settings import tuning
from modmap_tasks.graph.labels import compact


class Entry(NamedTuple):
    """All arrays have a row for each node."""

    # In the units of the loss, with NaN in components that are wholly new. Times `unit`, they are the map's.
    positions: np.ndarray
    unit: float
    radius_scale: float
    # The share of the network that is new or has changed.
    changed: float
    # Which nodes had a position; which of them barely changed; and which are in a community that is new.
    known: np.ndarray
    held: np.ndarray | None
    new_land: np.ndarray

    def at_scale(self, radius_scale: float) -> "Entry":
        """The same map, for a loss that wants another radius."""
        zoom = radius_scale / self.radius_scale
        return self._replace(
            positions=self.positions * zoom, unit=self.unit / zoom, radius_scale=radius_scale
        )

    def filled(self, run: Run, subject: Subject) -> np.ndarray:
        """The positions, with a start from scratch for the new components."""
        missing = np.isnan(self.positions[:, 0])
        if not missing.any():
            return self.positions
        fresh = np.random.default_rng([run.settings.seed, 3]).normal(size=self.positions.shape)
        if subject.method.sizes[subject.components[missing]].max() > tuning.SHAPELESS:
            fresh = stages.place(run, subject).positions
        radii = compacted(subject.method.sizes, self.radius_scale, run.settings.dims)
        return np.where(
            missing[:, None], warm_start.with_radii(fresh, subject.components, radii), self.positions
        )


def enter(
    run: Run,
    subject: Subject,
    given: np.ndarray,
    change: Change | None,
    radius_scale: float,
) -> Entry:
    modules, pins, components = subject.modules, subject.pins, subject.components
    known, held, changed = ~np.isnan(given[:, 0]), None, 1.0
    with run.progress.stage("place"):
        is_new = _in_new_modules(subject, known) if change else np.zeros(len(known), bool)
        new_land = is_new & (np.bincount(modules.finest) >= tuning.SHAPELESS / 2)[modules.finest]
        new_land &= np.count_nonzero(new_land) >= max(tuning.SMALLEST_NEW_LAND, len(known) / 1000)
        unit = warm_start.unit_of(given, components, radius_scale, ~new_land)
        if change:
            held = known & (change.of_node <= tuning.BARELY_CHANGED)
            changed = max(change.overall, 1 - float(known.mean()))
            # Its old place says little about a node whose links are mostly new. Some must stay to enter by.
            stays = known & (change.of_node < tuning.UPROOTED)
            stays |= (
                known & (np.bincount(components, stays) < 0.2 * np.bincount(components, known))[components]
            )
            given = np.where(stays[:, None], given, np.nan)
        if pins is not None:
            given = np.where(np.isnan(pins), given, pins)
        positions = warm_start.enter_by_neighbours(
            subject.network, given / unit, components, run.settings.seed
        )
        if (gathered := is_new if pins is None else is_new & np.isnan(pins[:, 0])).any():
            labels = compact(modules.finest[gathered])
            noise = np.random.default_rng([run.settings.seed, 4]).normal(size=positions[gathered].shape)
            positions[gathered] = _middlemost(labels, positions[gathered])[labels] + noise
    return Entry(positions, unit, radius_scale, changed, known, held, new_land)


def _middlemost(labels: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """For each label, the position that is nearest to its mean. The mean itself can be in empty space."""
    found = means_by(labels, positions)
    nearest_last = np.argsort(-np.linalg.norm(positions - found[labels], axis=1), kind="stable")
    found[labels[nearest_last]] = positions[nearest_last]
    return found


def _in_new_modules(subject: Subject, known: np.ndarray) -> np.ndarray:
    """The nodes of new modules that keep to themselves.

    Among their few old neighbours they would be smeared.
    """
    finest = subject.modules.finest
    is_new = (np.bincount(finest, known) < tuning.NEW_MODULE * np.bincount(finest))[finest]
    is_new &= (np.bincount(subject.components, known) > 0)[subject.components] & ~known
    if not is_new.any():
        return np.asarray(is_new)
    leaving, strength = subject.network.leaving(is_new.astype(np.int32)), subject.network.strength
    is_new &= (np.bincount(finest, leaving * is_new) < 0.5 * np.bincount(finest, strength * is_new))[finest]
    return np.asarray(is_new)


def with_new_land(subject: Subject, entry: Entry, fresh: np.ndarray) -> Entry:
    """Give each new community its shape from the `fresh` map, and room beside the old map.

    One that is small beside the map stays where it entered, gathered in one place, and makes its own room.
    """
    if not entry.new_land.any():
        return entry
    nodes, positions = np.flatnonzero(entry.new_land), entry.positions.copy()
    # Contracted to one node, the old map hides no link between two new ones.
    labels = np.where(entry.new_land, np.cumsum(entry.new_land), 0).astype(np.int32)
    lands = compact(_pieces(subject, labels, len(nodes)))
    shapes = fresh[nodes] / entry.unit
    shapes -= centres_and_radii(lands, shapes)[0][lands]
    gates, sizes = _middlemost(lands, positions[nodes]), np.bincount(lands)
    positions[nodes] = gates[lands] + shapes
    taken = ~entry.new_land & ~np.isnan(positions[:, 0])
    for land in np.flatnonzero(sizes >= tuning.SMALL_COMPONENT * len(positions)):
        members = nodes[lands == land]
        host = positions[taken & (subject.components == subject.components[members[0]])]
        positions[members] = _beside(positions[taken], host.mean(axis=0), gates[land], shapes[lands == land])
        taken[members] = True
    return entry._replace(positions=positions)


def _pieces(subject: Subject, labels: np.ndarray, count: int) -> np.ndarray:
    """The connected pieces of the nodes with the labels 1 to `count`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    sources, targets, weights = subject.network.contract(labels).gather(tuning.FEWEST_MODULE_LINKS)
    inner = (sources > 0) & (targets > 0)
    graph = coo_array((weights[inner], (sources[inner] - 1, targets[inner] - 1)), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.int32)


def _beside(taken: np.ndarray, centre: np.ndarray, gate: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The `shape`, moved out from the `centre` until it is clear of all that is taken, and near its
    `gate`.
    """
    angles = np.linspace(0, 2 * np.pi, tuning.LAND_DIRECTIONS, endpoint=False)
    directions = np.zeros((tuning.LAND_DIRECTIONS, len(centre)))
    directions[:, 0], directions[:, 1] = np.cos(angles), np.sin(angles)
    taken, reach = (
        taken[:: len(taken) // 20_000 + 1] - centre,
        np.quantile(np.linalg.norm(shape, axis=1), 0.98),
    )
    along = np.einsum("ni,di->nd", taken, directions)
    squares = reach**2 - ((taken**2).sum(axis=1)[:, None] - along**2)
    clear = np.where(squares > 0, along + np.sqrt(np.abs(squares)), 0).max(axis=0)
    spots = centre + clear[:, None] * directions
    return np.asarray(shape + spots[np.linalg.norm(spots - gate, axis=1).argmin()])
