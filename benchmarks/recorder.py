"""Record a layout on local workers step by step, and replay it as if each worker had a core of its own.

    recorder.py RECORD.json EDGES -o OUT --workers 16

The driver waits for every call of its runner, so a run is a sequence of steps. For each, the record has every
process's CPU seconds. A team's step also has each member's CPU seconds and bytes between two exchanges.
"""

import ctypes
import json
import sys
import time
from pathlib import Path

import numpy as np
import psutil

BYTES_A_SECOND, LATENCY = 10e9 / 8, 0.5e-3


def replay(steps: list[dict], *, with_start: bool = False) -> float:
    """Seconds with a core for each worker and one for the driver with its scheduler.

    The driver's work is not overlapped with the workers', and all members of a team wait for the slowest at
    every exchange. Files count with the CPU time of writing and reading them, and as bytes on the network.
    The cluster's own start and end count only `with_start`.
    """
    total = 0.0
    for step in (step for step in steps if with_start or step["name"] not in ("start", "end")):
        busy = np.array(step["workers"])
        total += step["driver"] + 4 * LATENCY + max(step["file_bytes"], default=0) / BYTES_A_SECOND
        if turns := step.get("turns"):
            seconds, sent = np.array(turns).transpose(2, 1, 0)
            total += (seconds.max(axis=1) + sent.max(axis=1) / BYTES_A_SECOND + 2 * LATENCY).sum()
            total += max(step["after_turns"])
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
        team.turns.append((time.time(), []))

    def timed_exchange(self, messages):
        sizes = []
        others = [message for rank, message in enumerate(messages) if rank != self.rank]
        pickle.dumps(others, 5, buffer_callback=lambda buffer: sizes.append(buffer.raw().nbytes))
        now = time.process_time()
        team.turns[-1][1].append((now - self.clock, sum(sizes)))
        self.clock = now
        return exchange(self, messages)

    team.ClusterTeam.__init__, team.ClusterTeam.exchange = timed_begin, timed_exchange


def take_turns() -> list:
    from modmap_tasks.execution import team

    return team.turns


def cpu_seconds(pid: int) -> float:
    """To the nanosecond. psutil's clock ticks are longer than many a step."""
    clock = ctypes.c_int()
    assert ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)) == 0
    return time.clock_gettime(clock.value)


def record(arguments: list[str]) -> list[dict]:
    import os

    import modmap.layouts.job  # noqa: F401
    from modmap.cli import main
    from modmap.execution.cluster import ClusterRunner
    from modmap.execution.tasks import name_of

    steps, workers, last = [], {}, {}

    def close(name: str) -> None:
        """End a step. What it takes to measure belongs to none."""
        now = {"driver": np.array(time.process_time())}
        counters = [worker.io_counters() for worker in workers.values()]
        now["workers"] = np.array([cpu_seconds(worker.pid) for worker in workers.values()])
        now["file_bytes"] = np.array([counter.read_chars + counter.write_chars for counter in counters])
        spent = {key: (now[key] - last.get(key, 0)).tolist() for key in now}
        # While they start, the workers read only Python's own files.
        steps.append(
            {"name": name, "ended": time.time()} | spent | ({"file_bytes": []} if name == "start" else {})
        )
        last.update(now if workers else {}, driver=time.process_time())

    check, keep, together, leave = (
        ClusterRunner.check,
        ClusterRunner.keep,
        ClusterRunner.together,
        ClusterRunner.close,
    )

    def checked(runner, files):
        check(runner, files)
        runner._client.run(watch_exchanges)
        workers.update(
            {address: psutil.Process(pid) for address, pid in runner._client.run(os.getpid).items()}
        )
        close("start")

    def kept(runner, tasks):
        results = keep(runner, tasks)
        close(name_of(tasks[0].spec.key) if tasks else "nothing")
        return results

    def teamed(runner, function, members):
        results = together(runner, function, members)
        close((members[0][0] if function.__name__ == "as_member" else function).__name__)
        return results

    def left(runner):
        close("last")
        teams = runner._client.run(take_turns)
        for index, address in enumerate(workers):
            for began, turns in filter(lambda team: team[1], teams[address]):
                step = next(step for step in steps if step["ended"] > began)
                step.setdefault("turns", []).append(turns)
                rest = step["workers"][index] - sum(seconds for seconds, _ in turns)
                step.setdefault("after_turns", []).append(rest)
        workers.clear()
        last.update(workers=0, file_bytes=0)
        leave(runner)

    ClusterRunner.check, ClusterRunner.keep, ClusterRunner.together, ClusterRunner.close = (
        checked,
        kept,
        teamed,
        left,
    )
    close("imports")
    assert main(["layout", *arguments]) == 0
    close("end")
    return steps


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(record(sys.argv[2:])))
