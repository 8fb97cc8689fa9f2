"""An arrangement that comes again."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr

import reference
from modmap.graph.local import as_block
from modmap.init import top_down
from modmap_tasks.init.diffusion import diffused
from support import twin_map


@given(seed=st.integers(0, 10**6), size=st.integers(3, 40))
def test_diffusion_solves_the_equations_of_pagerank(seed, size):
    rng = np.random.default_rng(seed)
    weights, links = reference.random_weights(size, rng)
    starts = rng.random((size, 3), np.float32)
    step = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    wanted = np.linalg.solve(np.eye(size) - 0.8 * step, 0.2 * starts)
    np.testing.assert_allclose(diffused(as_block(size, links), starts, 0.2, 60), wanted, atol=1e-4)


def test_twins_agree_on_their_distances_far_better_than_from_random_starts(monkeypatch):
    """Forty groups are linked by how near they lie in five dimensions, of which two are the widest."""
    rng, sources = np.random.default_rng(0), np.repeat(np.arange(2400), 5)
    places = rng.normal(size=(40, 5)) * [1.5, 1.3, 1, 1, 1]
    nearness = -np.linalg.norm(places[:, None] - places, axis=2) - 1e9 * np.eye(40)
    others = (nearness[sources % 40] + rng.gumbel(size=(len(sources), 40))).argmax(axis=1)
    groups = np.where(rng.random(len(sources)) < 0.25, others, sources % 40)
    pairs = np.column_stack([sources, rng.integers(60, size=len(sources)) * 40 + groups])

    def agreement():
        maps = [twin_map(pairs, seed, iterations=40)[1][:400] for seed in range(4)]
        distances = [pdist(np.column_stack([nodes["x"], nodes["y"]])) for nodes in maps]
        return spearmanr(distances, axis=1)[0][np.triu_indices(4, 1)].mean()

    sketched = agreement()
    monkeypatch.setattr(top_down, "sketch", lambda *_: None)
    assert sketched > max(0.85, agreement() + 0.1)
