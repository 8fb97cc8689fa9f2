"""What comes again in a map, beside Leiden; and how it predicts hidden links, beside SG-t-SNE-Pi.

    agreement.py NETWORK.parquet ...
    agreement.py --noise 200
    agreement.py --faint

A network is connected, has source and target in 0..N-1, and can have classes in NAME.labels.parquet. Three
variants of it each lack 2% of the links, and have ids and a seed of their own. `--noise` counts the verdicts
on random networks instead, and `--faint` looks for planted groups that nearly half of the links leave.
"""

import random
from collections import Counter
from itertools import combinations, product
from pathlib import Path

import igraph
import numpy as np
import pyarrow.parquet as pq
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr

import modmap
from graphs import generated, labels_beside
from measure import parser_for, print_table
from modmap_tasks.graph.arrays import commonest
from run_peer import is_installed, read_links, sg_tsne_pi


def without(links: np.ndarray, share: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The links that stay, among which is a spanning tree, and the others."""
    rng = np.random.default_rng(seed)
    tree = igraph.Graph(links.tolist()).spanning_tree(rng.random(len(links)).tolist(), return_tree=False)
    gone = rng.permutation(np.setdiff1d(np.arange(len(links)), tree))[: int(share * len(links))]
    return np.delete(links, gone, axis=0), links[gone]


def mapped(links: np.ndarray, seed: int) -> dict:
    ids = np.random.default_rng(seed).permutation(links.max() + 1)
    result = modmap.layout(ids[links], seed=seed, quiet=True)
    rows = np.argsort(result.nodes["node"].to_numpy())[ids]
    columns = {name: result.nodes[name].to_numpy()[rows] for name in ("region", "confidence")}
    return columns | {"positions": result.positions[rows], "verdict": result.run["evidence"]["verdict"]}


def leiden(links: np.ndarray, seed: int) -> np.ndarray:
    random.seed(seed)
    return np.array(igraph.Graph(links.tolist()).community_leiden("modularity").membership)


def compared(first: np.ndarray, second: np.ndarray, method: str) -> float:
    labels = (np.unique(some, return_inverse=True)[1].tolist() for some in (first, second))
    return igraph.compare_communities(*labels, method=method)


def of_partitions(partitions: list[np.ndarray], links: np.ndarray, classes: np.ndarray | None) -> list[str]:
    graph = igraph.Graph(links.tolist())
    return [
        f"{np.mean([compared(*pair, 'adjusted_rand') for pair in combinations(partitions, 2)]):.2f}",
        f"{np.mean([len(np.unique(labels)) for labels in partitions]):.0f}",
        f"{np.mean([graph.modularity(labels.tolist()) for labels in partitions]):.3f}",
        "" if classes is None else f"{np.mean([compared(one, classes, 'nmi') for one in partitions]):.2f}",
    ]


def of_maps(maps: list[dict]) -> list[str]:
    sample = np.random.default_rng(0).permutation(len(maps[0]["region"]))[:1500]
    distances = [pdist(one["positions"][sample]) for one in maps]
    regions = list(combinations([one["region"] for one in maps], 2))
    stays = np.concatenate(
        [commonest(ours, theirs, np.ones(len(ours)))[ours] == theirs for ours, theirs in regions]
    )
    sure = np.concatenate([one["confidence"] >= 0.8 for one, _ in combinations(maps, 2)])
    agreement = np.mean([spearmanr(*pair)[0] for pair in combinations(distances, 2)])
    return [f"{value:.2f}" for value in (agreement, sure.mean(), stays[sure].mean(), stays[~sure].mean())]


def share_nearby(positions: np.ndarray, hidden: np.ndarray) -> str:
    """Of the hidden links, those whose far end is among the nearest 1/500 of the nodes."""
    ends = np.vstack([hidden[:4000], hidden[:4000, ::-1]])
    nearest = KDTree(positions).query(positions[ends[:, 0]], max(len(positions) // 500, 5) + 1)[1]
    return f"{(nearest == ends[:, 1:]).any(axis=1).mean():.3f}"


def count_verdicts(seeds: int) -> None:
    def rewired(graph: igraph.Graph) -> igraph.Graph:
        graph.rewire(10 * graph.ecount())
        return graph

    kinds = {
        "random, 40 nodes of mean degree 5": lambda: igraph.Graph.Erdos_Renyi(40, m=100),
        "random, 1,000 nodes of mean degree 2": lambda: igraph.Graph.Erdos_Renyi(1000, m=1000),
        "random, 1,000 nodes of mean degree 10": lambda: igraph.Graph.Erdos_Renyi(1000, m=5000),
        "random, 300 nodes of mean degree 100": lambda: igraph.Graph.Erdos_Renyi(300, m=15_000),
        "rewired hubs, 1,000 nodes of mean degree 4": lambda: rewired(igraph.Graph.Barabasi(1000, 2)),
        "rewired hubs, 1,100 nodes of mean degree 78": lambda: rewired(igraph.Graph.Barabasi(1100, 40)),
    }
    rows = []
    for name, make in kinds.items():
        verdicts: Counter[str] = Counter()
        for seed in range(seeds):
            random.seed(seed)
            result = modmap.layout(np.array(make().get_edgelist()), seed=seed, iterations=0, quiet=True)
            verdicts[result.run["evidence"]["verdict"]] += 1
        rows.append([name, *(str(verdicts[verdict]) for verdict in ("none", "weak", "clear"))])
    print_table(["network", "none", "weak", "clear"], rows)


def find_faint_groups() -> None:
    rows = []
    for nodes, groups, mixing in product((5000, 100_000), (4, 40), (0.3, 0.45)):
        table, planted = modmap.generate(nodes=nodes, modules=groups, degree=10, mixing=mixing, seed=7)
        links, classes = np.column_stack(table.columns), planted["module"].to_numpy()
        ours = mapped(links, 1)
        found = (compared(labels, classes, "adjusted_rand") for labels in (ours["region"], leiden(links, 1)))
        rows.append(
            [f"{nodes:,}", str(groups), str(mixing), ours["verdict"], "{:.2f} / {:.2f}".format(*found)]
        )
    print_table(["nodes", "groups", "links that leave", "verdict", "modmap / Leiden"], rows)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("networks", nargs="*", type=Path)
    parser.add_argument("--noise", type=int, metavar="SEEDS", help="count the verdicts on random networks")
    parser.add_argument("--faint", action="store_true", help="look for faint planted groups")
    options = parser.parse_args()
    if options.faint:
        return find_faint_groups()
    if options.noise:
        return count_verdicts(options.noise)
    regions, positions = [], []
    for file in options.networks or [generated(options.work, 10_000)]:
        links, classes = read_links(file), None
        if labels_beside(file).exists():
            classes = pq.read_table(labels_beside(file)).sort_by("node").column(1).to_numpy()
        variants = {seed: without(links, 0.02, seed)[0] for seed in (1, 2, 3)}
        maps = [mapped(some, seed) for seed, some in variants.items()]
        ours = of_partitions([one["region"] for one in maps], links, classes)
        theirs = of_partitions([leiden(some, seed) for seed, some in variants.items()], links, classes)
        cells = [f"{own} / {other}" if own else "" for own, other in zip(ours, theirs, strict=True)]
        regions.append([file.stem, ", ".join(dict.fromkeys(one["verdict"] for one in maps)), *cells])
        seen, hidden = without(links, 0.1, 0)
        nearby = [share_nearby(mapped(seen, 0)["positions"], hidden)]
        if is_installed("SG-t-SNE-Pi"):
            nearby.append(share_nearby(sg_tsne_pi(links.max() + 1, seen), hidden))
        positions.append([file.stem, *of_maps(maps), " / ".join(nearby)])
    print_table(
        ["modmap / Leiden", "verdict", "regions agree", "regions", "modularity", "NMI with classes"], regions
    )
    print_table(
        [
            "network",
            "distances agree",
            "sure nodes",
            "of those, stay",
            "of the others",
            "hidden links nearby",
        ],
        positions,
    )


if __name__ == "__main__":
    main()
