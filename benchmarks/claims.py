"""Each paper's claim beside our measurement: the tables and pictures of docs/claims.md.

DATA is a folder of public networks, as docs/claims.md lists them. Without it, only the claims
that need no public network are measured. Runs of sfdp are kept in the work folder and reused.
"""

import itertools
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from PIL import Image, ImageDraw, ImageFont
from scipy.spatial.distance import pdist

import modmap
from graphs import labels_beside, layout_command
from measure import cost_of, parser_for, print_table
from modmap.execution.runner import ThreadRunner
from modmap.graph.components import components_of
from modmap.graph.network import LinkList, from_links
from modmap.methods.nerv import default_topics, fit_model
from modmap.metrics import link_rows, retrieval, score_positions
from modmap.metrics.closeness import connected_closeness
from peer_report import read_positions
from run_peer import peer_command

# It is shown at half this size, where a legend or a footer could not be read.
SMALL_PANEL = {"size": 760, "legend": False, "footer": False}


@dataclass
class Bench:
    data: Path | None
    work: Path
    pictures: Path
    seeds: int

    def find(self, *names: str) -> dict[str, Path]:
        """The networks among `names` that DATA has, at any depth."""
        found = {}
        for name in names:
            files = sorted(self.data.rglob(name if "." in name else f"{name}.parquet")) if self.data else []
            if files:
                found[name] = files[0]
            else:
                print(f"\n{name}: skipped, since DATA does not have it")
        return found

    def picture(self, name: str, panels: Sequence[tuple[str, modmap.Result, dict[str, Any]]]) -> None:
        """Maps side by side, each with its caption and its options of `draw`."""
        images = []
        with tempfile.TemporaryDirectory() as folder:
            for _, result, options in panels:
                is_small = "size" not in options
                result.draw(Path(folder, "panel.png"), **(SMALL_PANEL if is_small else {}), **options)
                with Image.open(Path(folder, "panel.png")) as image:
                    images.append(image.convert("RGB").reduce(2 if is_small else 1))
        edges = np.cumsum([0] + [image.width for image in images]).tolist()
        sheet = Image.new("RGB", (edges[-1], 26 + max(image.height for image in images)), "white")
        for left, image, (caption, _, _) in zip(edges, images, panels, strict=False):
            sheet.paste(image, (left, 26))
            ImageDraw.Draw(sheet).text((left + 8, 4), caption, "black", ImageFont.load_default(16))
        sheet.quantize(128, Image.Quantize.FASTOCTREE).save(self.pictures / f"{name}.png", optimize=True)


def lay_out(graph: Any, **settings: Any) -> modmap.Result:
    if isinstance(graph, Path) and labels_beside(graph).exists():
        settings["nodes"] = labels_beside(graph)
    return modmap.layout(graph, quiet=True, **settings)


def accuracy(result: modmap.Result) -> float:
    return result.score(label="label")["label_accuracy"]


def spread(values: Sequence[float], digits: int = 2) -> str:
    return f"{np.mean(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def table_of(pairs: Any, weights: np.ndarray | None = None) -> pa.Table:
    columns = dict(zip(("source", "target"), np.array(pairs).T, strict=True))
    return pa.table(columns if weights is None else columns | {"weight": weights})


def planted(**shape: Any) -> tuple[pa.Table, pa.Table]:
    links, classes = modmap.generate(**shape)
    return links, classes.rename_columns(["node", "label"])


def random_pairs(size: int, chance: float, seed: int) -> np.ndarray:
    return np.argwhere(np.triu(np.random.default_rng(seed).random((size, size)) < chance, 1))


def classes(bench: Bench) -> None:
    """LDA-NeRV shows classes that link alike, whether or not they are communities."""
    methods, rows = ("lda-nerv", "icm-nerv", "linlog", "fr"), []
    for name, file in bench.find("adjnoun", "football").items():
        maps = {m: [lay_out(file, method=m, seed=seed) for seed in range(bench.seeds)] for m in methods}
        rows.append([name, *(spread([accuracy(result) for result in maps[m]]) for m in methods)])
        bench.picture(name, [(m, maps[m][0], {"color": "label"}) for m in methods])
    print_table(["label accuracy", *methods], rows)


