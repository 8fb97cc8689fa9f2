"""Spatial trees over runs of points: the sources of every kind of repulsion."""

from typing import NamedTuple

import numpy as np

from modmap_tasks.kernels import tree
from modmap_tasks.kernels.repulsion import repel

# A leaf this large holds a whole run, which makes the repulsion exact.
ONE_LEAF = 2**31 - 1


class Shape(NamedTuple):
    """One tree for each run. `order` lists the points as the leaves hold them."""

    order: np.ndarray
    cells: np.ndarray
    roots: np.ndarray


class Forest(NamedTuple):
    """A shape filled with the current positions, masses and charges."""

    shape: Shape
    sums: np.ndarray
    bodies: np.ndarray


class Walk(NamedTuple):
    """Who walks a forest: `rows[runs[r]:runs[r + 1]]` feel tree `trees[r]`, less body `ranks`."""

    rows: np.ndarray
    ranks: np.ndarray
    runs: np.ndarray
    trees: slice


def plant(points: np.ndarray, runs: np.ndarray, leaf_size: int) -> Shape:
    order = np.empty(len(points), np.int32)
    cells = np.empty((2 * len(points), 4), np.int32)
    roots = np.empty(len(runs), np.int64)
    count = tree.plant(points, runs, leaf_size, order, cells, roots)
    return Shape(order, cells[:count].copy(), roots)


def weigh(shape: Shape, points: np.ndarray, mass: np.ndarray, theta: float) -> Forest:
    """Fill `shape`. A cell will be opened by nodes nearer than its radius divided by `theta`."""
    forest = Forest(
        shape, np.empty((len(shape.cells), 6), np.float32), np.empty((len(points), 5), np.float32)
    )
    tree.weigh(points, mass, shape.order, shape.cells, theta, forest.bodies, forest.sums)
    return forest


def push(
    forest: Forest,
    walk: Walk,
    points: np.ndarray,
    field: np.ndarray,
    *,
    dims: int,
    uniform: bool,
    core: float | None = None,
    logs: bool | None = None,
) -> int:
    """Add the forest's repulsion and Z to `field`, as `repel` does; return the number of pairs."""
    roots, cells = forest.shape.roots[walk.trees], forest.shape.cells
    return repel(
        points,
        walk.rows,
        walk.ranks,
        walk.runs,
        roots,
        cells,
        forest.sums,
        forest.bodies,
        True if dims == 3 else None,
        uniform,
        field,
        core,
        logs,
    )
