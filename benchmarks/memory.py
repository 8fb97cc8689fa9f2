"""Measured memory beside what `--dry-run` expects.

hubs       `modmap score` on networks in which every pair of nodes has a common neighbour
workers    the largest worker, and a run under the very limit that `--dry-run` names
checks     a run within --memory-limit, without and with the checks
"""

import re
import shutil
import subprocess
import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from graphs import generated, layout_command, warm_up
from measure import MODMAP, cost_of, parser_for, print_table, processes_of

_HUBS_AND_LEAVES = (1, 4_999), (1, 200_000), (10, 20_000), (1_000, 1_000)


def hubs(options: Namespace) -> None:
    edges, out, rows = options.work / "hubs.parquet", options.work / "hubs", []
    for count, leaves in _HUBS_AND_LEAVES:
        ends = np.repeat(np.arange(count), leaves), count + np.tile(np.arange(leaves), count)
        pq.write_table(pa.table(ends, names=["source", "target"]), edges)
        cost_of(*layout_command(edges, out))
        rows.append([f"{count:,}", f"{leaves:,}", cost_of(*MODMAP, "score", out).gigabytes])
    print_table(["hubs", "leaves of each", "peak GB"], rows)


def workers(options: Namespace) -> None:
    rows = []
    for edges in _networks(options):
        command = layout_command(edges, options.work / "memory", "--workers", options.workers)
        limit = _expected(command, r"limit of (\S+ [MG]B)")
        with tempfile.TemporaryDirectory() as empty:
            cold = ["env", f"NUMBA_CACHE_DIR={empty}"] * options.cold
            cost = processes_of(*cold, *command, "--memory-limit", limit, with_mapped=True)
        rows.append([edges.stem, cost.worker_gb, _expected(command, r"(\S+ [MG]B) in each"), limit])
    print_table(["network", "largest worker, GB", "expected", "the limit named, and run with"], rows)


def checks(options: Namespace) -> None:
    out, rows = options.work / "memory", []
    for edges in _networks(options):
        shutil.rmtree(out, ignore_errors=True)
        for flags in ([], ["--seed", 1, "--max-score-fall", 0.9, "--min-links-kept", 0.1]):
            command = layout_command(edges, out, "--memory-limit", options.memory_limit, *flags)
            expected = _expected(command, r"about (\S+ [MG]B)")
            peak = processes_of(*command, with_mapped=True).driver_gb
            rows.append([edges.stem, "yes" if flags else "no", peak, expected])
    print_table(["network", "checks", "peak GB", "expected"], rows)


def _networks(options: Namespace) -> list[Path]:
    return options.networks or [generated(options.work, nodes) for nodes in (100_000, 1_000_000)]


def _expected(command: list[object], pattern: str) -> str:
    said = subprocess.run([*map(str, command), "--dry-run"], capture_output=True, text=True, check=True)
    return re.findall(pattern, said.stdout)[0]


def main() -> None:
    parts = {part.__name__: part for part in (hubs, workers, checks)}
    parser = parser_for(__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("networks", nargs="*", type=Path, help="for workers and checks (default: generated)")
    parser.add_argument("--workers", type=int, default=2, help="for workers")
    parser.add_argument("--cold", action="store_true", help="for workers: they compile their kernels")
    parser.add_argument("--memory-limit", default="700MB", help="for checks")
    options = parser.parse_intermixed_args()
    warm_up(options.work)
    parts[options.part](options)


if __name__ == "__main__":
    main()
