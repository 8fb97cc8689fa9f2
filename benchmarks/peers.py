"""modmap beside its peers: whole processes, from Parquet to Parquet, scored alike.

A network is any file that modmap reads; all tools get its largest component, without weights. Without
files, networks are generated. One that is already Parquet with source and target in 0..N-1 can have known
classes beside it, as NAME.labels.parquet. Prints tables, and leaves peers.json and pictures in --work.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from graphs import generated, labels_beside, layout_command, plain, warm_up
from measure import Cost, cost_of, parser_for, timed
from modmap.metrics import score_positions
from peer_report import MEASURES, VARIANTS, draw_maps, draw_quality_against_time, print_tables, read_positions
from run_peer import PEERS, is_installed, peer_command, read_links

# A peer that ran out of time on a smaller network gets only this many times modmap's time.
SECOND_CHANCE = 2


def scores_of(nodes: Path, edges: Path) -> dict:
    labels = None
    if labels_beside(edges).exists():
        labels = pq.read_table(labels_beside(edges)).sort_by("node").column(1).to_numpy()
    scores = score_positions(read_positions(nodes), *read_links(edges).T, labels=labels)
    return {name: scores[name] for name in MEASURES if name in scores}


def run_modmap(tool: str, edges: Path, work: Path) -> tuple[Cost, Path]:
    """The median of three runs at the defaults, since every ratio rests on it; one run otherwise."""
    out = work / f"{edges.stem}-{tool.replace(' ', '')}"
    command = layout_command(edges, out, *tool.split()[1:])
    costs = sorted(cost_of(*command) for _ in range(3 if tool == "modmap" else 1))
    return costs[len(costs) // 2], out / "nodes.parquet"


def run_tool(tool: str, edges: Path, work: Path, limit: float) -> dict:
    if tool in PEERS:
        nodes = work / f"{edges.stem}-{tool}.parquet"
        try:
            cost = timed(*peer_command(tool, edges, nodes), limit=limit)
        except RuntimeError as error:
            print(error, file=sys.stderr)
            return {"failed": True}
        if cost is None:
            return {"limit": limit}
    else:
        cost, nodes = run_modmap(tool, edges, work)
    return {"seconds": cost.seconds, "stolen": cost.stolen, "positions": str(nodes)} | scores_of(nodes, edges)


def limit_for(peer: str, size: dict, runs: list[dict], ours: float, usual: float) -> float:
    gave_up = any(
        run["tool"] == peer and run.get("limit") == usual and all(run[key] <= size[key] for key in size)
        for run in runs
    )
    return min(usual, float(np.ceil(SECOND_CHANCE * ours))) if gave_up else usual


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("networks", nargs="*", type=Path)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--limit", type=float, default=120, help="seconds that a peer gets for one network")
    parser.add_argument("--opentsne-limit", type=float, default=900, help="the same for the closest peer")
    parser.add_argument("--resume", action="store_true", help="keep the runs that peers.json holds")
    options = parser.parse_args()
    work, record = options.work, options.work / "peers.json"
    peers = [peer for peer in options.peers if is_installed(peer)]
    for peer in sorted(set(options.peers) - set(peers)):
        print(f"skipped: {peer} needs {PEERS[peer][1]}, which is not installed", file=sys.stderr)

    warm_up(work)
    runs = json.loads(record.read_text()) if options.resume and record.exists() else []
    networks = [plain(file, work) for file in options.networks] or [generated(work, 10**n) for n in (4, 5)]
    for edges in sorted(networks, key=lambda file: read_links(file).max()):
        links = read_links(edges)
        size = {"nodes": int(links.max()) + 1, "links": len(links)}
        done = {run["tool"]: run for run in runs if run["network"] == edges.stem}
        for tool in ["modmap", *VARIANTS, *peers]:
            if tool not in done:
                limit = options.opentsne_limit if tool == "openTSNE" else options.limit
                if tool in peers:
                    limit = limit_for(tool, size, runs, done["modmap"]["seconds"], limit)
                done[tool] = {"network": edges.stem, "tool": tool} | size | run_tool(tool, edges, work, limit)
                runs.append(done[tool])
                record.write_text(json.dumps(runs, indent=1))
                print(edges.stem, tool, done[tool].get("seconds", "no result"), file=sys.stderr, flush=True)
    print_tables(runs)
    draw_quality_against_time(runs, work / "peers.png")
    draw_maps(runs, work / "peer-maps.png")


if __name__ == "__main__":
    main()
