"""The verdict of the hidden links: never a finding in noise, and never `none` where there are groups."""

import itertools
import json

import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import modmap
from modmap.arrays import blocks
from modmap.execution.runner import ThreadRunner
from modmap.graph.network import LinkList, from_links
from modmap.modules.chance import tail_bound
from modmap.modules.regions import Request
from modmap.settings import tuning
from modmap.trust.evidence import evidence_of
from modmap.trust.twin import make_twin
from modmap_tasks.graph.hiding import Lot, hide
from networks import lattice, nearest_pairs, planted_pairs, random_pairs, rewired, scale_free
from support import cli, lay_out, links_table, public_data
from teams import Workers


def verdict_on(pairs, seed, weights=None):
    """Without a layout, so that many seeds are cheap."""
    with ThreadRunner(1) as runner:
        links = LinkList(*pairs.T, np.ones(len(pairs)) if weights is None else weights)
        twin = make_twin(from_links(runner, pairs.max() + 1, links), None, Request(seed, effort=0.2))
    return evidence_of(twin, None)["verdict"]


NOISE = {
    "tiny": lambda seed: random_pairs(25, 5, seed),
    "sparse, in many components": lambda seed: random_pairs(600, 2, seed),
    "dense": lambda seed: random_pairs(120, 40, seed),
    "rewired hubs": lambda seed: rewired(scale_free(300, 3, seed), seed),
    "rewired groups": lambda seed: rewired(planted_pairs(nodes=300, modules=6, degree=20)[0], seed),
    "bipartite": lambda seed: np.unique(
        np.random.default_rng(seed).integers((0, 50), (50, 250), (900, 2)), axis=0
    ),
}


@pytest.mark.parametrize("kind", NOISE)
@pytest.mark.parametrize("route", ["in turns", "one twin"])
def test_noise_gets_no_verdict_in_many_seeds(kind, route, monkeypatch):
    if route == "one twin":
        monkeypatch.setattr(tuning, "HIDDEN_LINKS", (0, 20_000))
        monkeypatch.setattr(tuning, "FEWEST_HIDDEN", 1)
        monkeypatch.setattr(tuning, "HIDDEN_SHARE", 0.2)
    assert [seed for seed in range(12) if verdict_on(NOISE[kind](seed), seed) != "none"] == []


def test_heavy_weights_are_no_evidence_and_weights_alone_can_be():
    pairs = np.column_stack(np.triu_indices(60, 1))
    for seed in range(8):
        rng = np.random.default_rng(seed)
        sizes = rng.pareto(1.5, 60) + 1
        noise = sizes[pairs[:, 0]] * sizes[pairs[:, 1]] * rng.lognormal(size=len(pairs))
        assert verdict_on(pairs, seed, noise) == "none"
    assert verdict_on(pairs, 0, np.where(pairs[:, 0] % 4 == pairs[:, 1] % 4, 8.0, 1)) == "clear"


def test_a_random_network_is_warned_of_unnamed_and_can_be_refused(tmp_path):
    pq.write_table(links_table(random_pairs(1500, 8)), tmp_path / "links.parquet")
    command = "layout", tmp_path / "links.parquet", "--iterations", 2, "-o"
    outcome = cli(*command, tmp_path / "out")
    result = modmap.load(tmp_path / "out")
    evidence = result.run["evidence"]
    assert (outcome.status, evidence["verdict"]) == (0, "none")
    assert evidence["inside"] == pytest.approx(evidence["by_chance"], abs=0.03)
    assert evidence["summary"] in outcome.stderr
    assert evidence["summary"] in result.run["warnings"][0]
    assert result.modules["label"].null_count == len(result.modules)
    assert result.nodes["confidence"].to_numpy().max() < 0.8

    refused = cli(*command, tmp_path / "checked", "--min-evidence", "weak")
    assert refused.status == 3
    assert "is none, and --min-evidence is weak" in refused.stderr
    assert not (tmp_path / "checked" / "run.json").exists()


def test_groups_are_clear_pass_the_check_and_are_scored(tmp_path):
    pairs = planted_pairs(nodes=1000, modules=10, mixing=0.2)[0]
    result = lay_out(pairs, iterations=2, min_evidence="clear", out=tmp_path / "out")
    assert result.run["warnings"] == []
    assert [(check["name"], check["passed"]) for check in result.run["checks"]] == [("min_evidence", True)]
    scores = json.loads(cli("score", tmp_path / "out", "--json").stdout)
    assert scores["verdict"] == "clear"
    assert (scores["hidden_inside"], scores["hidden_by_chance"]) == pytest.approx((0.8, 0.1), abs=0.05)
    assert "hidden_inside" in cli("score", tmp_path / "out").stdout