def latent_overlaps(result: modmap.Result, seed: int) -> np.ndarray:
    """The Bhattacharyya coefficients of all pairs, in the model that lda-nerv fits with this seed."""
    size = len(result.nodes)
    with ThreadRunner(1) as runner:
        network = from_links(runner, size, LinkList(*link_rows(result)))
        roots = np.sqrt(
            fit_model(network, components_of(network), default_topics(size), False, seed).astype(float)
        )
    return roots @ roots.T


def precision(bench: Bench) -> None:
    """LDA-NeRV has the best smoothed precision and recall."""
    methods, rows = ("lda-nerv", "linlog", "fr"), []
    for name, file in bench.find("football", "cora", "adjnoun").items():
        maps = [lay_out(file, method=method) for method in methods]
        nodes, scores = np.arange(len(maps[0].nodes)), {}
        for space, seed in (("the map's model", 0), ("a second fit", 1)):
            overlaps = latent_overlaps(maps[0], seed)
            scores[space] = [
                retrieval.smoothed(overlaps.__getitem__, result.positions, nodes) for result in maps
            ]
        scores["the links"] = [
            (score["smoothed_precision"], score["smoothed_recall"])
            for score in map(modmap.Result.score, maps)
        ]
        rows += [[name, space, *(f"{p:.2f}, {r:.2f}" for p, r in found)] for space, found in scores.items()]
        if name == "cora":
            options = [{"color": "label", "shrink": "entropy"}, {"color": "label"}, {"color": "label"}]
            bench.picture(name, list(zip(methods, maps, options, strict=True)))
    print_table(["network", "similarity from", *methods], rows)


def clusters(bench: Bench) -> None:
    """Graph-SNE recovers planted clusters, weighted ones too."""
    cases = {
        f"mixing {mixing}": planted(nodes=1000, modules=10, degree=20, mixing=mixing)
        for mixing in (0.2, 0.4, 0.5)
    }
    pairs, labels = random_pairs(1000, 0.1, 0), cases["mixing 0.2"][1]
    inside = np.equal(*labels["label"].to_numpy()[pairs.T])
    cases["random links, 10 times as heavy within clusters"] = (
        table_of(pairs, np.where(inside, 10.0, 1.0)),
        labels,
    )
    cases["the same links without weights"] = table_of(pairs), labels
    methods, rows, panels = ("gsne", "modular", "linlog", "fr"), [], []
    for number, (name, (links, labels)) in enumerate(cases.items()):
        maps = [lay_out(links, nodes=labels, method=method) for method in methods]
        rows.append([name, *map(accuracy, maps)])
        if number in (1, 3):
            caption = "mixing 0.4" if number == 1 else "clusters in the weights"
            panels += [
                (f"{methods[i]}, {caption}", maps[i], {"color": "label", "links": False}) for i in (0, 3)
            ]
    print_table(["label accuracy", *methods], rows)
    bench.picture("planted", panels)


def sfdp(file: Path, work: Path) -> tuple[np.ndarray, float]:
    """Graphviz's positions for a network of nodes 0..N-1, and its seconds."""
    kept, nodes = work / f"sfdp-{file.stem}.npz", work / "sfdp.parquet"
    if not kept.exists():
        seconds = cost_of(*peer_command("sfdp", file, nodes)).seconds
        np.savez(kept, positions=read_positions(nodes), seconds=seconds)
    with np.load(kept) as stored:
        return stored["positions"], float(stored["seconds"])


