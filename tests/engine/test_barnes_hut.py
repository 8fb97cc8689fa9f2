import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from modmap_tasks.engine import barnes_hut, repulsion
from modmap_tasks.engine.cells import MASS, NEXT, REACH, START, STOP
from modmap_tasks.simd.lanes import WIDTH


@given(
    seed=st.integers(0, 10**6),
    sizes=st.lists(st.integers(1, 150), min_size=1, max_size=4),
    decimals=st.integers(0, 4),
)
def test_cells_sum_and_enclose_their_points_even_after_these_moved(seed, sizes, decimals):
    rng = np.random.default_rng(seed)
    offsets = np.cumsum([0, *sizes])
    # Heavy tails, and with few decimals many points in one spot.
    points = rng.standard_cauchy((offsets[-1], 4)).round(decimals).astype(np.float32)
    topology = barnes_hut.build(points, offsets, 4)
    points[:, :3] += rng.normal(size=(len(points), 3)).astype(np.float32)
    mass = rng.uniform(1, 3, len(points)).astype(np.float32)
    moments = barnes_hut.with_moments(topology, points, mass, 1.0).moments

    for run, root in enumerate(topology.roots[:-1]):
        assert sorted(topology.order[topology.cells[root, START] : topology.cells[root, STOP]]) == list(
            range(*offsets[run : run + 2])
        )
        assert topology.cells[root, NEXT] == topology.roots[run + 1]
    for cell, summed in zip(topology.cells, moments, strict=True):
        members = topology.order[cell[START] : cell[STOP]]
        np.testing.assert_allclose(summed[MASS], mass[members].sum(), rtol=1e-4)
        np.testing.assert_allclose(
            summed[:3], np.average(points[members, :3], 0, mass[members]), rtol=1e-3, atol=1e-3
        )
        assert ((points[members, :3] - summed[:3]) ** 2).sum(axis=1).max() <= summed[REACH] * 1.001 + 1e-6


def test_repulsion_is_vectorised_and_releases_the_gil():
    points, offsets = np.ones((2, 4), np.float32), np.array([0, 2])
    topology = barnes_hut.build(points, offsets, 4)
    walk = barnes_hut.Walk(topology.order, topology.order, offsets, 0)
    barnes_hut.add_repulsion(
        barnes_hut.with_moments(topology, points, points[0, :2], 1.0),
        walk,
        points,
        points.copy(),
        dims=2,
        global_norm=False,
    )
    # Cached code cannot be inspected.
    fresh = numba.njit(repulsion.repel.signatures[0], error_model="numpy")(repulsion.repel.py_func)
    assert f"fdiv <{WIDTH} x float>" in fresh.inspect_llvm(fresh.signatures[0])
    assembly = fresh.inspect_asm(fresh.signatures[0])
    assert "divps" in assembly or ".4s" in assembly
    assert repulsion.repel.targetoptions["nogil"]
