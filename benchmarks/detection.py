"""Modules by contraction (`--modules auto`) beside plain Infomap, and beside the planted ones."""

from pathlib import Path

import pyarrow.parquet as pq
from sklearn.metrics import normalized_mutual_info_score as nmi

import modmap
from graphs import generated, labels_beside, warm_up
from measure import parser_for, print_table


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument(
        "networks", nargs="*", type=Path, help="Parquet links; NAME.labels.parquet has planted modules"
    )
    options = parser.parse_args()
    warm_up(options.work)
    modmap.layout(generated(options.work, 10_000), iterations=0, quiet=True)
    rows = []
    for edges in options.networks or [generated(options.work, 100_000)]:
        results = [
            modmap.layout(edges, modules=finder, iterations=0, quiet=True) for finder in ("auto", "infomap")
        ]
        found = [result.nodes["module"].to_numpy() for result in results]
        planted = ""
        if labels_beside(edges).exists():
            truth = pq.read_table(labels_beside(edges)).sort_by("node").column(1).to_numpy()
            planted = " / ".join(f"{nmi(truth, modules):.3f}" for modules in found)
        rows.append([
            edges.stem,
            " / ".join(f"{result.run['seconds']['modules']:.1f}" for result in results),
            " / ".join(f"{len(set(modules)):,}" for modules in found),
            " / ".join(f"{result.run['relative_codelength']:.3f}" for result in results),
            f"{nmi(*found):.3f}",
            planted,
        ])  # fmt: skip
    print_table(
        [
            "network",
            "seconds",
            "finest modules",
            "relative codelength",
            "NMI between them",
            "NMI with planted",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
