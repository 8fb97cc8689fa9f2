"""Each force model's forces and loss, against plain NumPy readings of their definitions."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.special import logsumexp

import modmap
import reference
from modmap import methods
from modmap.arrays.node_array import NodeArray
from modmap.engine.arrangement import singly
from modmap.execution.runner import ThreadRunner
from modmap.graph.components import components_of
from modmap.graph.network import LinkList, from_links
from modmap.init.warm_start import hold_in_place
from modmap.settings import Settings, tuning
from modmap_tasks.engine.state import Step
from modmap_tasks.methods.nerv import Retrieval
from modmap_tasks.methods.retrieval import ROOTS, SHARPNESS, WIDEST
from modmap_tasks.simd import lanes


@pytest.fixture
def prepared():
    """Makes a method that is ready to descend, on a connected network with weights."""
    with ThreadRunner(1) as runner:

        def make(name, size):
            table = modmap.generate(nodes=size, modules=size // 20, degree=8, mixing=0.2)[0]
            ends = [table[end].to_numpy() for end in ("source", "target")]
            weights = np.random.default_rng(0).uniform(0.5, 3, len(table))
            network = from_links(runner, size, LinkList(*ends, weights))
            assert len(components_of(network).sizes) == 1
            five = NodeArray.of(runner, np.arange(6) * size // 5)
            arranged = singly(network, np.array([size]))._replace(
                group_offsets=five,
                group_modules=NodeArray.of(runner, np.arange(5)),
                component_offsets=np.array([0, 5]),
            )
            method = methods.method_named(name)(network, arranged, Settings(method=name))
            method.prepare(lambda _, compute: compute())
            return method

        yield make


def chunks_at(method, positions):
    start = hold_in_place(
        NodeArray.of(method.network.runner, positions, method.network.bounds), method.components
    )[0]
    return method.problem.cut(start, positions.shape[1], 1)


def field_at(method, positions, step):
    return reference.forces_on(chunks_at(method, positions), positions, step)[:, : positions.shape[1]].astype(
        float
    )


def loss_at(method, positions):
    return method.loss(chunks_at(method, positions), NodeArray.of(method.network.runner, positions))


def slopes(loss, positions, step=1e-5):
    found = np.empty(positions.shape)
    for index in np.ndindex(positions.shape):
        nudge = np.zeros(positions.shape)
        nudge[index] = step
        found[index] = (loss(positions + nudge) - loss(positions - nudge)) / (2 * step)
    return found


def error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def squares(points):
    return ((points[:, None] - points[None]) ** 2).sum(axis=2)


def dense(network):
    sources, targets, weights = network.gather()
    matrix = np.zeros((network.size, network.size))
    matrix[sources, targets] = matrix[targets, sources] = weights
    return matrix


def power_energy(method):
    """The energy at C = 1 and the best scale, with the core scaled along; and the nodes' masses."""
    weights, power, core = dense(method.problem.network), method.model.power, method.model.core
    mass = weights.sum(axis=1) if method.settings.method == "linlog" else np.ones(len(weights))
    pairs = np.triu(np.outer(mass, mass), 1)

    def energy(positions):
        lengths = np.sqrt(squares(positions) + core**2)
        tension = (weights * lengths**power).sum() / 2
        return pairs.sum() / power * np.log(tension / pairs.sum()) - (pairs * np.log(lengths)).sum()

    return energy, mass


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("name", ["fr", "linlog"])
def test_power_laws_descend_their_energy(prepared, name, dims):
    method = prepared(name, 40)
    positions = 10 * np.random.default_rng(1).normal(size=(40, dims))
    energy, mass = power_energy(method)
    forces = mass[:, None] * field_at(method, positions, Step(method.model, "exact"))
    wanted = -slopes(energy, positions)
    # The factor between them is C, which is the same for all nodes.
    assert error(forces / np.linalg.norm(forces), wanted / np.linalg.norm(wanted)) < 1e-4
    assert loss_at(method, positions) == pytest.approx(2 * energy(positions) / mass.sum(), rel=1e-4)


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("name", ["fr", "linlog"])
def test_the_tree_is_close_to_all_pairs(prepared, name, dims):
    method = prepared(name, 2000)
    positions = 60 * np.random.default_rng(1).normal(size=(2000, dims))
    resting = method.fresh(1, scattered=False)[0][0]
    exact, tree = (field_at(method, positions, resting._replace(gradient=g)) for g in ("exact", "tree"))
    assert 0 < error(tree, exact) < 0.05


