"""On a local cluster: size, a second worker, and the traffic of one iteration."""

import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq
from sklearn.metrics import normalized_mutual_info_score as nmi

from engine import planted_chunks
from graphs import generated, labels_beside, layout_command, record_of, warm_up
from measure import parser_for, print_table
from modmap.engine.descent import iterate
from modmap.execution.jobs import graph_of
from modmap.execution.runner import ThreadRunner
from modmap_tasks.engine import iteration
from modmap_tasks.engine.state import Step
from modmap_tasks.engine.student_t import StudentT


def on_workers(edges: Path, out: Path, workers: int) -> list:
    """Time, and the peak memory of the driver (which also runs the scheduler) and of any worker."""
    flags = "--workers", workers, "--threads", 1, "--memory-limit", "5GB"
    start, peaks = time.perf_counter(), {}
    process = subprocess.Popen(
        [str(word) for word in layout_command(edges, out, *flags)], stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error, OSError, IndexError):
            for member in (psutil.Process(process.pid), *psutil.Process(process.pid).children()):
                # Linux's own high-water mark, which no sampling can miss.
                peaks[member.pid] = (
                    int(Path(f"/proc/{member.pid}/status").read_text().split("VmHWM:")[1].split()[0])
                    * 1024
                    / 1e9
                )
        time.sleep(0.5)
    seconds = time.perf_counter() - start
    assert process.returncode == 0
    run = record_of(out)
    agreement = nmi(
        pq.read_table(labels_beside(edges))["module"],
        pq.read_table(out / "nodes.parquet", columns=["module"])["module"],
    )
    stages = ", ".join(f"{name} {value:.0f}" for name, value in run["seconds"].items())
    counts = [f"{run['counts'][name]:,}" for name in ("nodes", "links")]
    return [
        *counts,
        workers,
        seconds,
        run["seconds"]["descent"],
        peaks.pop(process.pid),
        max(peaks.values()),
        f"{agreement:.3f}",
        stages,
    ]


class Sites(ThreadRunner):
    """Threads that cut the work as a cluster of single-thread workers would."""

    workers = 1

    def worker_threads(self) -> list[int]:
        return [1] * self.workers

    @property
    def local(self) -> ThreadRunner:
        return ThreadRunner()


def traffic(nodes: int, workers: int) -> list:
    """The tasks of one iteration, and the bytes that pass between sites in it."""
    with Sites() as runner:
        runner.workers = workers
        chunks, positions = planted_chunks(
            runner, count=workers, iterations=0, nodes=nodes, module_size=300, variation=0.6, mixing=0.2
        )
    states = [iteration.begin(chunk, positions) for chunk in chunks.chunks]
    row = [workers, len(graph_of(iterate(chunks, states, [Step(StudentT(), "layered")]))[0])]
    for gradient in ("layered", "tree"):
        sent = sum(
            array.nbytes
            for chunk, state, home in zip(chunks.chunks, states, chunks.workers, strict=True)
            for worker in range(workers)
            if worker != home
            for array in iteration.halo(chunk, state, worker, Step(StudentT(), gradient))
            if array is not None
        )
        row.append(f"{sent / nodes:.1f}")
    return row


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("parts", nargs="*", default=["size", "traffic"], help="size, traffic, or both")
    parser.add_argument(
        "--nodes", type=int, default=1_000_000, help="the smaller size; the larger is ten times this"
    )
    options = parser.parse_args()
    warm_up(options.work)
    if "size" in options.parts:
        runs = (options.nodes, 1), (options.nodes, 2), (10 * options.nodes, 2)
        print_table(
            [
                "nodes",
                "links",
                "workers",
                "seconds",
                "descent",
                "driver GB",
                "worker GB",
                "NMI with planted",
                "seconds by stage",
            ],
            (
                on_workers(generated(options.work, nodes), options.work / "cluster", workers)
                for nodes, workers in runs
            ),
        )
    if "traffic" in options.parts:
        print_table(
            ["chunks, one a worker", "tasks", "bytes per node, layered", "bytes per node, tree"],
            (traffic(options.nodes // 4, workers) for workers in (2, 4, 8, 16, 32, 64)),
        )


if __name__ == "__main__":
    main()
