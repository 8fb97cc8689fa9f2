import importlib.util
import itertools
import json
import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import pdist, squareform
from scipy.special import entr, log_softmax

import reference
from modmap.metrics import _adjacency, link_rows, retrieval, score_positions
from modmap.metrics.closeness import connected_closeness
from support import assert_refused, cli, lay_out, links_table, public_data


def test_scores_agree_with_the_independent_scorer():
    edges, labels = (public_data(f"graphs/cora{suffix}.parquet") for suffix in ("", ".labels"))
    spec = importlib.util.spec_from_file_location("scorer", public_data("../tools/score.py"))
    scorer = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(scorer)
    result = lay_out(edges, nodes=labels, iterations=40)
    ours = result.score(label="label")
    for name, value in scorer.score(
        scorer.read_adjacency(edges), result.positions, result.nodes["label"].to_numpy()
    ).items():
        assert ours[name] == pytest.approx(value, abs=0.003)


def test_a_straight_path_is_perfect():
    steps = np.arange(50)
    scores = score_positions(np.column_stack([steps, 0 * steps]), steps[:-1], steps[1:], labels=steps // 25)
    assert (scores["np1"], scores["stress"], scores["visible"]) == pytest.approx((1, 0, 1))
    assert scores["label_accuracy"] > 0.95


def test_loss_and_smoothed_measures_match_their_dense_definitions():
    rng = np.random.default_rng(0)
    weights, links = reference.random_weights(90, rng)
    positions = rng.normal(size=(90, 2))
    scores = score_positions(positions, *links)
    assert scores["loss"] == pytest.approx(reference.loss(weights, positions))

    spaces = [pdist(np.sqrt(weights / weights.sum(axis=1, keepdims=True))), pdist(positions)]
    data, drawn = (
        squareform(space / space.mean())[~np.eye(90, dtype=bool)].reshape(90, 89) ** 2 for space in spaces
    )
    sharpness = [
        brentq(lambda b, row=row: entr(np.exp(log_softmax(-b * row))).sum() - np.log(20), 0.01, 1e4)
        for row in data
    ]
    log_p, log_q = (log_softmax(-np.array(sharpness)[:, None] * space, axis=1) for space in (data, drawn))
    assert scores["smoothed_recall"] == pytest.approx(
        (np.exp(log_p) * (log_p - log_q)).sum(axis=1).mean(), rel=1e-3
    )
    assert scores["smoothed_precision"] == pytest.approx(
        (np.exp(log_q) * (log_q - log_p)).sum(axis=1).mean(), rel=1e-3
    )


@pytest.mark.parametrize("seed", range(3))
def test_district_and_region_match_their_dense_definition(seed):
    rng = np.random.default_rng(seed)
    size = 3500
    positions = rng.random((size, 2))
    # 150 linked nodes, so that all are sampled: a component of 144, and one of 6 that is less than a region.
    near = squareform(pdist(positions[:150] + rng.normal(0, 0.03, (150, 2)))) < 0.17
    near[:144, 144:] = near[144:, :144] = False
    near[144:, 144:] = np.eye(6, k=1) + np.eye(6, k=-1)
    np.fill_diagonal(near, False)
    positions[:150] *= 0.02
    linked = np.flatnonzero(near.any(axis=1))
    walk = 0.9 * near / np.maximum(near.sum(axis=1), 1)[:, None]
    ranks = sum(np.linalg.matrix_power(walk, step) for step in range(1, 41))
    np.fill_diagonal(ranks, 0)
    scores = score_positions(positions, *np.nonzero(np.triu(near)))
    for name, count in (("district", 7), ("region", 70)):
        shares = []
        for node in linked:
            closest = np.argsort(-ranks[:, node])[: min(count, np.count_nonzero(ranks[:, node]))]
            nearest = np.argsort(np.hypot(*(positions - positions[node]).T))[1 : len(closest) + 1]
            shares.append(np.isin(closest, nearest).mean())
        assert 0.3 < scores[name] == pytest.approx(np.mean(shares), abs=0.003)


def test_sampled_scores_are_near_the_exact_ones(planted_map):
    arguments = planted_map.positions, *link_rows(planted_map)
    first, second = (score_positions(*arguments, seed=seed) for seed in (0, 1))
    assert first == score_positions(*arguments)
    assert first["loss"] == pytest.approx(planted_map.run["loss"], rel=0.02)
    for name in ("np1", "district", "region", "stress", "closeness", "smoothed_precision", "smoothed_recall"):
        assert first[name] == pytest.approx(second[name], rel=0.1)


def test_closeness_counts_each_pair_once():
    # Two linked pairs, far apart: 2 of the 6 pairs are close, and both are linked.
    found = connected_closeness(
        np.array([[0, 0], [1, 0], [9, 0], [10, 0.0]]), np.array([0, 2]), np.array([1, 3])
    )
    assert (
        found.closeness,
        found.delta_max,
        found.link_share,
        found.pair_share,
        found.link_chance,
    ) == pytest.approx((2 / 3, 1, 1, 1 / 3, 1))
    assert found.sentence().startswith("100% of the links are at most 1 long, against 33% of all pairs")


def test_closeness_declines_a_distance_for_random_positions(planted):
    links = reference.links_of(planted[0])
    found = connected_closeness(np.random.default_rng(0).random((22_000, 2)), links.sources, links.targets)
    assert found.closeness < 0.01
    assert found.delta_max is None


def test_closeness_takes_the_near_end_of_a_plateau():
    pairs = np.array(
        [(a + shift, b + shift) for shift in (0, 20) for a, b in itertools.combinations(range(20), 2)]
        + [(0, 20)]
    )
    positions = np.random.default_rng(0).random((40, 2))
    positions[20:] += 100
    # The bridge is the shortest of the long pairs, so the peak itself lies at the far end.
    positions[[0, 20]] = (1.05, 1.05), (99.95, 99.95)
    assert connected_closeness(positions, *pairs.T).delta_max < 1.5


@pytest.mark.parametrize(
    "pairs", [[(0, 0)], [(0, 1)], [(0, 1), (2, 3), (4, 4)], list(itertools.combinations(range(5), 2))]
)
@pytest.mark.filterwarnings("error")
def test_tiny_maps_give_numbers_or_none(pairs):
    assert json.dumps(lay_out(links_table(pairs), iterations=5).score(label="degree"), allow_nan=False)


def test_the_command_scores_results_and_foreign_coordinates_alike(small_file, tmp_path):
    result = lay_out(small_file, out=tmp_path / "out", iterations=20)
    rows = result.nodes.select(["node", "x", "y"]).to_pylist()[::-1]
    (tmp_path / "xy.csv").write_text(
        "Id,X,Y\n" + "".join("{node},{x!r},{y!r}\n".format(**row) for row in rows)
    )
    ours = json.loads(cli("score", tmp_path / "out", "--json").stdout)
    for name in ("verdict", "hidden_links", "hidden_inside", "hidden_by_chance", "stability"):
        del ours[name]
    assert json.loads(
        cli("score", tmp_path / "xy.csv", "--edges", small_file, "--json").stdout
    ) == pytest.approx(ours)
    assert ours["sentence"] in cli("score", tmp_path / "out").stdout


def test_faulty_coordinates_are_refused(tmp_path):
    edges, file = tmp_path / "links.parquet", tmp_path / "xy.parquet"
    pq.write_table(links_table([(0, 1)]), edges)
    pq.write_table(pa.table({"node": [0], "x": [0.0], "y": [0.0]}), file)
    assert_refused(cli("score", file, "--edges", edges), "no position for node 1")
    assert_refused(cli("score", file), "--edges")
    pq.write_table(pa.table({"node": [0, 1], "x": [0.0, np.nan], "y": [0.0, 1.0]}), file)
    assert_refused(cli("score", file, "--edges", edges), "row 2")


def test_positions_in_the_network_file_are_never_scored(small_file, tmp_path):
    lay_out(small_file, dims=3, iterations=5).export(tmp_path / "map.gexf")
    places = np.random.default_rng(0).integers(999, size=(120, 2))
    file = tmp_path / "xy.parquet"
    table = pa.table({"node": range(120), "X": places[:, 0], "Y": places[:, 1]})
    pq.write_table(table, file)
    expected = json.loads(cli("score", file, "--edges", small_file, "--json").stdout)
    found = json.loads(
        cli("score", file, "--edges", tmp_path / "map.gexf", "--label", "module", "--json").stdout
    )
    assert found.pop("label_accuracy") < 0.5
    assert found == expected
    pq.write_table(table[1:], file)
    assert_refused(cli("score", file, "--edges", tmp_path / "map.gexf"), "no position for node 0")


def test_a_large_map_is_scored_as_a_small_one_is(planted_map, monkeypatch):
    whole = planted_map.score()
    monkeypatch.setattr("modmap.metrics._LARGE", 0)
    assert planted_map.score() == whole


def _around_hubs(hubs, leaves):
    return np.repeat(np.arange(hubs), leaves), hubs + np.tile(np.arange(leaves), hubs)


@pytest.mark.parametrize(("hubs", "leaves"), [(1, 300), (5, 200), (60, 60)])
def test_blocks_of_any_size_give_the_same_scores(hubs, leaves, monkeypatch):
    rng = np.random.default_rng(0)
    arguments = (
        rng.normal(size=(hubs + leaves + 3, 2)),
        *_around_hubs(hubs, leaves),
        rng.random(hubs * leaves),
    )
    whole = score_positions(*arguments)
    monkeypatch.setattr("modmap.metrics.blocks._BLOCK_ENTRIES", 250)
    monkeypatch.setattr("modmap.metrics.retrieval._KEPT_ENTRIES", 2000)
    assert score_positions(*arguments) == pytest.approx(whole, abs=1e-9)


def test_the_pairs_around_a_hub_are_never_held_at_once(monkeypatch):
    leaves = 800
    positions = np.random.default_rng(0).normal(size=(leaves + 1, 2))
    links, queries = _adjacency(leaves + 1, *_around_hubs(1, leaves), np.ones(leaves)), np.arange(leaves + 1)
    monkeypatch.setattr("modmap.metrics.blocks._BLOCK_ENTRIES", 3000)
    monkeypatch.setattr("modmap.metrics.retrieval._KEPT_ENTRIES", 3000)
    # The kernel is loaded first, and does not count.
    retrieval.smoothed_by_links(links, positions, queries[:1])
    tracemalloc.start()
    try:
        retrieval.smoothed_by_links(links, positions, queries)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * leaves**2
