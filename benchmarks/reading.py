"""How long a CSV of links takes to read, beside pyarrow's own reader.

"Read" is all that depends on the format: guessing the dialect, parsing, checking every row and
numbering the ids. "Clean" adds what Parquet needs too: sorting the links and merging repeats.
"Parse" stops where pyarrow does, at columns; it runs on one thread, so CPU times are compared.
Each figure is the best of several runs in one process, on all cores.
"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from measure import parser_for, print_table
from modmap.execution.runner import ThreadRunner
from modmap.io.clean import clean, scan_all
from modmap.io.links import open_source
from modmap.settings import Settings


def generated(folder: Path, links: int) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    chance = np.random.default_rng(0)
    ends = {end: pa.array(chance.integers(0, links // 5, links)) for end in ("source", "target")}
    named = {end: pc.binary_replace_slice(ids.cast(pa.string()), 0, 0, "sku-") for end, ids in ends.items()}
    tables = {
        "integers": ends,
        "weighted": ends | {"weight": chance.integers(1, 10_000, links) / 100},
        "names": named,
    }
    paths = [folder / f"{name}-{links}.csv" for name in tables]
    for path, columns in zip(paths, tables.values(), strict=True):
        if not path.exists():
            pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))
    return paths


def best(runs: int, action: Callable[[], object]) -> tuple[float, float]:
    """Wall and CPU seconds."""
    costs = []
    for _ in range(runs):
        wall, cpu = time.perf_counter(), time.process_time()
        action()
        costs.append((time.perf_counter() - wall, time.process_time() - cpu))
    return min(wall for wall, _ in costs), min(cpu for _, cpu in costs)


def parse(path: Path) -> None:
    for piece in open_source(path, Settings()).pieces:
        for _ in piece.reader.batches([name for name in piece.columns if name]):
            pass


def run_stages(path: Path, *, cleaning: bool) -> None:
    with ThreadRunner() as runner:
        source = open_source(path, Settings())
        if cleaning:
            clean(runner, source)
        else:
            scan_all(runner, source.pieces)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="CSV files with a header (default: generated)")
    parser.add_argument("--links", type=int, default=5_000_000, help="links in each generated file")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    rows = []
    for path in options.files or generated(options.work, options.links):
        parquet = options.work / "reading.parquet"
        pq.write_table(pyarrow.csv.read_csv(path), parquet)
        theirs = best(options.runs, partial(pyarrow.csv.read_csv, path))
        ours = best(options.runs, partial(run_stages, path, cleaning=False))
        parsing = best(options.runs, partial(parse, path))[1] / theirs[1]
        whole = [best(options.runs, partial(run_stages, file, cleaning=True))[0] for file in (path, parquet)]
        rows.append(
            [path.name, theirs[0], ours[0], ours[0] / theirs[0], ours[1] / theirs[1], parsing, *whole]
        )
    header = ["file", "pyarrow (s)", "read (s)", "ratio", "ratio of CPU time", "the same to parse"]
    print_table([*header, "read and clean (s)", "from Parquet (s)"], rows)


if __name__ == "__main__":
    main()
