"""Remedies for poor local minima: other starts, and several tries."""

import numpy as np

from modmap.engine.descent import descend
from modmap.graph.arrays import means_by
from modmap.graph.hierarchy import Hierarchy
from modmap.init.placing import Start
from modmap.methods.base import Method
from modmap.output.checkpoints import Arrays


def first_positions(method: Method, modules: Hierarchy, seed: int) -> Start:
    """The start that `--init` asks for."""
    kind, dims = method.settings.init, method.settings.dims
    if kind == "auto":
        return method.start(modules, dims, seed)
    rng = np.random.default_rng([seed, 8])
    positions = rng.standard_normal((len(modules.finest), 3 if kind == "3d" else dims))
    if kind == "3d":
        in_3d = method.enter(positions, method.radii(modules, 3))
        reached = _lay_out(method, modules, in_3d, method.default_iterations(), scattered=True)
        positions = flatten(reached[0], method.components)
    return method.enter(positions, method.radii(modules, dims))


def attempt(method: Method, modules: Hierarchy, number: int, iterations: int) -> Arrays:
    """One whole layout, with its loss. The first starts as a run without tries does."""
    seed = method.settings.seed
    if number:
        seed = int(np.random.default_rng([seed, 9, number]).integers(2**31))
    start = first_positions(method, modules, seed)
    if number:
        # Losses compare only between maps of one size.
        start = start._replace(radii=method.radii(modules, method.settings.dims))
    positions, loss = _lay_out(method, modules, start, iterations, scattered=method.settings.init == "random")
    return {"positions": positions, "radii": start.radii, "loss": np.array([loss])}


def flatten(positions: np.ndarray, components: np.ndarray) -> np.ndarray:
    """Each component of a 3D layout along its two principal axes."""
    offsets = positions - means_by(components, positions)[components]
    products = np.einsum("ni,nj->nij", offsets, offsets).reshape(-1, 9)
    axes = np.linalg.eigh(means_by(components, products).reshape(-1, 3, 3))[1]
    return np.asarray(np.einsum("ni,nij->nj", offsets, axes[components, :, :0:-1]))


def _lay_out(
    method: Method, modules: Hierarchy, start: Start, iterations: int, *, scattered: bool
) -> tuple[np.ndarray, float]:
    chunks = method.problem.cut(modules.finest, start, method.chunk_count())
    rounds = method.fresh(iterations, scattered=scattered)
    positions = descend(chunks, start.positions, rounds)
    return positions, method.loss(chunks, positions, rounds[-1][-1].gradient if rounds else "layered")
