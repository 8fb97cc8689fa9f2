"""Run one peer at its defaults, from Parquet to Parquet: run_peer.py PEER EDGES NODES.

EDGES has source and target in 0..N-1, each link once, and is connected.
"""

import importlib.util
import os
import shutil
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def adjacency_of(size: int, links: np.ndarray):
    import scipy.sparse

    half = scipy.sparse.csr_matrix((np.ones(len(links)), links.T), (size, size))
    return half + half.T


def opentsne(size: int, links: np.ndarray) -> np.ndarray:
    """It takes no graphs, so it gets the adjacency rows as affinities, and a spectral start."""
    import scipy.sparse
    from openTSNE import TSNE
    from openTSNE.affinity import PrecomputedAffinities
    from openTSNE.initialization import spectral

    adjacency = adjacency_of(size, links)
    rows = scipy.sparse.diags(1 / np.ravel(adjacency.sum(axis=1))) @ adjacency
    affinities = ((rows + rows.T) / (2 * size)).tocsr()
    return TSNE(n_jobs=os.cpu_count(), random_state=0).fit(
        affinities=PrecomputedAffinities(affinities, normalize=False),
        initialization=spectral(affinities, random_state=0),
    )


def sg_tsne_pi(size: int, links: np.ndarray) -> np.ndarray:
    from sgtsnepi import sgtsnepi

    return sgtsnepi(adjacency_of(size, links), silent=True).T


def sfdp(size: int, links: np.ndarray) -> np.ndarray:
    """Without overlap removal and edge routing, which no other tool here does."""
    graph = "graph{node[shape=point];\n" + "".join(f"{a}--{b}\n" for a, b in links.tolist()) + "}"
    command = ["sfdp", "-Goverlap=true", "-Gsplines=none", "-Tplain"]
    plain = subprocess.run(command, input=graph, stdout=subprocess.PIPE, text=True, check=True).stdout
    rows = np.array([line.split()[1:4] for line in plain.splitlines() if line.startswith("node")], float)
    return rows[np.argsort(rows[:, 0]), 1:]


def fm3(size: int, links: np.ndarray) -> list:
    import ogdf

    graph = ogdf.Graph()
    nodes = [graph.new_node() for _ in range(size)]
    for source, target in links.tolist():
        graph.new_edge(nodes[source], nodes[target])
    drawing = ogdf.GraphAttributes(graph)
    ogdf.FMMMLayout().call(drawing)
    return [(drawing.x(node), drawing.y(node)) for node in nodes]


def force_atlas2(size: int, links: np.ndarray) -> list:
    from fa2 import ForceAtlas2

    return ForceAtlas2(verbose=False, seed=0).forceatlas2(adjacency_of(size, links))


def drl(size: int, links: np.ndarray) -> list:
    import random

    import igraph

    random.seed(0)
    return igraph.Graph(size, links).layout_drl().coords


# Each peer's layout, and the package or program that it needs.
PEERS = {
    "openTSNE": (opentsne, "openTSNE"),
    "SG-t-SNE-Pi": (sg_tsne_pi, "sgtsnepi"),
    "sfdp": (sfdp, "sfdp"),
    "FM3": (fm3, "ogdf"),
    "ForceAtlas2": (force_atlas2, "fa2"),
    "DrL": (drl, "igraph"),
}


def is_installed(peer: str) -> bool:
    needed = PEERS[peer][1]
    return bool(shutil.which(needed) if peer == "sfdp" else importlib.util.find_spec(needed))


def peer_command(peer: str, edges: object, nodes: object) -> list[object]:
    return [sys.executable, __file__, peer, edges, nodes]


def read_links(edges: object) -> np.ndarray:
    table = pq.read_table(edges)
    return np.column_stack([table["source"], table["target"]])


if __name__ == "__main__":
    name, edge_file, node_file = sys.argv[1:]
    ends = read_links(edge_file)
    count = int(ends.max()) + 1
    x, y = np.array(PEERS[name][0](count, ends), float).T
    pq.write_table(pa.table({"node": np.arange(count), "x": x, "y": y}), node_file)
