"""Warm starts: a map that begins at known positions, or that has to meet its pins."""

import numpy as np

from modmap.engine import schedule
from modmap.graph.hierarchy import Hierarchy
from modmap.graph.network import Network
from modmap.init import warm_start
from modmap.io.previous import Previous
from modmap.postprocess.overlap import separate
from modmap.postprocess.packing import compacted, pack
from modmap.stages import Packed, Stages
from modmap_tasks.engine.optimiser import FREE, HELD, PINNED
from modmap_tasks.graph import blocks
from modmap_tasks.settings import tuning


def from_known_positions(stages: Stages, known: np.ndarray) -> tuple[Hierarchy, Packed]:
    """Continue a previous map, or the user's own positions. New nodes have NaN in `known`."""
    previous = stages.inputs.previous
    radius_scale = previous.radius_scale if previous else tuning.WIDE
    unit = warm_start.unit_of(known, stages.components, radius_scale)
    entered = _entered(stages, known, unit)
    modules = stages.find_modules(entered)
    changed = _changed_share(stages.network, previous) if previous else 1
    return modules, Packed(
        _refine(stages, modules, entered, unit, radius_scale, changed=changed), radius_scale
    )


def meet_pins(stages: Stages, modules: Hierarchy, fresh: Packed, pins: np.ndarray) -> Packed:
    """Turn a fresh map towards its pins, and let it settle around them."""
    positions = warm_start.procrustes(fresh.positions, pins)
    unit = warm_start.unit_of(positions, stages.components, fresh.radius_scale)
    entered = _entered(stages, positions, unit)
    return Packed(
        _refine(stages, modules, entered, unit, fresh.radius_scale, changed=0.1), fresh.radius_scale
    )


def _changed_share(network: Network, previous: Previous) -> float:
    """How much the known nodes' links have changed, by their degrees or by a sample of the weights."""
    sources, targets, before = previous.links
    now = np.sum(network.runner.compute(network.map(blocks.weights_of, sources, targets)), axis=0)
    # Weights in another unit are no change.
    before, now = (weights / (weights.sum() or 1) for weights in (before, now))
    known = ~np.isnan(previous.positions[:, 0])
    by_degree = np.abs(network.degree - previous.degree)[known].sum() / max(previous.degree.sum(), 1)
    return float(max(by_degree, np.abs(now - before).sum() / 2))


def _entered(stages: Stages, positions: np.ndarray, unit: float) -> np.ndarray:
    """Known positions and pins in the units of the loss, with new nodes at their neighbours."""
    pins = stages.inputs.pins
    with stages.progress.stage("place"):
        known = positions if pins is None else np.where(np.isnan(pins), positions, pins)
        return warm_start.enter_by_neighbours(
            stages.network, known / unit, stages.components, stages.settings.seed
        )


def _refine(
    stages: Stages,
    modules: Hierarchy,
    positions: np.ndarray,
    unit: float,
    radius_scale: float,
    *,
    changed: float,
) -> np.ndarray:
    """Polish known positions. The greater the `changed` share of the nodes, the longer and further."""
    missing = np.isnan(positions[:, 0])
    settled = np.bincount(stages.components, missing) == 0
    if missing.any():
        # Tiny components have no shape worth the placing of the whole network.
        rng = np.random.default_rng([stages.settings.seed, 3])
        fresh = (
            stages.place(modules).positions
            if stages.sizes[~settled].max() > 20
            else rng.normal(size=positions.shape)
        )
        radii = compacted(stages.sizes, radius_scale, stages.settings.dims)
        fresh = warm_start.with_radii(fresh, stages.components, radii)
        positions = np.where(missing[:, None], fresh, positions)
    start, homes = warm_start.hold_in_place(positions, stages.components, stages.method.problem.mass)
    pins = stages.inputs.pins
    pinned = None if pins is None else ~np.isnan(pins[:, 0])
    previous, holds = stages.inputs.previous, np.full(len(positions), FREE, np.uint8)
    new = float(np.isnan(previous.positions[:, 0]).mean()) if previous else 0
    if previous:
        holds[~np.isnan(previous.positions[:, 0])] = HELD
    if pinned is not None:
        holds[pinned] = PINNED
    iterations = stages.iterations_for(schedule.refining_iterations(stages.network.size, max(changed, new)))
    # No descent ever quite converges, so nodes would go on moving although their links give no cause.
    reach = start.radii.max() * (tuning.IDLE_MOVE + tuning.MOVE_FOR_CHANGE * changed) / max(iterations, 1)
    rounds = [
        tuple(step._replace(max_held_step=float(reach)) for step in steps)
        for steps in stages.method.refining(iterations)
    ]
    positions = stages.descend("refinement", modules, start, rounds, homes, holds).astype(float)
    with stages.progress.stage("pack"):
        positions = unit * separate(
            pack(positions, stages.components, radius_scale, settled),
            stages.method.spacing * radius_scale,
            pinned,
        )
    return positions if pins is None else np.where(np.isnan(pins), positions, pins)