def meshes(bench: Bench) -> None:
    """Multilevel Fruchterman–Reingold matches sfdp's stress, in less time."""
    if not shutil.which("sfdp"):
        print("\nskipped: Graphviz's sfdp is not installed")
        return
    rows, panels = [], []
    for name, file in bench.find("3elt", "USPowerGrid", "luxembourg").items():
        maps = [lay_out(file, method="fr", seed=seed) for seed in range(min(bench.seeds, 3))]
        ours = [result.score()["stress"] for result in maps]
        positions, their_seconds = sfdp(file, bench.work)
        theirs = score_positions(positions, *link_rows(maps[0]))["stress"]
        seconds = cost_of(*layout_command(file, bench.work / "fr", "--method", "fr")).seconds
        rows.append(
            [name, spread(ours, 3), f"{theirs:.3f}", float(np.mean(ours) / theirs), seconds, their_seconds]
        )
        panels.append((name, maps[0], {}))
    print_table(["network", "fr: stress", "sfdp: stress", "ratio", "fr: seconds", "sfdp: seconds"], rows)
    if panels:
        bench.picture("meshes", panels)


def octree(bench: Bench) -> None:
    """The tree changes the layout of dwt_592 and moves its barycentre; greedy beats Louvain on it."""
    for file in bench.find("dwt_592").values():
        rows, panels = [], []
        for dims in (2, 3):
            exact, tree = (lay_out(file, method="fr", dims=dims, gradient=g) for g in ("exact", "tree"))
            wanted = pdist(exact.positions)
            change = np.abs(pdist(tree.positions) - wanted).mean() / wanted.mean()
            drift = np.linalg.norm(tree.positions.mean(axis=0)) / wanted.mean()
            stresses = (f"{result.score()['stress']:.3f}" for result in (exact, tree))
            rows.append([dims, *stresses, f"{change:.1%}", f"{drift:.0e}"])
            panels += [("exact", exact, {}), ("quadtree", tree, {})] * (dims == 2)
        print_table(
            ["dimensions", "exact: stress", "tree: stress", "change of distances", "barycentre off origin"],
            rows,
        )
        rows = []
        for finder, claimed in (("greedy", 0.74), ("louvain", 0.66), ("leiden", "")):
            maps = [lay_out(file, modules=finder, seed=seed, iterations=0) for seed in range(bench.seeds)]
            rows.append([finder, claimed, spread([result.run["modularity"] for result in maps], 3)])
        print_table(["modularity", "the report", "ours"], rows)
        bench.picture("dwt_592", panels)


def closeness(bench: Bench) -> None:
    """Connected-closeness is 0 by chance, rises with communities and falls with density."""

    def peak(links: pa.Table, method: str) -> float:
        return lay_out(links, method=method).score()["closeness"]

    methods = ("fr", "linlog", "modular")
    networks = {
        mixing: planted(nodes=400, modules=4, degree=20, mixing=mixing)[0] for mixing in (0.7, 0.5, 0.3, 0.1)
    }
    print_table(
        ["links between modules", *methods],
        [[f"{m:.0%}", *(peak(n, how) for how in methods)] for m, n in networks.items()],
    )
    networks = {chance: table_of(random_pairs(200, chance, 0)) for chance in (0.02, 0.05, 0.1, 0.2, 0.5)}
    print_table(
        ["density", *methods], [[f"{c:.0%}", *(peak(n, how) for how in methods)] for c, n in networks.items()]
    )

    cliques = [pair for first in (0, 30) for pair in itertools.combinations(range(first, first + 30), 2)]
    bridged = lay_out(table_of([*cliques, (0, 30)]), method="fr")
    found = connected_closeness(bridged.positions, *link_rows(bridged)[:2])
    plateau = found.distances[found.link_curve - found.pair_curve >= 0.97 * found.closeness]
    print_table(
        ["two bridged cliques", "C_max", "plateau from", "to", "Δ_max"],
        [["fr", found.closeness, *plateau[[0, -1]], found.delta_max]],
    )
    panels = [("two bridged cliques", bridged, {"curve": True, "size": 760})]
    for file in bench.find("celegansneural.gml").values():
        maps = {method: lay_out(file, method=method) for method in methods}
        scores = {method: result.score() for method, result in maps.items()}
        scattered = np.random.default_rng(0).random(maps["fr"].positions.shape)
        scores["random positions"] = score_positions(scattered, *link_rows(maps["fr"]))
        print_table(
            ["C. elegans", "C_max", "in words"],
            [[how, s["closeness"], s["sentence"]] for how, s in scores.items()],
        )
        panels.append(("C. elegans", maps["fr"], {"curve": True, "size": 760}))
    bench.picture("closeness", panels)


