"""`--previous` beside a fresh run, after 1% of the nodes and 2% of the links have changed.

1% of the nodes leave and as many enter, each linked as a random node is. Then 2% of the links
are replaced, half by links to a neighbour's neighbour and half by links between random nodes.
"""

import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.sparse

import modmap
from graphs import generated, layout_command, warm_up
from measure import cost_of, parser_for, print_table


def changed(links: pa.Table) -> pa.Table:
    rng = np.random.default_rng(0)
    ends = np.column_stack([links["source"], links["target"]])
    size = ends.max() + 1
    leaving, models = rng.choice(size, (2, size // 100), replace=False)
    half = scipy.sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), (size, size))
    adjacency = half + half.T
    copied = adjacency[models].tocoo()
    dropped = rng.random(len(ends)) < 0.02
    starts, middles = ends[rng.integers(len(ends), size=dropped.sum() // 2)].T
    onward = adjacency.indices[rng.integers(adjacency.indptr[middles], adjacency.indptr[middles + 1])]
    added = [
        np.column_stack([size + copied.row, copied.col]),
        np.column_stack([starts, onward]),
        rng.integers(size, size=(len(starts), 2)),
    ]
    ends = np.concatenate([ends[~dropped], *added])
    ends = ends[~np.isin(ends, leaving).any(axis=1)]
    return pa.table({"source": ends[:, 0], "target": ends[:, 1]})


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("network", nargs="?", type=Path, help="Parquet links with ids in 0..N-1")
    options = parser.parse_args()
    work = options.work
    warm_up(work)
    edges, later = options.network or generated(work, 100_000), work / "changed.parquet"
    pq.write_table(changed(pq.read_table(edges)), later)
    old = modmap.layout(edges, out=work / "yesterday", overwrite=True, quiet=True)
    rows = []
    for name, previous in (("fresh", None), ("--previous", work / "yesterday")):
        command = layout_command(later, work / "today", *(["--previous", previous] if previous else []))
        process = min(cost_of(*command).seconds for _ in range(3))
        calls = []
        for _ in range(3):
            start = time.perf_counter()
            new = modmap.layout(later, out=work / "today", previous=previous, overwrite=True, quiet=True)
            calls.append(time.perf_counter() - start)
        _, before, after = np.intersect1d(old.nodes["node"], new.nodes["node"], return_indices=True)
        moves = np.linalg.norm(old.positions[before] - new.positions[after], axis=1) / np.ptp(
            old.positions[:, 0]
        )
        same = np.mean(old.nodes["module"].to_numpy()[before] == new.nodes["module"].to_numpy()[after])
        rows.append(
            [name, process, min(calls), f"{new.score()['np1']:.3f}", f"{np.median(moves):.2%}", f"{same:.1%}"]
        )
    print_table(
        [
            "run",
            "seconds, whole process",
            "seconds, Python call",
            "np1",
            "median move / width",
            "same module id",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
