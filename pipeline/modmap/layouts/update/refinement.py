"""A descent that polishes a map in place: each component keeps its centre and its size."""

import numpy as np

from modmap.engine import schedule
from modmap.init import warm_start
from modmap.layouts import stages
from modmap.layouts.records import Packed, Run, Subject
from modmap.layouts.update.entering import Entry, enter
from modmap.postprocess.overlap import separate
from modmap.postprocess.packing import pack
from modmap.settings import tuning
from modmap_tasks.engine.optimiser import FREE, HELD, PINNED


def meet_pins(run: Run, name: str, fresh: Packed) -> Packed:
    """Turn a fresh map towards its pins if it has any, and let it settle around them."""
    subject = fresh.subject
    if subject.pins is None:
        return fresh
    entry = enter(
        run, subject, warm_start.procrustes(fresh.positions, subject.pins), None, fresh.radius_scale
    )
    return refine(run, subject, name, entry._replace(changed=0.1)).after(fresh.iterations)


def refine(run: Run, subject: Subject, name: str, entry: Entry) -> Packed:
    """The more of the network has changed, the longer the descent, and the further a held node may go."""
    components, pins, method = subject.components, subject.pins, subject.method
    pinned, sizes = None if pins is None else ~warm_start.is_missing(pins), components.sizes
    settled = components.totals(warm_start.is_missing(entry.positions)) == 0
    mobility = entry.known.full(FREE, np.uint8)
    for marked, kind in ((entry.held, HELD), (pinned, PINNED)):
        mobility = mobility if marked is None else marked.where(np.uint8(kind), mobility)
    if subject.is_update:
        # A piece that has broken off would lie amid the map, and so moves to the other small components.
        is_small = sizes < tuning.SMALL_COMPONENT * sizes[0]
        settled &= ~is_small | (components.totals(mobility != FREE) > sizes / 2)
        settled |= components.totals(mobility == PINNED) > 0
    start, target_centres = warm_start.hold_in_place(
        entry.filled(run, subject), components, method.problem.mass
    )
    iterations = stages.iterations_for(
        method, schedule.refining_iterations(subject.network.size, entry.changed)
    )
    # No descent ever quite converges, so nodes would go on moving although their links give no cause.
    reach = min(tuning.IDLE_MOVE + tuning.MOVE_FOR_CHANGE * entry.changed, tuning.FARTHEST_HELD_MOVE)
    longest = float(start.radii.max() * reach / max(iterations, 1))
    rounds = [
        tuple(step._replace(max_held_step=longest) for step in steps) for steps in method.refining(iterations)
    ]
    descended = stages.descend(run, subject, name, start, rounds, target_centres, mobility)
    with run.progress.stage("pack"):
        packed = pack(
            descended.positions.astype(float),
            components,
            entry.radius_scale,
            settled if settled.any() else None,
        )
        positions = entry.unit * separate(packed, method.spacing * entry.radius_scale, pinned)
    positions = positions if pins is None else warm_start.is_missing(pins).where(positions, pins)
    return Packed(subject, positions, entry.radius_scale, descended, descended.iterations)
