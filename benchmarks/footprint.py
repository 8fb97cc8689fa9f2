"""What a run costs besides the layout itself: start-up, compilation and memory; and what threads give."""

import sys
import tempfile
from pathlib import Path

from graphs import generated, layout_command, warm_up
from measure import MODMAP, cost_of, parser_for, print_table

IMPORTS = "import dask.threaded, fsspec, infomap, numba, numpy, psutil, pyarrow.compute, pyarrow.parquet"


def best_of(count: int, *command: object) -> float:
    return min(cost_of(*command).seconds for _ in range(count))


def main() -> None:
    parser = parser_for(__doc__)
    for name, nodes in (("tiny", 600), ("medium", 100_000), ("threads", 300_000), ("large", 1_000_000)):
        parser.add_argument(
            f"--{name}", type=Path, default=nodes, help=f"a network (default: {nodes:,} generated nodes)"
        )
    options = parser.parse_args()
    given = options.tiny, options.medium, options.threads, options.large
    tiny, medium, threaded, large = (
        file if isinstance(file, Path) else generated(options.work, file) for file in given
    )
    out = options.work / "footprint"
    warm_up(options.work)

    start, imports = best_of(3, *layout_command(tiny, out)), best_of(3, sys.executable, "-c", IMPORTS)
    with tempfile.TemporaryDirectory() as empty:
        cold = cost_of(*layout_command(medium, out), environment={"NUMBA_CACHE_DIR": empty}).seconds
    warm = best_of(2, *layout_command(medium, out))
    # In turns, since a shared machine's speed drifts.
    turns = [[best_of(1, *layout_command(threaded, out, "--threads", n)) for n in (1, 2)] for _ in range(3)]
    one, two = map(min, zip(*turns, strict=True))
    scoring = best_of(2, *MODMAP, "score", out)
    big = cost_of(*layout_command(large, out))
    print_table(
        ["what", "measured", "beside", "ratio"],
        [
            [
                f"{tiny.stem}, against importing its dependencies",
                f"{start:.2f} s",
                f"{imports:.2f} s",
                start / imports,
            ],
            [f"{medium.stem}, first run against later ones", f"{cold:.1f} s", f"{warm:.1f} s", cold / warm],
            [f"{threaded.stem}, one thread against two", f"{one:.1f} s", f"{two:.1f} s", one / two],
            [
                f"{large.stem}, against {medium.stem}",
                f"{big.seconds:.1f} s",
                f"{warm:.1f} s",
                big.seconds / warm,
            ],
            [f"{threaded.stem}, score against layout", f"{scoring:.1f} s", f"{two:.1f} s", scoring / two],
            [f"{large.stem}, peak memory", f"{big.gigabytes:.2f} GB", "", ""],
        ],
    )


if __name__ == "__main__":
    main()