def starts(bench: Bench) -> None:
    """A start from the network of modules, or from 3D, avoids poor local minima."""
    remedies = {
        "network of modules": {},
        "random": {"init": "random"},
        "3D, flattened": {"init": "3d"},
        "best of 4 random": {"init": "random", "tries": 4},
        "best of 4 from modules": {"tries": 4},
    }
    sparse = planted(nodes=1000, modules=20, degree=6, mixing=0.02)[0]
    rows, panels = [], []
    for name, graph in ({"planted": sparse} | bench.find("dwt_592", "cora", "USPowerGrid")).items():
        for remedy, settings in remedies.items():
            maps = [lay_out(graph, seed=seed, **settings) for seed in range(bench.seeds)]
            scores = [result.score() for result in maps]
            losses = [result.run["loss"] / len(result.nodes) for result in maps]
            means = (f"{np.mean([score[key] for score in scores]):.3f}" for key in ("np1", "stress"))
            rows.append([name, remedy, spread(losses, 3), *means])
            if name == "dwt_592" and len(panels) < 4:
                panels.append((remedy, maps[np.argsort(losses)[len(losses) // 2]], {}))
    print_table(["network", "start", "loss per node", "NP1", "stress"], rows)
    if panels:
        bench.picture("starts", panels)


def shapes(bench: Bench) -> None:
    """--shape moves from local detail to true long distances."""
    values, rows = (0, 0.25, 0.5, 0.75, 0.9, 1), []
    for name, file in bench.find("cora", "3elt", "facebook", "luxembourg").items():
        maps = {value: lay_out(file, shape=value) for value in values}
        rows.append([name, *("{np1:.3f}, {stress:.3f}".format(**result.score()) for result in maps.values())])
        if name in ("cora", "3elt"):
            bench.picture(f"shape-{name}", [(f"--shape {v}", maps[v], {}) for v in (0, 0.25, 0.5, 1)])
    print_table(["NP1, stress", *(f"`--shape {value}`" for value in values)], rows)


def large(bench: Bench) -> None:
    """gsne takes amazon-cd, and NeRV pubmed."""
    rows = []
    for name, method in (("amazon-cd", "gsne"), ("pubmed", "lda-nerv")):
        for file in bench.find(name).values():
            labels = ["--nodes", labels_beside(file)] * labels_beside(file).exists()
            cost = cost_of(*layout_command(file, bench.work / method, "--method", method, *labels))
            score = modmap.load(bench.work / method).score(label="label" if labels else None)
            rows.append(
                [name, method, score["np1"], score["stress"], score.get("label_accuracy", ""), *cost[:2]]
            )
    print_table(["network", "method", "NP1", "stress", "label accuracy", "seconds", "GB"], rows)


SECTIONS = {
    run.__name__: run
    for run in (classes, precision, clusters, meshes, octree, closeness, starts, shapes, large)
}

if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("data", nargs="?", type=Path, metavar="DATA", help="folder of public networks")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS), help="sections to run")
    parser.add_argument("--seeds", type=int, default=10, help="runs behind a mean and its range")
    parser.add_argument("--pictures", type=Path, help="folder for the pictures (default: the work folder)")
    given = parser.parse_args()
    bench = Bench(given.data, given.work, given.pictures or given.work, given.seeds)
    for folder in (bench.work, bench.pictures):
        folder.mkdir(parents=True, exist_ok=True)
    for section in given.only:
        print(f"\n## {section}: {SECTIONS[section].__doc__}", flush=True)
        SECTIONS[section](bench)
