"""Record a layout on local workers step by step, and replay it as if each worker had a core of its own.

    recorder.py RECORD.json EDGES -o OUT --workers 16

The driver waits for every call of its runner, so a run is a sequence of steps. For each, the record has every
process's CPU seconds. A team's step also has each member's CPU seconds and bytes between two exchanges.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import psutil

BYTES_A_SECOND, LATENCY = 10e9 / 8, 0.5e-3


def replay(steps: list[dict]) -> float:
    """Seconds with a core for each worker and one for the driver with its scheduler.

    The driver's work is not overlapped with the workers', and all members of a team wait for the slowest at
    every exchange. Files count with the CPU time of writing and reading them, and as bytes on the network.
    """
    total = 0.0
    for step in steps:
        busy = np.array(step["workers"])
        total += step["driver"] + 4 * LATENCY + max(step["file_bytes"], default=0) / BYTES_A_SECOND
        if turns := step.get("turns"):
            seconds, sent = np.array(turns).transpose(2, 1, 0)
            total += (seconds.max(axis=1) + sent.max(axis=1) / BYTES_A_SECOND + 2 * LATENCY).sum()
            total += max(busy.max() - seconds.sum(axis=0).min(), 0)
        else:
            total += busy.max(initial=0)
    return total


def watch_exchanges() -> None:
    """On a worker: note the CPU seconds before each exchange, and the bytes that it sends."""
    import pickle
    import time

    from modmap_tasks.execution import team

    begin, exchange, team.turns = team.ClusterTeam.__init__, team.ClusterTeam.exchange, []

    def timed_begin(self, *args):
        begin(self, *args)
        self.clock = time.process_time()

    def timed_exchange(self, messages):
        sizes = []
        others = [message for rank, message in enumerate(messages) if rank != self.rank]
        pickle.dumps(others, 5, buffer_callback=lambda buffer: sizes.append(buffer.raw().nbytes))
        now = time.process_time()
        team.turns.append((now - self.clock, sum(sizes)))
        self.clock = now
        return exchange(self, messages)

    team.ClusterTeam.__init__, team.ClusterTeam.exchange = timed_begin, timed_exchange


def take_turns() -> list:
    from modmap_tasks.execution import team

    turns, team.turns = team.turns, []
    return turns


def record(arguments: list[str]) -> list[dict]:
    import os

    from modmap.cli import main
    from modmap.execution.cluster import ClusterRunner

    steps, workers, last = [], [], {}

    def close(name: str, **details) -> None:
        """End a step. The first is the start of all processes."""
        counters = [worker.io_counters() for worker in workers]
        now = {
            "driver": np.array(time.process_time()),
            "workers": np.array([sum(worker.cpu_times()[:2]) for worker in workers]),
            "file_bytes": np.array([counter.read_chars + counter.write_chars for counter in counters]),
        }
        # The first step reads only Python's own files.
        last.setdefault("file_bytes", now["file_bytes"])
        steps.append({"name": name} | {key: (now[key] - last.get(key, 0)).tolist() for key in now} | details)
        last.update(now)

    check, keep, together = ClusterRunner.check, ClusterRunner.keep, ClusterRunner.together

    def checked(runner, files):
        check(runner, files)
        runner._client.run(watch_exchanges)
        workers.extend(map(psutil.Process, runner._client.run(os.getpid).values()))
        close("start")

    def kept(runner, tasks):
        results = keep(runner, tasks)
        close(tasks[0].spec.key[0].rsplit("-", 1)[0] if tasks else "nothing")
        return results

    def teamed(runner, function, members):
        results = together(runner, function, members)
        close(function.__name__, turns=[turns for turns in runner._client.run(take_turns).values() if turns])
        return results

    ClusterRunner.check, ClusterRunner.keep, ClusterRunner.together = checked, kept, teamed
    assert main(["layout", *arguments]) == 0
    steps.append(
        {
            "name": "end",
            "driver": time.process_time() - float(last["driver"]),
            "workers": [],
            "file_bytes": [],
        }
    )
    return steps


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(record(sys.argv[2:])))
