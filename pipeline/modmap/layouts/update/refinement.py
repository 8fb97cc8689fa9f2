"""A descent that polishes a map in place: each component keeps its centre and its size."""

import numpy as np

from modmap.engine import schedule
from modmap.graph.hierarchy import Hierarchy
from modmap.init import warm_start
from modmap.layouts.stages import Packed, Stages
from modmap.layouts.update.entering import Entry, enter
from modmap.postprocess.overlap import separate
from modmap.postprocess.packing import pack
from modmap.settings import tuning
from modmap_tasks.engine.optimiser import FREE, HELD, PINNED


def meet_pins(stages: Stages, name: str, modules: Hierarchy, fresh: Packed, pins: np.ndarray) -> Packed:
    """Turn a fresh map towards its pins, and let it settle around them."""
    entry = enter(stages, modules, warm_start.procrustes(fresh.positions, pins), None, fresh.radius_scale)
    return refine(stages, name, modules, entry._replace(changed=0.1))


def refine(stages: Stages, name: str, modules: Hierarchy, entry: Entry) -> Packed:
    """The more of the network has changed, the longer the descent, and the further a held node may go."""
    components, pins = stages.components, stages.inputs.pins
    pinned = None if pins is None else ~np.isnan(pins[:, 0])
    settled = np.bincount(components, np.isnan(entry.positions[:, 0])) == 0
    mobility = np.full(len(components), FREE, np.uint8)
    if entry.held is not None:
        mobility[entry.held] = HELD
    if pinned is not None:
        mobility[pinned] = PINNED
    if stages.inputs.previous:
        # A piece that has broken off would lie amid the map, and so moves to the other small components.
        is_small = stages.sizes < tuning.SMALL_COMPONENT * stages.sizes[0]
        settled &= ~is_small | (np.bincount(components, mobility != FREE) > stages.sizes / 2)
        settled |= np.bincount(components, mobility == PINNED) > 0
    start, target_centres = warm_start.hold_in_place(
        entry.filled(stages, modules), components, stages.method.problem.mass
    )
    iterations = stages.iterations_for(schedule.refining_iterations(len(components), entry.changed))
    # No descent ever quite converges, so nodes would go on moving although their links give no cause.
    reach = min(tuning.IDLE_MOVE + tuning.MOVE_FOR_CHANGE * entry.changed, tuning.FARTHEST_HELD_MOVE)
    longest = float(start.radii.max() * reach / max(iterations, 1))
    rounds = [
        tuple(step._replace(max_held_step=longest) for step in steps)
        for steps in stages.method.refining(iterations)
    ]
    positions = stages.descend(name, modules, start, rounds, target_centres, mobility).astype(float)
    with stages.progress.stage("pack"):
        packed = pack(positions, components, entry.radius_scale, settled if settled.any() else None)
        positions = entry.unit * separate(packed, stages.method.spacing * entry.radius_scale, pinned)
    return Packed(
        positions if pins is None else np.where(np.isnan(pins), positions, pins), entry.radius_scale
    )
