"""Starting from known positions: where new nodes enter, and how a map is turned to meet its pins."""

from typing import Any, TypeVar

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.graph.components import Components
from modmap.graph.network import Network
from modmap.init.placing import Start
from modmap.init.target_radius import radius_for
from modmap.settings import tuning
from modmap_tasks.arrays.reducing import MAX
from modmap_tasks.init import warm_start as tasks

Positions = TypeVar("Positions", np.ndarray, NodeArray)


def is_missing(positions: NodeArray) -> NodeArray:
    return positions[:, 0].map(np.isnan)


def unit_of(positions: NodeArray, components: Components, radius_scale: float, counted: NodeArray) -> float:
    """The factor by which the largest known component is wider than a fresh one of its `counted` nodes."""
    known = ~is_missing(positions)
    main = int(components.totals(known).argmax())
    centres, radii = components.among(known).centres_and_radii(positions)
    radius, members = radii[main], components.labels == main
    # The mean of equal numbers can differ from them by its rounding.
    if radius <= 1e-12 * np.abs(centres[main]).max():
        as_one = Components(known.where(0, -1), np.ones(1))
        (centre,), (radius,), members = *as_one.centres_and_radii(positions), known
        if radius <= 1e-12 * np.abs(centre).max():
            return 1.0
    return float(radius / radius_for((members & counted).sum(), radius_scale, centres.shape[1]))


def enter_by_neighbours(
    network: Network, positions: NodeArray, components: Components, dims: int, seed: int
) -> NodeArray:
    """Fill in missing (NaN) positions from neighbours. Wholly new components stay missing."""
    rng = np.random.default_rng([seed, 2])
    entered: NodeArray = network.together(
        tasks.enter_by_neighbours, positions, tuning.ENTERING_HOPS, int(rng.integers(2**63))
    )
    missing = is_missing(entered)
    left = components.totals(missing)
    if not (stranded := (left > 0) & (left < components.sizes)).any():
        return entered
    hosts = np.full((len(left), dims), np.nan)
    hosts[stranded] = entered.sample(
        components.among(~missing).totals(entered.numbers(), MAX)[stranded].astype(int)
    )
    return missing.where(components.spread(hosts) + entered.noise(rng, dims), entered).stored()


def hold_in_place(
    positions: NodeArray, components: Components, mass: NodeArray | None = None
) -> tuple[Start, np.ndarray]:
    """A start that keeps each component's present radius, and the (components, 3) centres to keep them at."""
    centres, radii = components.centres_and_radii(positions, mass)
    return Start(positions, radii), np.pad(centres, ((0, 0), (0, 3 - centres.shape[1])))


def procrustes(positions: Positions, pins: Positions, *, scaled: bool = True) -> Positions:
    """Rotate, mirror, scale and shift a map so that its pinned nodes come closest to their pins."""

    def summed(function: Any, *arguments: np.ndarray) -> np.ndarray:
        if isinstance(positions, NodeArray):
            return np.asarray(np.sum(positions.each_block(function, pins, *arguments), axis=0))
        return np.asarray(function(positions, pins, *arguments))

    sums = summed(tasks.pinned_sums)
    (here, there), dims = sums[:2] / sums[2], sums.shape[1]
    products, transform = summed(tasks.pinned_products, here, there), np.eye(dims)
    if wanted := np.trace(products[dims:, dims:]):
        left, _, right = np.linalg.svd(products[:dims, dims:])
        transform = left @ right * (np.sqrt(wanted / np.trace(products[:dims, :dims])) if scaled else 1)
    if isinstance(positions, NodeArray):
        return positions.map(tasks.transformed, here, transform, there)
    return tasks.transformed(positions, here, transform, there)
