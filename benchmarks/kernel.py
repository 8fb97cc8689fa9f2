"""The repulsion kernel's pairs per second in whole layouts, beside its rate on one long list.

A pair is a node and a source that pushes it. Rates are by one thread's CPU time. Also checks that the
kernel was compiled to vector instructions, and that no denormal number goes in or comes out.
"""

import re
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import numba
import numpy as np

import modmap
from graphs import generated
from measure import parser_for, print_table
from modmap_tasks.engine import barnes_hut
from modmap_tasks.engine.cells import NEXT, REACH, START, STOP
from modmap_tasks.engine.repulsion import repel

LONG_LIST = 4096
# Every so many nodes walk alone, to count their pairs.
STRIDE = 23


@numba.njit
def count_pairs(points, rows, ranks, runs, roots, cells, sums):
    pairs = walkers = 0
    for run in range(len(runs) - 1):
        for entry in range(runs[run], runs[run + 1]):
            if entry % STRIDE:
                continue
            walkers += 1
            cell = roots[run]
            while cell < cells[roots[run], NEXT]:
                spread = 1.0
                for axis in range(3):
                    spread += (points[rows[entry], axis] - sums[cell, axis]) ** 2
                has_own = cells[cell, START] <= ranks[entry] < cells[cell, STOP]
                if spread >= sums[cell, REACH] and not has_own:
                    pairs, cell = pairs + 1, cells[cell, NEXT]
                    continue
                if cells[cell, NEXT] == cell + 1:
                    pairs += cells[cell, STOP] - cells[cell, START] - has_own
                cell += 1
    return pairs * len(rows) / walkers


def denormals(*arrays: np.ndarray) -> int:
    return sum(int(np.count_nonzero((a != 0) & (np.abs(a) < np.finfo(np.float32).tiny))) for a in arrays)


def watch(work) -> Counter:
    """Totals over all calls of the kernel that `work` makes."""
    totals = Counter()

    def watched(*args):
        start = time.thread_time()
        lanes = repel(*args)
        totals.update(seconds=time.thread_time() - start, lanes=lanes)
        points, walk, ((_, cells, roots), moments, bodies), field = args[:4]
        pairs = count_pairs(points, *walk[:3], roots[walk.first_tree :], cells, moments)
        totals.update(pairs=pairs, denormals=denormals(points, bodies, field))
        return lanes

    with mock.patch.object(barnes_hut, "repel", watched):
        work()
    return totals


def long_list() -> None:
    points = np.random.default_rng(0).uniform(0, 100, (LONG_LIST, 4)).astype(np.float32) * np.float32(
        [1, 1, 0, 1]
    )
    runs, rows = np.array([0, LONG_LIST]), np.arange(LONG_LIST, dtype=np.int32)
    trees = barnes_hut.with_moments(
        barnes_hut.build(points, runs, barnes_hut.ONE_LEAF), points, np.ones(LONG_LIST, np.float32), 1
    )
    for _ in range(50):
        walk = barnes_hut.Walk(rows, rows, runs, 0)
        barnes_hut.add_repulsion(trees, walk, points, np.zeros_like(points), dims=2, global_norm=False)


def vector_instructions() -> str:
    """Divisions and multiply-adds on whole vectors. Cached code has no assembly, so this compiles anew."""
    fresh = numba.njit(**{name: repel.targetoptions[name] for name in ("nogil", "error_model")})(
        repel.py_func
    )
    fresh.compile(repel.signatures[0])
    assembly = fresh.inspect_asm(fresh.signatures[0])
    found = re.findall(r"\b(v?div|vfn?madd|vrcp)\d*([ps])s\s.*%([xyz]mm)\d+", assembly)
    counts = Counter(
        f"{'vector' if kind == 'p' else 'scalar'} {name} on {width}" for name, kind, width in found
    )
    return ", ".join(f"{count} {what}" for what, count in sorted(counts.items())) or "none known: not x86"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("networks", nargs="*", type=Path)
    options = parser.parse_args()
    long_list()
    rows = []
    for edges in options.networks or [generated(options.work, 100_000)]:
        # The long list is timed on both sides of each network, since a shared machine's speed drifts.
        alone = watch(long_list)
        real = watch(lambda edges=edges: modmap.layout(edges, threads=1, quiet=True))
        alone += watch(long_list)
        best, pairs, lanes = (
            totals[what] / totals["seconds"] / 1e9
            for totals, what in ((alone, "pairs"), (real, "pairs"), (real, "lanes"))
        )
        rows.append([edges.stem, best, pairs, pairs / best, lanes, lanes / best, real["denormals"]])
    header = [
        "network",
        "long list, G/s",
        "pairs, G/s",
        "ratio",
        "with idle lanes, G/s",
        "ratio",
        "denormals",
    ]
    print_table(header, rows)
    print(f"\nassembly: {vector_instructions()}")


if __name__ == "__main__":
    main()
