"""Every method as a user runs it."""

import itertools

import igraph
import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.distance import pdist

import modmap
from modmap.methods import gsne, nerv
from modmap.output.checkpoints import Trail
from support import assert_finite_and_distinct, assert_refused, cli, lay_out, links_table, public_data

METHODS = ["gsne", "lda-nerv", "icm-nerv", "fr", "linlog"]
# The two NeRV methods differ only in their model.
LAWS = ["gsne", "lda-nerv", "fr", "linlog"]

ODD = {
    "weights near the limits of a float": links_table(
        [(i, i + 1) for i in range(13)], np.logspace(-320, 290, 13)
    ),
    "one link": links_table([(0, 1)]),
    "only a loop": links_table([(7, 7)]),
    "three nodes, one link": links_table([(1, 0), (2, 2)]),
    "ring": links_table([(0, 1), (1, 2), (2, 3), (3, 0)]),
    "K4": links_table(list(itertools.combinations(range(4), 2))),
    "scraps": links_table(np.random.default_rng(0).integers(20, size=(15, 2)).tolist()),
    "huge ids": links_table([(2**53 + 1, 2**53 + 2), (10**9, 2**53 + 1)]),
    "wild weights": links_table([(i, i + 1) for i in range(13)], [10.0**e for e in range(-30, 31, 5)]),
}


def star(leaves):
    return pa.table({"source": np.zeros(leaves, int), "target": np.arange(1, leaves + 1)})


def grid(side):
    nodes = np.arange(side * side).reshape(side, side)
    ends = [(nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:])]
    return links_table([pair for a, b in ends for pair in zip(a.ravel(), b.ravel(), strict=True)])


@pytest.fixture(scope="module")
def mixed():
    """A component large enough for trees and levels, and a few small ones, with weights."""
    links = modmap.generate(nodes=1100, modules=20, degree=5)[0]
    pairs = [
        *zip(*links.to_pydict().values(), strict=True),
        (2000, 2001),
        (2001, 2002),
        (2003, 2004),
        (2005, 2005),
    ]
    return links_table(pairs, np.random.default_rng(0).uniform(1, 4, len(pairs)))


@pytest.fixture(scope="module")
def client():
    from distributed import Client

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, threads_per_worker=1, **options) as client:
        yield client


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ODD)
@pytest.mark.filterwarnings("error")
def test_odd_networks_get_finite_distinct_positions(method, name):
    for dims in (2, 3):
        result = lay_out(ODD[name], method=method, dims=dims, iterations=30)
        assert result.positions.shape[1] == dims
        assert_finite_and_distinct(result.positions)
        assert np.isfinite(result.run["loss"])


@pytest.mark.parametrize("method", METHODS)
def test_a_star_is_not_a_line(method):
    narrow, wide = np.linalg.eigvalsh(np.cov(lay_out(star(34), method=method).positions[1:].T))
    assert narrow > 0.2 * wide


@pytest.mark.parametrize("method", ["gsne", "fr", "linlog"])
def test_a_huge_star(method):
    assert_finite_and_distinct(lay_out(star(100_000), method=method, iterations=5).positions)


@pytest.mark.parametrize("method", LAWS)
def test_the_way_of_running_does_not_change_a_bit(method, mixed, client, tmp_path, monkeypatch):
    monkeypatch.setattr(nerv, "_SAMPLE", 200)
    job = {"method": method, "iterations": 24, "topics": 8 if "nerv" in method else None}
    wanted = lay_out(mixed, threads=1, **job)
    assert_finite_and_distinct(wanted.positions)
    # The small components leave the large one most of the picture.
    assert np.ptp(wanted.positions[:1100], axis=0).max() > 0.4 * np.ptp(wanted.positions, axis=0).max()

    def stop(*arguments):
        mark(*arguments)
        raise KeyboardInterrupt

    mark = Trail.mark
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Trail, "mark", stop)
        lay_out(mixed, out=tmp_path / "out", chunks=2, **job)
    for other in (
        lay_out(mixed, out=tmp_path / "out", resume=True, chunks=3, **job),
        lay_out(mixed.take(np.random.default_rng(0).permutation(len(mixed))), threads=3, chunks=5, **job),
        lay_out(mixed, client=client, **job),
    ):
        assert other.nodes.equals(wanted.nodes)
        assert (other.run["loss"], other.run["method"]) == (wanted.run["loss"], wanted.run["method"])


