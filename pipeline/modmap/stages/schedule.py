"""Schedules: the settings of every iteration, and every "auto" of the descent.

Descent alone widens a map far too slowly, so the schedule sets each component's radius. It starts
small, where nodes can pass one another, and grows geometrically to its final size.
"""

from bisect import bisect
from collections.abc import Sequence

import numpy as np

from modmap.stages.plan import USUAL, Plan
from modmap_tasks.errors import InputError
from modmap_tasks.iteration import Step

# The iterations between two checkpoints. Trees are planted anew at the start of each round.
Round = tuple[Step, ...]

START_SCALE = 0.04
# In so small a map every link pulls like a spring, and scattered clusters gather.
GATHERING_SCALE = 0.005
PLACING_START_SCALE = 1 / 6
_ROUND = 20
# With its own Z, each leaf of a star seeks a scale of its own, and in time most end on top of the hub.
# That shows most in a network small enough for `exact`.
_OWN_NORM_STEPS, _OWN_NORM_STEPS_IF_SMALL = 6, 2
# A tree serves more steps as the map grows, since the nodes then overtake one another less.
_REPLANT_SCALES, _REPLANT_EVERY = (0.15, 0.4), (1, 2, 5)
# Up to here, a tree costs more than the pairs that it saves.
_EXACT_NODES = 500
# A tree over nodes is built whole at every site, at about 100 bytes a node. More workers do not make that
# smaller or faster, so `auto` does without it beyond this size.
_TREE_NODES = 2_000_000
_QUADRATIC_PAIRS = 4e10


def default_iterations(size: int) -> int:
    """Small networks get more: there they cost next to nothing."""
    return int(np.interp(np.log10(size), [3.5, 5], [300, 100]) // 10 * 10)


def refining_iterations(size: int, changed: float) -> int:
    """A few for a map that barely changed, and as many as from scratch if a quarter is new."""
    return int(default_iterations(size) * min(0.12 + 3.5 * changed, 1))


def refuse_if_quadratic(gradient: str, component_sizes: np.ndarray) -> None:
    if gradient == "exact" and (component_sizes.astype(float) ** 2).sum() > _QUADRATIC_PAIRS:
        raise InputError(
            f"--gradient exact takes components of up to {_QUADRATIC_PAIRS**0.5:,.0f} nodes, and the "
            f"largest here has {component_sizes.max():,}; use auto or tree"
        )


def fresh_schedule(
    gradient: str,
    iterations: int,
    largest_component: int,
    plan: Plan = USUAL,
    start_scale: float = START_SCALE,
) -> list[Round]:
    """Settle while small, grow, then polish at full size with each node's own Z."""
    own_steps = _OWN_NORM_STEPS if largest_component > _EXACT_NODES else _OWN_NORM_STEPS_IF_SMALL
    shared_until = 1 - min(0.2, (own_steps - 0.5) / max(iterations, 1))
    # A small network can afford more of the finer gradient.
    polish = max(plan.effort.polish, np.interp(np.log10(largest_component), [3.7, 4.7], [0.4, 0]))
    steps = []
    for share in (np.arange(iterations) + 1) / iterations:
        growth = float(np.clip((share - 0.15) / 0.6, 0, 1))
        steps.append(
            Step(
                choose_gradient(gradient, largest_component, polishing=share > 1 - polish),
                rate=0.3,
                momentum=0.75,
                scale=start_scale ** (1 - growth),
                # One Z for all presses equally everywhere, which evens out the density.
                uniform=bool(share <= shared_until),
                # A node that is flung far out feels too little pull to return.
                wall=2.0,
                nudge=0.003 if growth < 1 else 0.0,
                theta=plan.effort.theta,
                tether=plan.hold.tether,
                least_spring=plan.hold.least_spring,
            )
        )
    return in_rounds(steps)


def refining_schedule(gradient: str, iterations: int, largest_component: int, plan: Plan) -> list[Round]:
    """Polish a map that is already at full size, in steps too short to rearrange it."""
    step = Step(
        choose_gradient(gradient, largest_component, polishing=True),
        rate=0.3,
        momentum=0.6,
        longest=3.0,
        theta=plan.effort.theta,
        tether=plan.hold.tether,
        least_spring=plan.hold.least_spring,
    )
    return in_rounds([step] * iterations)


def placing_schedule(groups: int, plan: Plan) -> list[Round]:
    """Arrange groups of nodes, held to their graph distances and kept from flying off."""
    iterations = round(plan.effort.placing * np.interp(np.log10(groups), [3, 4], [150, 70]))
    step = Step(
        "tree",
        rate=0.2,
        momentum=0.8,
        longest=1.0,
        uniform=True,
        wall=1.4,
        landmark_pull=plan.hold.landmark_pull,
    )
    return in_rounds(
        [step._replace(scale=float(scale)) for scale in np.geomspace(PLACING_START_SCALE, 1, iterations)],
        iterations + 1,
    )


def choose_gradient(gradient: str, largest_component: int, *, polishing: bool) -> str:
    if gradient != "auto":
        return gradient
    if largest_component <= _EXACT_NODES:
        return "exact"
    return "tree" if polishing and largest_component <= _TREE_NODES else "layered"


def in_rounds(steps: Sequence[Step], length: int = _ROUND) -> list[Round]:
    rounds: list[Round] = []
    for start in range(0, len(steps), length):
        chosen = list(steps[start : start + length])
        for index, step in enumerate(chosen):
            every = _REPLANT_EVERY[bisect(_REPLANT_SCALES, step.scale)]
            stale = index % every == 0 or step.gradient != chosen[index - 1].gradient
            chosen[index] = step._replace(replant=stale)
        if not rounds:
            # Forces need the Z of the step before.
            chosen[:1] = [chosen[0]._replace(rate=0.0), chosen[0]._replace(replant=False)]
        rounds.append(tuple(chosen))
    return rounds
