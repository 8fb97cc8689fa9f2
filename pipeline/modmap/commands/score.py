"""Measure the quality of a map, also of another tool's coordinates."""

import argparse
import json
from typing import Any

from modmap_tasks.errors import InputError

_MEANINGS = {
    "np1": "neighbours that are also nearest (higher is better)",
    "district": "closest 1/500 of the network that is drawn nearest (higher)",
    "region": "closest 1/50 of the network that is drawn nearest (higher)",
    "stress": "error of distance against hops (lower)",
    "visible": "nodes with a pixel of their own (higher)",
    "label_accuracy": "labels that match the nearest nodes' (higher)",
    "closeness": "excess of short links over close pairs (higher)",
    "smoothed_precision": "unlike nodes drawn near (lower)",
    "smoothed_recall": "alike nodes drawn far (lower)",
    "loss": "of the modular method, at this scale (lower)",
    "hidden_inside": "hidden links that fall within a region (higher)",
    "hidden_by_chance": "those that would by chance",
    "stability": "overlap of a region with its match in a repeat (higher)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "result", metavar="OUT", help="a result; or with --edges, a table of node, x, y (and z)"
    )
    foreign = parser.add_argument_group("for another tool's coordinates")
    foreign.add_argument("--edges", metavar="EDGES", help="the links, for coordinates from another tool")
    for name in ("source", "target", "weight"):
        foreign.add_argument(f"--{name}", metavar="COLUMN", help="column of --edges, as for layout")
    measures = parser.add_argument_group("the measures")
    measures.add_argument("--label", metavar="COLUMN", help="column of known classes, for label accuracy")
    measures.add_argument("--seed", type=int, default=0, metavar="N", help="seed of the samples (default: 0)")
    measures.add_argument("--json", dest="as_json", action="store_true", help="print one JSON object")


def run(result: str, edges: str | None, label: str | None, seed: int, as_json: bool, **columns: Any) -> None:
    from modmap.output.schema import EDGES, NODES, RUN, WORK
    from modmap_tasks.execution.location import Location

    out = Location.of(result)
    names = out.names()
    # Another tool's map, laid out like ours.
    if edges is None and {NODES, EDGES} <= set(names) and not {RUN, WORK} & set(names):
        edges = f"{result}/{EDGES}"
    if edges is None:
        from modmap.metrics import score_result
        from modmap.output.map import read_map

        if any(columns.values()) or out.kind() == "file":
            raise InputError(f"{out}: to score a table of coordinates, name its links with --edges")
        scores = score_result(read_map(out, with_paths=label == "path"), label=label, seed=seed)
    else:
        from modmap.metrics.foreign import score_coordinates

        scores = score_coordinates(
            f"{result}/{NODES}" if NODES in names else result, edges, label=label, seed=seed, **columns
        )
    if as_json:
        print(json.dumps(scores))
        return
    for name, meaning in _MEANINGS.items():
        if name in scores:
            print(
                f"{name:<19}{'none' if scores[name] is None else format(scores[name], ',.3f'):>14}  {meaning}"
            )
    if "verdict" in scores:
        print(f"{'verdict':<19}{scores['verdict']:>14}  from {scores['hidden_links']:,} hidden links")
    print(scores["sentence"])
