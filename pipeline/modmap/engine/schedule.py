"""What all schedules share: their length, their rounds, and the gradient that "auto" stands for."""

from bisect import bisect
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from modmap.settings import tuning
from modmap_tasks.engine.state import Step
from modmap_tasks.errors import InputError

# The iterations between two checkpoints. Trees are rebuilt at the start of each round.
Round = tuple[Step, ...]

_QUADRATIC_PAIRS = 4e10


def default_iterations(size: int) -> int:
    return int(np.interp(np.log10(size), [3.5, 5], tuning.ITERATIONS) // 10 * 10)


def refining_iterations(size: int, changed: float) -> int:
    """A few for a map that barely changed, and as many as from scratch if nearly half is new."""
    return int(default_iterations(size) * min(0.1 + 2 * changed, 1))


def refuse_if_quadratic(gradient: str, component_sizes: np.ndarray) -> None:
    if gradient == "exact" and (component_sizes.astype(float) ** 2).sum() > _QUADRATIC_PAIRS:
        raise InputError(
            f"--gradient exact takes components of up to {_QUADRATIC_PAIRS**0.5:,.0f} nodes, and the "
            f"largest here has {component_sizes.max():,}; use auto or tree"
        )


def choose_gradient(gradient: str, largest_component: int, *, polishing: bool) -> str:
    if gradient != "auto":
        return gradient
    if largest_component <= tuning.EXACT_NODES:
        return "exact"
    return "tree" if polishing and largest_component <= tuning.TREE_NODES else "layered"


def in_rounds(steps: Sequence[Step], length: int = tuning.ROUND) -> list[Round]:
    rounds: list[Round] = []
    for start in range(0, len(steps), length):
        chosen = list(steps[start : start + length])
        for index, step in enumerate(chosen):
            every = tuning.REBUILD_EVERY[bisect(tuning.REBUILD_SCALES, step.scale)]
            stale = index % every == 0 or step.gradient != chosen[index - 1].gradient
            chosen[index] = step._replace(rebuild=stale)
        if not rounds:
            # Forces need the Z of the step before.
            chosen[:1] = [chosen[0]._replace(learning_rate=0.0), chosen[0]._replace(rebuild=False)]
        rounds.append(tuple(chosen))
    return rounds


def sharing_far_fields(steps: Round) -> Round:
    """The push of other modules changes slowly, so it serves several steps, as in multiple time stepping."""
    shared, age = list(steps), 0
    for index, (before, step) in enumerate(pairwise(steps), 1):
        age = (age + 1) % tuning.FAR_FIELD_STEPS if step.by_module and before.by_module else 0
        if age:
            shared[index - 1 : index + 1] = (
                shared[index - 1]._replace(lends=True),
                step._replace(borrows=True),
            )
    return tuple(shared)