@pytest.mark.parametrize("dims", [0, 2, 4, 8])
def test_a_mesh_and_a_cloud_are_far_above_chance_and_still_weak(dims):
    pairs = nearest_pairs(np.random.default_rng(0).normal(size=(3000, dims))) if dims else lattice(40, 40)
    evidence = lay_out(pairs, iterations=0).run["evidence"]
    assert evidence["inside"] > 4 * evidence["by_chance"]
    assert evidence["verdict"] == "weak"
    if not dims:
        with pytest.raises(modmap.CheckError, match="is weak, and `min_evidence` is clear"):
            lay_out(pairs, iterations=0, min_evidence="clear")


def test_a_tree_cannot_be_tested_and_says_so():
    evidence = lay_out(scale_free(500, 1), iterations=0).run["evidence"]
    assert (evidence["verdict"], evidence["hidden_links"], evidence["inside"]) == ("weak", 0, None)


def test_the_verdict_is_on_the_network_whoever_finds_the_modules():
    modules = pa.table({"node": np.arange(300), "module": np.arange(300) % 5})
    for finder in ("leiden", modules):
        result = lay_out(random_pairs(300, 8), modules=finder, iterations=0)
        assert result.run["evidence"]["verdict"] == "none"
        assert result.nodes["confidence"].null_count == len(result.nodes)
        assert result.modules["stability"].null_count == len(result.modules)
        # The user's own modules are no finding of ours, so they keep their names.
        named = len(result.modules) - result.modules["label"].null_count
        assert named == (5 if finder is modules else 0)


def test_the_karate_club_is_small_and_still_has_groups():
    pairs = np.array(igraph.Graph.Famous("Zachary").get_edgelist())
    assert "none" not in [verdict_on(pairs, seed) for seed in range(8)]


@pytest.mark.parametrize("name", ["football", "cora"])
def test_real_groups_are_clear_until_they_are_rewired(name):
    pairs = np.column_stack(pq.read_table(public_data(f"graphs/{name}.parquet")).columns)
    verdicts = [lay_out(some, iterations=0).run["evidence"]["verdict"] for some in (pairs, rewired(pairs))]
    assert verdicts == ["clear", "none"]


@given(seed=st.integers(0, 10**6))
def test_the_bound_is_above_the_exact_chance_and_not_far(seed):
    rng = np.random.default_rng(seed)
    weights, chances = rng.uniform(0.3, 1, 10), rng.uniform(0.05, 0.5, 10)
    outcomes = np.array(list(itertools.product([0, 1], repeat=10)))
    total = outcomes[rng.integers(len(outcomes))] @ weights
    exact = np.where(outcomes, chances, 1 - chances).prod(axis=1)[outcomes @ weights >= total - 1e-9].sum()
    assert 0.999 * exact <= tail_bound(weights, chances, total) <= 20 * exact


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), workers=st.integers(2, 4))
def test_hiding_splits_no_component_and_is_the_same_on_any_workers(seed, workers):
    pairs, outcomes = random_pairs(200, 3, seed), []
    for count in (1, workers):
        with Workers(count) as runner, pytest.MonkeyPatch.context() as patch:
            patch.setattr(blocks, "_SMALLEST_BLOCK", 50)
            network = from_links(runner, 200, LinkList(*pairs.T, np.ones(len(pairs))))
            marks, hidden = zip(*network.each_member(hide, Lot(seed, 0, 0.3, 1.0), runner.store), strict=True)
            outcomes.append((np.column_stack(network.with_marked(marks).gather()[:2]), np.vstack(hidden)))
    (seen, hidden), other = outcomes
    np.testing.assert_equal(other, (seen, hidden))
    assert 0.1 < len(hidden) / len(pairs) < 0.45
    assert sorted(np.vstack([seen, hidden[:, :2]]).tolist()) == pairs.tolist()
    before, after = (coo_array((np.ones(len(some)), tuple(some.T)), (200, 200)) for some in (pairs, seen))
    assert connected_components(before, directed=False)[0] == connected_components(after, directed=False)[0]