@pytest.mark.parametrize("implied", [0, 1])
def test_modular_descends_the_loss_with_votes_and_implied_links(prepared, implied, monkeypatch):
    monkeypatch.setattr(tuning, "SMALLEST_INFERRED", (0, 1))
    monkeypatch.setattr(tuning, "IMPLIED_NODES", (100 * implied, 100 * implied + 1))
    method = prepared("modular", 40)
    weights = dense(method.network)
    degree = np.count_nonzero(weights, axis=1)
    votes = (degree + degree.mean()) ** tuning.VOTES_POWER
    pulls = reference.pulls(weights, votes / votes.mean(), implied * (degree > 1))

    def loss(positions):
        similarities = reference.similarities(positions)
        return (pulls * np.log1p(squares(positions))).sum() / 2 + 40 * np.log(similarities.sum())

    positions = 3 * np.random.default_rng(1).normal(size=(40, 2))
    field = field_at(method, positions, Step(replace(method.model, anchor_pull=0), "exact"))
    assert error(field, -slopes(loss, positions) / 2) < 1e-4


def test_gsne_descends_the_divergence_with_one_norm(prepared):
    method = prepared("gsne", 40)
    p = dense(method.problem.network) / 80
    assert p.sum() == pytest.approx(1)

    def divergence(positions):
        t = 1 / (1 + squares(positions)) - np.eye(40)
        return (p[p > 0] * np.log(p[p > 0] / (t / t.sum())[p > 0])).sum()

    positions = 3 * np.random.default_rng(1).normal(size=(40, 2))
    assert all(
        step.model.global_norm
        for steps in method.fresh(50, scattered=False) + method.refining(5)
        for step in steps
    )
    field = field_at(method, positions, Step(method.refining(1)[0][0].model, "exact"))
    assert error(field, -20 * slopes(divergence, positions)) < 1e-4
    assert loss_at(method, positions) == pytest.approx(divergence(positions), rel=1e-4)


def nerv_loss(profiles, weight, blur):
    sharpness = profiles[:, SHARPNESS, None].astype(float) ** (1 - blur) * WIDEST**blur
    others = ~np.eye(len(profiles), dtype=bool)

    def log_shares(points):
        logs = -sharpness * squares(points)[others].reshape(len(points), -1)
        return logs - logsumexp(logs, axis=1, keepdims=True)

    log_p = log_shares(profiles[:, ROOTS:].astype(float))

    def loss(positions):
        log_q = log_shares(positions)
        return ((weight * np.exp(log_p) - (1 - weight) * np.exp(log_q)) * (log_p - log_q)).sum()

    return loss


@pytest.mark.parametrize(("dims", "weight", "blur"), [(2, 0.1, 0), (3, 0.1, 0.5), (2, 1, 1), (2, 0, 0)])
def test_nerv_descends_its_loss(prepared, dims, weight, blur):
    method = prepared("lda-nerv", 40)
    positions = 0.4 * np.random.default_rng(1).normal(size=(40, dims))
    field = field_at(method, positions, Step(Retrieval(weight, blur), "exact"))
    assert error(field, -slopes(nerv_loss(method.profiles, weight, blur), positions) / 2) < 1e-3
    wanted = nerv_loss(method.profiles, 0.1, 0)(positions) / 40
    assert loss_at(method, positions) == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize(("weight", "bound"), [(0, 0.01), (0.1, 0.3)])
def test_sparse_nerv_is_close_to_exact(prepared, weight, bound):
    method = prepared("lda-nerv", 400)
    positions = np.random.default_rng(1).normal(size=(400, 2))
    exact, sparse = (field_at(method, positions, Step(Retrieval(weight), g)) for g in ("exact", "tree"))
    assert 0 < error(sparse, exact) < bound


def test_decay_is_the_exponential():
    @numba.njit
    def decayed(rows):
        found = np.empty_like(rows)
        for row in range(len(rows)):
            values = lanes.decay(lanes.load_row(rows, row))
            for k in range(lanes.WIDTH):
                found[row, k] = lanes.lane(values, k)
        return found

    rows = np.linspace(-100, 100, 1600, dtype=np.float32).reshape(-1, lanes.WIDTH)
    np.testing.assert_allclose(decayed(rows), np.exp(-np.clip(rows, -60, 60).astype(float)), rtol=1e-5)
