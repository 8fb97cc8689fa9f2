"""Remedies for poor local minima: other starts, and several tries."""

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.engine.descent import descend
from modmap.graph.components import Components
from modmap.init.placing import Start
from modmap.methods.base import Method
from modmap.output.checkpoints import Arrays


def first_positions(method: Method, seed: int) -> Start:
    """The start that `--init` asks for."""
    kind, dims = method.settings.init, method.settings.dims
    if kind == "auto":
        return method.start(dims, seed)
    positions = method.network.numbers().noise(np.random.default_rng([seed, 8]), 3 if kind == "3d" else dims)
    if kind == "3d":
        in_3d = method.enter(positions, method.radii(3))
        reached = _lay_out(method, in_3d, 3, method.default_iterations(), scattered=True)
        positions = flatten(reached[0], method.components)
    return method.enter(positions, method.radii(dims))


def attempt(method: Method, number: int, iterations: int) -> Arrays:
    """One whole layout, with its loss. The first starts as a run without tries does."""
    seed = method.settings.seed
    if number:
        seed = int(np.random.default_rng([seed, 9, number]).integers(2**31))
    start = first_positions(method, seed)
    if number:
        # Losses compare only between maps of one size.
        start = start._replace(radii=method.radii(method.settings.dims))
    positions, loss = _lay_out(
        method, start, method.settings.dims, iterations, scattered=method.settings.init == "random"
    )
    return {"positions": positions, "radii": start.radii, "loss": np.array([loss])}


def flatten(positions: NodeArray, components: Components) -> NodeArray:
    """Each component of a 3D layout along its two principal axes."""
    offsets = positions - components.spread(components.centres_and_radii(positions)[0])
    axes = np.linalg.eigh(components.totals(offsets[:, :, None] * offsets[:, None, :]))[1]
    return (offsets[:, :, None] * components.spread(axes[:, :, :0:-1])).map(np.sum, 1)


def _lay_out(
    method: Method, start: Start, dims: int, iterations: int, *, scattered: bool
) -> tuple[NodeArray, float]:
    chunks = method.problem.cut(start, dims, method.chunk_count())
    rounds = method.fresh(iterations, scattered=scattered)
    positions = descend(chunks, start.positions, rounds)
    return positions, method.loss(chunks, positions, rounds[-1][-1].gradient if rounds else "layered")