@pytest.mark.parametrize("method", ["gsne", "lda-nerv", "icm-nerv", "linlog"])
def test_clusters_are_found_in_the_links_or_in_the_weights_alone(method):
    links, planted = modmap.generate(nodes=300, modules=6, degree=12, mixing=0.15)
    assert lay_out(links, method=method, nodes=planted).score(label=label(planted))["label_accuracy"] > 0.95
    pairs = np.argwhere(np.triu(np.random.default_rng(0).random((300, 300)) < 0.2, 1))
    classes = planted[1].to_numpy()
    weighted = links_table(pairs.tolist(), np.where(classes[pairs[:, 0]] == classes[pairs[:, 1]], 30.0, 1.0))
    assert lay_out(weighted, method=method, nodes=planted).score(label=label(planted))["label_accuracy"] > 0.9


def test_gsne_gathers_noisy_clusters():
    links, planted = modmap.generate(nodes=1000, modules=10, degree=20, mixing=0.5, seed=1)
    assert lay_out(links, method="gsne", nodes=planted).score(label=label(planted))["label_accuracy"] > 0.9


def label(planted):
    return planted.column_names[1] + "_input" * (planted.column_names[1] == "module")


def two_sides():
    rng = np.random.default_rng(0)
    pairs = np.column_stack([rng.integers(60, size=500), rng.integers(60, 120, size=500)])
    return pairs, pa.table({"node": np.arange(120), "label": np.arange(120) // 60})


@pytest.mark.parametrize("name", ["generated", "adjnoun"])
def test_only_lda_separates_the_sides_of_a_bipartite_network(name):
    files = (public_data(f"graphs/{name}{part}.parquet") for part in ("", ".labels"))
    graph, nodes = two_sides() if name == "generated" else files
    accuracy = {
        method: lay_out(graph, method=method, nodes=nodes).score(label="label")["label_accuracy"]
        for method in ("lda-nerv", "icm-nerv", "fr", "linlog")
    }
    assert accuracy.pop("lda-nerv") >= 0.8
    assert max(accuracy.values()) < 0.6


def test_nerv_writes_components_and_entropies():
    cliques = [pair for first in (0, 10) for pair in itertools.combinations(range(first, first + 10), 2)]
    result = lay_out(
        links_table(cliques + [(20, n) for n in (0, 1, 2, 10, 11, 12)]), method="lda-nerv", topics=2
    )
    component, entropy = (result.nodes[name].to_numpy() for name in ("component", "entropy"))
    assert set(component[:10]) == {component[0]} and set(component[10:20]) == {1 - component[0]}  # noqa: PT018
    assert entropy[20] == pytest.approx(np.log(2), abs=0.02)
    assert entropy[:20].max() < 0.5
    assert result.run["method"] == {"topics": 2, "perplexity": 20, "recall_weight": 0.1}


@pytest.mark.parametrize("dims", [2, 3])
def test_fr_unfolds_a_mesh_without_drifting(dims):
    result = lay_out(grid(45), method="fr", dims=dims)
    assert result.score()["stress"] < 0.03
    assert np.abs(result.positions.mean(axis=0)).max() < 1e-3 * result.positions.std()


def test_fr_by_tree_ends_where_exact_does():
    exact, tree = (lay_out(grid(25), method="fr", gradient=g).positions for g in ("exact", "tree"))
    assert np.abs(pdist(tree) - pdist(exact)).mean() < 0.02 * pdist(exact).mean()


@pytest.mark.parametrize("method", ["gsne", "fr", "linlog"])
def test_previous_and_pins(method):
    links = modmap.generate(nodes=300, modules=6)[0]
    before = lay_out(links, method=method)
    grown = pa.concat_tables([links, links_table([(0, 300), (1, 300)]).cast(links.schema)])
    after = lay_out(grown, method=method, previous=before)
    assert (
        np.linalg.norm(after.positions[:300] - before.positions, axis=1).mean() < 0.1 * before.positions.std()
    )
    pins = pa.table({"node": [0, 299], "x": [-5.0, 5.0], "y": [1.0, 1.0], "pinned": [True, True]})
    pinned = lay_out(links, method=method, nodes=pins)
    rows = [pinned.nodes["node"].to_pylist().index(node) for node in (0, 299)]
    assert pinned.positions[rows].tolist() == [[-5, 1], [5, 1]]
    assert pinned.score()["closeness"] > 0.6


@pytest.mark.parametrize("method", ["modular", "gsne", "fr", "linlog"])
@pytest.mark.parametrize("init", ["random", "3d"])
def test_other_starts_find_the_modules(method, init):
    links = modmap.generate(nodes=200, modules=5)[0]
    result = lay_out(links, method=method, init=init)
    assert result.score()["closeness"] > 0.6
    assert not np.array_equal(result.positions, lay_out(links, method=method).positions)


@pytest.mark.parametrize("method", ["modular", *LAWS])
def test_the_best_try_is_fine_tuned(method, tmp_path):
    links = modmap.generate(nodes=200, modules=8, mixing=0.3)[0]
    result = lay_out(links, method=method, tries=3, iterations=40, out=tmp_path / "out")
    losses = result.run["method"]["losses_of_tries"]
    assert len(set(losses)) == 3
    assert losses[0] == pytest.approx(lay_out(links, method=method, iterations=40).run["loss"], rel=1e-3)
    # NeRV has converged by then, and the removal of overlaps decides the fourth digit.
    assert result.run["loss"] < min(losses) * (1.001 if "nerv" in method else 1)


@pytest.mark.parametrize("finder", ["louvain", "greedy"])
def test_modules_by_modularity(finder):
    links, planted = modmap.generate(nodes=300, modules=6)
    result = lay_out(links, modules=finder, iterations=0)
    found = result.nodes["module"].to_numpy()
    graph = igraph.Graph(edges=np.column_stack([links["source"], links["target"]]))
    assert result.run["modularity"] == pytest.approx(graph.modularity(found))
    assert result.run["modularity"] > graph.modularity(planted[1].to_numpy()) - 0.02
    assert lay_out(links, modules=finder, iterations=0).nodes.equals(result.nodes)
    for odd in ODD.values():
        assert_finite_and_distinct(lay_out(odd, modules=finder, iterations=0).positions)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--perplexity 5", ["--perplexity", "modular", "gsne"]),
        ("--method gsne --topics 5", ["--topics", "lda-nerv"]),
        ("--method fr --recall-weight 0", ["--recall-weight"]),
        ("--method linlog --gradient layered", ["--gradient layered", "tree"]),
        ("--method icm-nerv --init random", ["--init"]),
        ("--init 3d --dims 3", ["--dims 2"]),
        ("--method lda-nerv --recall-weight 2", ["at most 1"]),
        ("--method lda-nerv", ["up to 100 nodes", "120"]),
        ("--modules greedy", ["up to 100 nodes", "louvain"]),
        ("--method gsne", ["100 nodes", "120", "modular"]),
    ],
)
def test_refusals_leave_nothing_behind(flags, words, small_file, tmp_path, monkeypatch):
    monkeypatch.setattr(nerv, "MOST_NODES", 100)
    monkeypatch.setattr("modmap.modules.detect.GREEDY_NODES", 100)
    monkeypatch.setattr(gsne, "MOST_PAIRS", 3000)
    assert_refused(cli("layout", small_file, "-o", tmp_path / "out", *flags.split()), *words)
    assert not (tmp_path / "out").exists()


def test_nerv_refuses_known_positions(small_file):
    with pytest.raises(modmap.InputError, match="`previous` does not apply"):
        lay_out(small_file, method="lda-nerv", previous=lay_out(small_file, iterations=0))
    pins = pa.table({"node": [0], "x": [0.0], "y": [0.0], "pinned": [True]})
    with pytest.raises(modmap.InputError, match="remove the pins"):
        lay_out(small_file, method="lda-nerv", nodes=pins)


def test_known_positions_leave_no_start_to_choose(small_file):
    with pytest.raises(modmap.InputError, match="`previous` gives the first positions"):
        lay_out(small_file, tries=2, previous=lay_out(small_file, iterations=0))
