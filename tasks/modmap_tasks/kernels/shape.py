"""Forces that hold the large-scale shape. Each adds half its downhill gradient to `field`."""

import numpy as np

from modmap_tasks.kernels.jit import kernel
from modmap_tasks.kernels.lanes import WIDTH, below, fma, lane, load_row, only, root, splat
from modmap_tasks.kernels.optimiser import SUM_MASS


@kernel
def keep_distances(
    points: np.ndarray,
    known: np.ndarray,
    landmarks: np.ndarray,
    lengths: np.ndarray,
    components: np.ndarray,
    radii: np.ndarray,
    strength: float,
    field: np.ndarray,
    stiffness: np.ndarray,
) -> None:
    """Descend the stress between each node and the landmarks of its component, a multiple of 16.

    `lengths` are the wanted distances in radii of the component; 0 marks an unused entry.
    Nodes beyond its rows have no landmarks.
    """
    count = lengths.shape[1]
    blocks = count // WIDTH
    xs, ys = np.empty(count, np.float32), np.empty(count, np.float32)
    zs = np.empty(count, np.float32)
    share, tiny, component = np.float32(strength / count), np.float32(1e-12), -1
    for row in range(len(lengths)):
        if components[row] != component:
            component = components[row]
            for k in range(count):
                other = landmarks[component, k]
                xs[k], ys[k], zs[k] = known[other, 0], known[other, 1], known[other, 2]
        fx = fy = fz = total = splat(0)
        for block in range(blocks):
            dx, dy = load_row(xs, block) - points[row, 0], load_row(ys, block) - points[row, 1]
            dz = load_row(zs, block) - points[row, 2]
            wanted = load_row(lengths, row * blocks + block) * radii[component]
            spring = only(~below(wanted, tiny), splat(1) / (wanted * wanted))
            pull = spring * (splat(1) - wanted / root(fma(dx, dx, fma(dy, dy, fma(dz, dz, tiny)))))
            fx, fy, fz, total = fma(pull, dx, fx), fma(pull, dy, fy), fma(pull, dz, fz), total + spring
        x = y = z = springs = np.float32(0)
        for k in range(WIDTH):
            x, y, z, springs = x + lane(fx, k), y + lane(fy, k), z + lane(fz, k), springs + lane(total, k)
        field[row, 0] += share * x
        field[row, 1] += share * y
        field[row, 2] += share * z
        stiffness[row] += share * springs


@kernel
def tether(
    sums: np.ndarray,
    anchors: np.ndarray,
    module_runs: np.ndarray,
    components: np.ndarray,
    frames: np.ndarray,
    radii: np.ndarray,
    strength: float,
    field: np.ndarray,
    stiffness: np.ndarray,
) -> None:
    """Pull each module's centroid towards its anchor, a row as `Outline` describes it.

    All its nodes feel the same force, so a module is moved but never squeezed.
    """
    for module in range(len(sums)):
        first, stop = module_runs[module], module_runs[module + 1]
        component = components[first]
        spring = strength * anchors[module, -1] / radii[component] ** 2
        for axis in range(anchors.shape[1] - 1):
            wanted = frames[component, axis] + anchors[module, axis] * radii[component]
            force = np.float32(spring * (wanted - sums[module, axis] / sums[module, SUM_MASS]))
            for row in range(first, stop):
                field[row, axis] += force
        for row in range(first, stop):
            stiffness[row] += np.float32(spring)
