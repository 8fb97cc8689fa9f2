"""This checkout beside an earlier one: whole processes in turns, their scores, and their maps side by side.

    git worktree add ../modmap-0.1.0 6abe611
    baseline.py ../modmap-0.1.0 NETWORK.parquet ...

A network is Parquet with source and target in 0..N-1, and can have classes beside it as NAME.labels.parquet.
"""

import os
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from graphs import generated, layout_command
from measure import cost_of, parser_for, print_table
from peer_report import MEASURES, as_pixels, read_positions, region_colours
from peers import scores_of


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("networks", nargs="*", type=Path)
    parser.add_argument("--turns", type=int, default=1, help="runs of each, of which the fastest counts")
    parser.add_argument("--flags", default="", help="for both layouts, as in --flags='--shape 1'")
    options = parser.parse_args()
    earlier = os.pathsep.join(str(options.checkout.resolve() / name) for name in ("pipeline", "tasks"))
    sides = {"now": {}, "earlier": {"PYTHONPATH": earlier}}

    def seconds(edges: Path, side: str) -> float:
        command = layout_command(edges, options.work / f"{edges.stem}-{side}", *options.flags.split())
        return cost_of(*command, environment=sides[side]).seconds

    for side in sides:
        seconds(generated(options.work, 10_000), side)
    networks = options.networks or [generated(options.work, 100_000)]
    rows, ratios = [], []
    for edges in networks:
        times = np.min([[seconds(edges, side) for side in sides] for _ in range(options.turns)], axis=0)
        maps = [options.work / f"{edges.stem}-{side}" / "nodes.parquet" for side in sides]
        now, before = (scores_of(nodes, edges) for nodes in maps)
        cells = [f"{now[name]:.3f} / {before[name]:.3f}" if name in now else "" for name in MEASURES]
        rows.append([edges.stem, f"{times[0]:.1f} / {times[1]:.1f}", *cells])
        ratios.append([times[0] / times[1], *(now[name] / before[name] for name in MEASURES[:-1])])
        figure, colours = Figure(figsize=(12, 6), layout="constrained"), region_colours(maps[0])
        for axes, side, nodes in zip(figure.subplots(1, 2), sides, maps, strict=True):
            axes.imshow(as_pixels(read_positions(nodes), colours, 560))
            axes.set(xticks=[], yticks=[], frame_on=False, title=f"{edges.stem}, {side}")
        figure.savefig(options.work / f"{edges.stem}-beside.png", dpi=100)
    rows.append(["ratio, geometric mean", *np.exp(np.log(ratios).mean(axis=0)), ""])
    print_table(["now / earlier", "seconds", *MEASURES], rows)


if __name__ == "__main__":
    main()
