"""What workers cost and gain, and how large a network one machine can take.

    work     CPU seconds and memory of each process with many workers, and the replay of that run
    two      two workers against two threads, the replay against real runs, and the bits of 32 workers
    s3       two workers under --memory-limit on an S3 server on loopback, with their requests
    limit    threads with and without --memory-limit
    large    one run within a memory limit, at any size

A machine with few cores cannot time many workers, so their work is counted and replayed (see recorder.py).
"""

import filecmp
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from argparse import Namespace
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from graphs import generated, labels_beside, layout_command, record_of, warm_up
from measure import parser_for, print_table, processes_of
from planted import nmi, sampled_np1
from recorder import replay


def recorded(edges: Path, work: Path, workers: int, *, with_start: bool = False) -> tuple:
    record, script = work / f"record-{workers}.json", Path(__file__).with_name("recorder.py")
    flags = "-o", work / f"workers-{workers}", "--overwrite", "--quiet", "--workers", workers, "--threads", 1
    return processes_of(sys.executable, script, record, edges, *flags), replay(
        json.loads(record.read_text()), with_start=with_start
    )


def work(options: Namespace) -> None:
    edges = options.network or generated(options.work, options.nodes or 4_000_000, 50, variation=1)
    one = processes_of(*layout_command(edges, options.work / "threads", "--threads", 1))
    rows = [["1 thread", one.cpu, one.cpu_driver, "", one.driver_gb, "", one.seconds, 1.0]]
    for workers in options.workers:
        cost, seconds = recorded(edges, options.work, workers)
        rows.append([f"{workers} workers", cost.cpu, *cost[2:], seconds, one.seconds / seconds])
    header = ["CPU s, all", "driver", "busiest worker", "GB, driver", "largest worker"]
    print_table(["run", *header, "seconds, a core each", "speed-up"], rows)


def two(options: Namespace) -> None:
    edges, folder = options.network or generated(options.work, options.nodes or 1_000_000), options.work
    turns = [
        [
            processes_of(*layout_command(edges, folder / kind, f"--{kind}", 2)).seconds
            for kind in ("threads", "workers")
        ]
        for _ in range(2)
    ]
    threads, workers = np.min(turns, axis=0)
    rows = [["--workers 2, against --threads 2", workers, threads, workers / threads]]
    for count in (1, 2):
        cost, seconds = recorded(edges, folder, count, with_start=True)
        rows.append(
            [f"replay of --workers {count}, against the run", seconds, cost.seconds, seconds / cost.seconds]
        )
    print_table(["what", "seconds", "beside", "ratio"], rows)
    processes_of(*layout_command(edges, folder / "workers", "--workers", 32, "--threads", 1))
    same = filecmp.cmp(folder / "threads/nodes.parquet", folder / "workers/nodes.parquet", shallow=False)
    print(f"\n32 workers give {'the same' if same else 'OTHER'} bits")


def s3(options: Namespace) -> None:
    import s3fs

    edges, log = (
        options.network or generated(options.work, options.nodes or 1_000_000),
        options.work / "s3.log",
    )
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    os.environ.update(
        AWS_ACCESS_KEY_ID="dummy", AWS_SECRET_ACCESS_KEY="dummy", AWS_DEFAULT_REGION="us-east-1"
    )
    os.environ.update(AWS_EC2_METADATA_DISABLED="true", AWS_ENDPOINT_URL=f"http://127.0.0.1:{port}")
    with log.open("w") as stream:
        server = subprocess.Popen(
            [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)], stderr=stream
        )
    try:
        while "Running on" not in log.read_text():
            assert server.poll() is None, log.read_text()
            time.sleep(0.1)
        files = s3fs.S3FileSystem()
        files.mkdir("lake")
        files.put(str(edges), "lake/links.parquet")
        before, flags = (
            len(log.read_text()),
            ("--workers", 2, "--memory-limit", options.memory_limit or "1.5GB"),
        )
        cost = processes_of(
            *layout_command("s3://lake/links.parquet", "s3://lake/map", *flags), with_mapped=True
        )
        requests = re.findall(r"(GET|HEAD|PUT|POST|DELETE) /lake(\S*) HTTP", log.read_text()[before:])
    finally:
        server.kill()
    kinds = {
        "lock": "lock",
        "shuffle-": "shuffles",
        "/scratch/": "other scratch files",
        "checkpoints": "checkpoints",
    }
    counts = Counter(
        (
            "listing"
            if "list-type" in path
            else next((kind for word, kind in kinds.items() if word in path), "input and result"),
            verb,
        )
        for verb, path in requests
    )
    verbs = sorted({verb for _, verb in counts})
    rows = [[kind, *(counts[kind, verb] for verb in verbs)] for kind in sorted({kind for kind, _ in counts})]
    print_table(["requests", *verbs], rows)
    print(
        f"\n{len(requests):,} requests in {cost.seconds:.0f} s; the larger worker had {cost.worker_gb:.2f} GB"
    )


def _sized(options: Namespace, nodes: int, limits: list[str | None]) -> None:
    edges, out, rows = generated(options.work, options.nodes or nodes, 30), options.work / "large", []
    for limit in limits:
        flags = ["--memory-limit", limit] if limit else []
        shutil.rmtree(out, ignore_errors=True)
        cost = processes_of(*layout_command(edges, out, *flags))
        run = record_of(out)
        print(run["seconds"], cost, file=sys.stderr, flush=True)
        found = pq.read_table(out / "nodes.parquet", columns=["module"])["module"].to_numpy()
        agreement = nmi(pq.read_table(labels_beside(edges), columns=["module"])["module"].to_numpy(), found)
        sizes = (f"{run['counts'][name]:,}" for name in ("nodes", "links"))
        scores = f"{agreement:.3f}", f"{sampled_np1(out):.3f}"
        rows.append(
            [*sizes, limit or "none", f"{cost.seconds:.0f}", f"{cost.cpu:.0f}", cost.driver_gb, *scores]
        )
    print_table(
        ["nodes", "links", "--memory-limit", "seconds", "CPU s", "GB", "NMI with planted", "NP1"], rows
    )


def limit(options: Namespace) -> None:
    _sized(options, 10_000_000, [None, options.memory_limit or "3GB"])


def large(options: Namespace) -> None:
    _sized(options, 100_000_000, [options.memory_limit or "10GB"])


def main() -> None:
    parts = {part.__name__: part for part in (work, two, s3, limit, large)}
    parser = parser_for(__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument(
        "network", nargs="?", type=Path, help="for work, two and s3 (default: a generated one)"
    )
    parser.add_argument("--nodes", type=int, help="the size of the generated network")
    parser.add_argument("--workers", type=int, nargs="+", default=[16], help="for work")
    parser.add_argument("--memory-limit", help="for s3, limit and large")
    options = parser.parse_args()
    warm_up(options.work)
    # Workers have kernels of their own, which each of them would otherwise compile.
    warm_up(options.work, "--workers", 2)
    parts[options.part](options)


if __name__ == "__main__":
    main()
