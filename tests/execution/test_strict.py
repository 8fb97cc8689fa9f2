"""The rule of the core: nothing that grows with the nodes or the finest modules is on the driver at once."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from modmap.arrays import blocks
from modmap.graph.backbone import Backbone
from modmap.io.guessing import node_id
from modmap.layouts import stages
from modmap.layouts.update import change, new_land
from modmap.metrics import truth
from modmap.settings import tuning
from networks import faint_groups
from services import Cluster
from strict import DriverHoldsTooMuch, strictly
from support import lay_out, links_table

NODES, IN_MODULE = 27_000, 3
# Fewer than there are finest modules.
MOST_ROWS = 6000


def write_network(folder, name, nodes, rewired=0):
    """Triangles with heavy links, tied by light ones to triangles nearby and to a few far away."""
    rng, first = np.random.default_rng(0), np.arange(0, nodes, IN_MODULE)
    inner = np.column_stack(
        [
            np.repeat(first, 3) + np.tile([0, 1, 2], len(first)),
            np.repeat(first, 3) + np.tile([1, 2, 0], len(first)),
        ]
    )
    near = np.column_stack([first, first // 90 * 90 + rng.integers(90, size=len(first))])
    far = np.column_stack([first + 1, first // 900 * 900 + rng.integers(1200, size=len(first))])
    far[:rewired, 1] += 4000
    pairs = np.vstack([inner, near, far, np.column_stack([first + 2, first + 3])]) % nodes
    weights = np.repeat([20.0, 1], [len(inner), len(pairs) - len(inner)])
    ids = np.random.default_rng(1).permutation(nodes)
    pq.write_table(
        pa.table({"source": ids[pairs[:, 0]], "target": ids[pairs[:, 1]], "weight": weights}),
        folder / f"{name}.parquet",
        row_group_size=5000,
    )
    table = pa.table(
        {
            "node": ids,
            "name": pa.array(ids).cast(pa.string()),
            "pinned": ids < 2,
            "x": ids * 1.0,
            "y": ids * 1.0,
        }
    )
    pq.write_table(table, folder / f"{name}-nodes.parquet", row_group_size=5000)
    return folder / f"{name}.parquet"


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """Lays out a file on a real cluster. Bounded samples are lowered, to show in a small network."""
    folder = tmp_path_factory.mktemp("strict")
    with Cluster(folder) as cluster, pytest.MonkeyPatch.context() as patch:
        cluster.fill(1, 1)
        for module, name, value in (
            (blocks, "_SMALLEST_BLOCK", 20_000),
            (tuning, "MOST_GROUPS", 60),
            (tuning, "CLOSENESS_SAMPLE", 500),
            (tuning, "HIDDEN_LINKS", (100, 500)),
            (tuning, "UNCHECKED_CHANGE", 0),
            (change, "_SAMPLE", 500),
            (new_land, "_SAMPLE", 500),
            (node_id, "_SAMPLE", 500),
            (truth, "_NODES", 200),
            (truth, "_LINKS", 1000),
            (truth, "_ORIGINS", 1),
        ):
            patch.setattr(module, name, value)
        with cluster.client() as client:

            def run(edges, out, **options):
                return lay_out(
                    edges, client=client, out=folder / out, iterations=2, overwrite=True, **options
                )

            yield run, folder, write_network(folder, "first", NODES)


CHECKS = {"min_nodes_kept": 0.5, "min_links_kept": 0.5, "max_move": 1, "max_score_fall": 1}


def test_a_fresh_run_and_an_update_leave_the_nodes_on_the_workers(job):
    run, folder, edges = job
    changed = write_network(folder, "changed", NODES, rewired=300)
    with strictly(MOST_ROWS):
        fresh = run(edges, "out", nodes=folder / "first-nodes.parquet")
        update = run(changed, "out", previous=folder / "out", **CHECKS)
    assert len(set(fresh.nodes["module"].to_numpy())) > MOST_ROWS
    assert len(update.run["checks"]) == 4
    # The update was judged beside a fresh map.
    assert "check" in update.run["seconds"]


def test_the_search_for_faint_groups_leaves_the_nodes_on_the_workers(job, monkeypatch):
    run, folder, _ = job
    monkeypatch.setattr(tuning, "MOST_GROUPS", 1000)
    monkeypatch.setattr(tuning, "REPEATS", (6, 6))
    monkeypatch.setattr(tuning, "MODULE_LINKS", 2000)
    monkeypatch.setattr(tuning, "CELLS", 40)
    pairs = faint_groups(8000, 4, 12, 0.45)[0]
    pq.write_table(links_table(pairs), folder / "faint.parquet", row_group_size=5000)
    with strictly(MOST_ROWS):
        result = run(folder / "faint.parquet", "faint")
    assert len(set(result.nodes["region"].to_numpy())) == 4


BREAKS = {
    "fetched": lambda network, _: network.degree.whole(),
    "in pieces from tasks": lambda network, _: network.degree.each_block(np.asarray),
    "read by Arrow": lambda _, edges: pq.read_table(edges, columns=["source"]),
    "made here for each module": lambda network, _: list(range(network.size // IN_MODULE)),
}


@pytest.mark.parametrize("route", BREAKS)
def test_it_fails_when_the_rule_is_broken(job, route, monkeypatch):
    (run, _, edges), tried = job, []

    def backbone_of(network, *_):
        tried.append(route)
        return Backbone(network, 1, BREAKS[route](network, edges))

    monkeypatch.setattr(stages, "backbone_of", backbone_of)
    with pytest.raises(DriverHoldsTooMuch), strictly(MOST_ROWS):
        run(edges, "broken")
    assert tried
