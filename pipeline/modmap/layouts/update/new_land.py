"""Room for the communities that are new since the previous map."""

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.graph.hierarchy import Grouping
from modmap.init.warm_start import is_missing
from modmap.layouts.records import Subject
from modmap.layouts.update.entering import Entry, middlemost
from modmap.settings import tuning
from modmap_tasks.graph import labels as label_tasks

# The outline of what is taken comes from so many nodes.
_SAMPLE = 20_000


def with_new_land(subject: Subject, entry: Entry, fresh: NodeArray) -> Entry:
    """Give each new community its shape from the `fresh` map, and room beside the old map.

    One that is small beside the map stays where it entered, gathered in one place, and makes its own room.
    """
    if entry.new_land is None:
        return entry
    labels, lowest = subject.network.together(label_tasks.components, entry.new_land)
    lands, size = Grouping(labels, len(lowest)), len(labels)
    shapes = fresh / entry.unit
    shapes = shapes - labels.lookup(lands.means(shapes))
    gates = middlemost(lands, entry.positions)
    positions = entry.new_land.where(labels.lookup(gates) + shapes, entry.positions)

    is_large = lands.sums() >= tuning.SMALL_COMPONENT * size
    large = np.concatenate(is_large.each_block(np.compress, is_large.numbers()))
    if len(large):
        rows = np.union1d(np.arange(0, size, size // _SAMPLE + 1), lowest.sample(large))
        owners, components = labels.sample(rows), subject.components.labels.sample(rows)
        places, outlines = positions.sample(rows), shapes.sample(rows)
        taken = (owners < 0) & ~is_missing(positions).sample(rows)
        for land, gate in zip(large, gates.sample(large), strict=True):
            members = owners == land
            hosts = taken & (components == components[members][0])
            centre = places[hosts if hosts.any() else members].mean(axis=0)
            spot = _beside(places[taken], centre, gate, outlines[members])
            places[members], taken = outlines[members] + spot, taken | members
            positions = (labels == land).where(shapes + spot, positions)
    return entry._replace(positions=positions.stored())


def _beside(taken: np.ndarray, centre: np.ndarray, gate: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The spot nearest the `gate` where a `shape`, moved out from the `centre`, clears what is taken."""
    angles = np.linspace(0, 2 * np.pi, tuning.LAND_DIRECTIONS, endpoint=False)
    directions = np.zeros((tuning.LAND_DIRECTIONS, len(centre)))
    directions[:, 0], directions[:, 1] = np.cos(angles), np.sin(angles)
    taken, reach = taken - centre, np.quantile(np.linalg.norm(shape, axis=1), 0.98)
    along = np.einsum("ni,di->nd", taken, directions)
    squares = reach**2 - ((taken**2).sum(axis=1)[:, None] - along**2)
    clear = np.where(squares > 0, along + np.sqrt(np.abs(squares)), 0).max(axis=0, initial=0)
    spots = centre + clear[:, None] * directions
    return np.asarray(spots[np.linalg.norm(spots - gate, axis=1).argmin()])
