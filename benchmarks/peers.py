"""modmap beside its peers: whole processes, from Parquet to Parquet, scored alike.

Each network is a Parquet file with source and target in 0..N-1, connected, each link once.
Known classes can lie beside it as NAME.labels.parquet. Without files, networks are generated.
"""

import sys
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from graphs import generated, labels_beside, layout_command, warm_up
from measure import parser_for, print_table, timed
from modmap.metrics import score_positions
from run_peer import PEERS

MEASURES = ("np1", "stress", "visible", "closeness", "label_accuracy")


def scores_of(nodes: Path, edges: Path) -> dict:
    links, table = pq.read_table(edges), pq.read_table(nodes).sort_by("node")
    labels = None
    if labels_beside(edges).exists():
        labels = pq.read_table(labels_beside(edges)).sort_by("node").column(1).to_numpy()
    positions = np.column_stack([table["x"], table["y"]])
    return score_positions(positions, links["source"].to_numpy(), links["target"].to_numpy(), labels=labels)


def compare(edges: Path, peers: list[str], work: Path, limit: float) -> list[list]:
    """One row for modmap, and one for each peer."""
    out = work / f"{edges.stem}-modmap"
    runs = {"modmap": (layout_command(edges, out), out / "nodes.parquet")}
    for peer in peers:
        nodes = work / f"{edges.stem}-{peer}.parquet"
        runs[peer] = [sys.executable, Path(__file__).with_name("run_peer.py"), peer, edges, nodes], nodes
    rows, ours = [], None
    for tool, (command, nodes) in runs.items():
        cost = timed(*command, limit=None if tool == "modmap" else limit)
        ours = ours or cost
        if cost is None:
            rows.append(
                [edges.stem, tool, f"over {limit:.0f}", f"over {limit / ours.seconds:.1f}", *[""] * 6]
            )
        else:
            scores = scores_of(nodes, edges)
            measured = [f"{scores[name]:.3f}" if name in scores else "" for name in MEASURES]
            rows.append(
                [
                    edges.stem,
                    tool,
                    f"{cost.seconds:.1f}",
                    f"{cost.seconds / ours.seconds:.1f}",
                    cost.gigabytes,
                    *measured,
                ]
            )
        print(*rows[-1], file=sys.stderr, flush=True)
    return rows


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("networks", nargs="*", type=Path)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--limit", type=float, default=900, help="seconds that a peer gets for one network")
    options = parser.parse_args()
    warm_up(options.work)
    networks = options.networks or [generated(options.work, nodes) for nodes in (10_000, 100_000)]
    rows = [row for edges in networks for row in compare(edges, options.peers, options.work, options.limit)]
    print_table(["network", "tool", "seconds", "× modmap", "GB", *MEASURES], rows)


if __name__ == "__main__":
    main()
