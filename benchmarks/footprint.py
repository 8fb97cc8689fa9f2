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
    for name, nodes in (("tiny", 600), ("medium", 100_000), ("large", 1_000_000)):
        parser.add_argument(
            f"--{name}", type=Path, default=nodes, help=f"a network (default: {nodes:,} generated nodes)"
        )
    options = parser.parse_args()
    given = options.tiny, options.medium, options.large
    tiny, medium, large = (
        file if isinstance(file, Path) else generated(options.work, file) for file in given
    )
    out = options.work / "footprint"
    warm_up(options.work)

    start, imports = best_of(3, *layout_command(tiny, out)), best_of(3, sys.executable, "-c", IMPORTS)
    with tempfile.TemporaryDirectory() as empty:
        cold = cost_of(*layout_command(medium, out), environment={"NUMBA_CACHE_DIR": empty}).seconds
    warm = best_of(2, *layout_command(medium, out))
    scoring = best_of(2, *MODMAP, "score", out)
    # In turns, since a shared machine's speed drifts.
    turns = [[cost_of(*layout_command(large, out, "--threads", n)) for n in (1, 2)] for _ in range(4)]
    one, two = map(min, zip(*turns, strict=True))
    pairs = [
        (f"{tiny.stem}, against importing its dependencies", start, imports),
        (f"{medium.stem}, first run against later ones", cold, warm),
        (f"{medium.stem}, score against layout", scoring, warm),
        (f"{large.stem}, one thread against two", one.seconds, two.seconds),
    ]
    print_table(["what", "seconds", "beside", "ratio"], [[*pair, pair[1] / pair[2]] for pair in pairs])
    print(f"\n{large.stem} needs {two.gigabytes:.2f} GB")


if __name__ == "__main__":
    main()
