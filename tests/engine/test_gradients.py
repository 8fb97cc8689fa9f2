import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import modmap
import reference
from support import lay_out


@given(
    seed=st.integers(0, 10**6),
    size=st.integers(2, 40),
    dims=st.sampled_from([2, 3]),
    global_norm=st.booleans(),
)
def test_exact_matches_finite_differences(seed, size, dims, global_norm):
    rng = np.random.default_rng(seed)
    weights, links = reference.random_weights(size, rng)
    positions = rng.normal(0, 2, (size, dims))
    found, norms = reference.engine_gradient(
        links, positions, rng.integers(3, size=size), "exact", global_norm=global_norm
    )
    wanted = reference.finite_differences(
        lambda moved: reference.loss(weights, moved, global_norm=global_norm), positions
    )
    np.testing.assert_allclose(found, wanted, atol=2e-5)
    np.testing.assert_allclose(norms, reference.similarities(positions).sum(axis=1), rtol=1e-5)


@given(
    seed=st.integers(0, 10**6),
    size=st.integers(2, 70),
    count=st.integers(1, 40),
    dims=st.sampled_from([2, 3]),
)
# More nodes in a module, and more modules, than `layered` would put in one leaf.
@example(seed=0, size=260, count=2, dims=2)
@example(seed=0, size=200, count=150, dims=2)
def test_centroid_follows_equation_2_15(seed, size, count, dims):
    rng = np.random.default_rng(seed)
    weights, links = reference.random_weights(size, rng)
    modules = rng.integers(count, size=size)
    positions = rng.normal(0, 4, (count, dims))[modules] + rng.normal(size=(size, dims))
    found = reference.engine_gradient(links, positions, modules, "centroid")[0]
    np.testing.assert_allclose(found, reference.centroid_gradient(weights, positions, modules), atol=5e-5)


@pytest.fixture(scope="module", params=[2, 3], ids=["2d", "3d"])
def laid_out(request):
    """A finished map with modules small and large, where near repulsion matters most."""
    table, planted = modmap.generate(nodes=5000, modules=120, variation=1.0, degree=6)
    positions = lay_out(table, dims=request.param, iterations=60).positions
    return reference.links_of(table), positions, planted["module"].to_numpy()


def errors(laid_out, gradient, **options):
    """The median errors of a node's repulsion, and of its Z, relative to the exact ones."""
    links, positions, modules = laid_out
    exact, exact_norms = reference.engine_gradient(links, positions, modules, "exact")
    found, norms = reference.engine_gradient(links, positions, modules, gradient, **options)
    offsets = positions[links.sources] - positions[links.targets]
    degree = np.bincount(np.concatenate(links[:2]))
    pulls = (
        2
        * ((1 / degree[links.sources] + 1 / degree[links.targets]) / (1 + (offsets**2).sum(axis=1)))[:, None]
        * offsets
    )
    repulsion = exact.copy()
    np.subtract.at(repulsion, links.sources, pulls)
    np.add.at(repulsion, links.targets, pulls)
    force_errors = np.linalg.norm(found - exact, axis=1) / np.linalg.norm(repulsion, axis=1)
    return np.median(force_errors), np.median(np.abs(norms / exact_norms - 1))


@pytest.mark.parametrize(
    ("gradient", "force_bound", "norm_bound"), [("tree", 0.05, 0.03), ("layered", 0.10, 0.06)]
)
def test_approximations_stay_near_exact(laid_out, gradient, force_bound, norm_bound):
    force_error, norm_error = errors(laid_out, gradient)
    assert force_error < force_bound
    assert norm_error < norm_bound


def test_tree_converges_to_exact_as_it_opens_more_cells(laid_out):
    found = [errors(laid_out, "tree", theta=theta)[0] for theta in (0.9, 0.4, 0.01)]
    assert found == sorted(found, reverse=True)
    assert found[-1] < 1e-4
