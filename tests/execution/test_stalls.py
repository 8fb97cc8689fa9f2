"""No silent wait: with a stuck worker or scheduler, the work moves or the run ends and names the cause."""

import asyncio
import logging
import os
import re
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress

import dask
import dask.dataframe
import psutil
import pyarrow as pa
import pytest
from distributed import Status, get_worker

import modmap
from modmap.execution import health, line, local_cluster, watch
from modmap.execution.cluster import ClusterRunner
from modmap.execution.connection import connect
from modmap.execution.lazy_tables import computed
from modmap.execution.progress import Progress
from modmap.execution.runner import ThreadRunner
from modmap.execution.tasks import Task
from modmap.settings import Settings
from modmap_tasks.execution.location import Location
from networks import planted_pairs
from services import Cluster, free_port, held, wait_until
from services import Job as Process
from support import assert_refused, cli, lay_out


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Two workers, which their nannies restart on the same ports."""
    with Cluster(tmp_path_factory.mktemp("stalls")) as running:
        for _ in range(2):
            flags = ["--nthreads", 1, "--memory-limit", 0, "--local-directory", running.folder]
            running.workers.append(
                running._start("worker", running.address, *flags, "--worker-port", free_port())
            )
        yield running
        for nanny in running.workers:
            for child in psutil.Process(nanny.pid).children():
                child.kill()


@pytest.fixture
def client(cluster, monkeypatch):
    monkeypatch.setattr(watch, "_LEAST_SECONDS", 0)
    with cluster.client() as connected:
        connected.wait_for_workers(2, timeout=30)
        yield connected


@pytest.fixture
def runner(client, tmp_path):
    # What the last test's client left running counts as somebody else's task.
    wait_until(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
    wait_until(lambda: not any(client.run(lambda dask_worker: len(dask_worker.state.executing)).values()))
    with ThreadRunner(1) as local:
        started = ClusterRunner(client, local, Location.of(tmp_path / "scratch"), 1)
        wait_until(lambda: len(started.worker_threads()) == 2)
        started._roster._seats.sort()
        yield started


@contextmanager
def stopped(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


def frozen(client, worker, _folder=None):
    return stopped(client.run(os.getpid, workers=[worker])[worker])


@contextmanager
def paused(client, worker, _folder=None):
    def change(status):
        client.run(lambda dask_worker: setattr(dask_worker, "status", status), workers=[worker])
        wait_until(
            lambda: (
                client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.workers[worker].status)
                == status
            )
        )

    change(Status.paused)
    try:
        yield
    finally:
        change(Status.running)


def restart(client, worker):
    def process(dask_scheduler):
        return getattr(dask_scheduler.workers.get(worker), "server_id", None)

    before = client.run_on_scheduler(process)
    os.kill(client.run(os.getpid)[worker], signal.SIGKILL)
    wait_until(lambda: client.run_on_scheduler(process) not in (None, before))


def summing():
    return lambda team: {"sum": sum(team.exchange([team.rank + 1] * team.size))}


@pytest.mark.parametrize(
    ("fault", "words"),
    [(paused, "is paused"), (frozen, "has not answered"), (held, "has all its threads held")],
)
def test_a_stuck_workers_share_moves_and_the_map_is_the_same(client, fault, words, tmp_path, monkeypatch):
    links, worker, say = planted_pairs(nodes=2500, module_size=40)[0], min(client.nthreads()), Progress.say
    monkeypatch.setattr("modmap.arrays.blocks._SMALLEST_BLOCK", 500)
    expected = lay_out(links, iterations=40)
    with ExitStack() as stack:

        def strike(progress, message, *args, **details):
            say(progress, message, *args, **details)
            if "iteration 20 " in message:
                stack.enter_context(fault(client, worker, tmp_path))

        monkeypatch.setattr(Progress, "say", strike)
        result = lay_out(links, client=client, iterations=40, cluster_timeout=1, out=tmp_path / "out")
    assert result.nodes.equals(expected.nodes)
    assert result.edges.equals(expected.edges)
    assert any(f"the worker {worker} {words}" in warning for warning in result.run["warnings"])
    assert worker in client.nthreads()


def test_a_projection_does_without_a_worker_that_is_frozen_from_the_start(client):
    orders = pa.table({"order": [number // 3 for number in range(600)], "product": list("abcdefgh") * 75})
    with frozen(client, min(client.nthreads())):
        links, _ = modmap.project(orders, client=client, cluster_timeout=1, quiet=True)
    assert len(links)
    assert links.equals(modmap.project(orders, quiet=True)[0])


@pytest.mark.parametrize("wanted_by", ["the driver", "a worker"])
def test_results_on_a_frozen_worker_are_made_again(client, runner, wanted_by, monkeypatch):
    # As on another machine, where only its nanny can see the process.
    monkeypatch.setattr(psutil, "Process", lambda *_, real=psutil.Process: real())
    (kept,) = runner.keep([Task(abs, -3, worker=0)])
    # A task's worker is only a preference, so ask where it ran.
    (holder,) = client.who_has([kept])[kept.key]
    other = 1 - runner._roster.seats().index(holder)
    with frozen(client, holder):
        if wanted_by == "the driver":
            assert runner._watch.gather([kept]) == [3]
        else:
            assert runner.compute([Task(pow, kept, 2, worker=other)]) == [9]
        assert len(runner.worker_threads()) == 1
    wait_until(lambda: len(runner.worker_threads()) == 2)


@pytest.mark.parametrize("fault", [paused, frozen, held])
def test_with_all_workers_stuck_the_run_ends_and_names_them(client, runner, fault, tmp_path, monkeypatch):
    monkeypatch.setattr(watch, "_LONG", 2 if fault is held else 100)
    workers = sorted(client.nthreads())
    with (
        fault(client, workers[0], tmp_path),
        fault(client, workers[1], tmp_path),
        pytest.raises(modmap.ClusterError, match=f"waiting for the step 'abs': the worker {workers[0]}"),
    ):
        runner.compute([Task(abs, -3, worker=0), Task(abs, -4, worker=1)])


def test_a_team_ends_if_one_worker_pauses_before_its_member_and_one_during_it(
    client, runner, tmp_path, monkeypatch
):
    def member(team):
        (tmp_path / "started").touch()
        return team.exchange([0, 0])

    monkeypatch.setattr(watch, "_LEAST_SECONDS", 4)
    first, second = sorted(client.nthreads())
    with ThreadPoolExecutor(1) as pool, paused(client, second):
        call = pool.submit(runner.together, member, [(), ()])
        wait_until((tmp_path / "started").exists)
        with paused(client, first), pytest.raises(modmap.ClusterError, match="no other worker can take over"):
            call.result(60)


def test_a_table_that_the_callers_cluster_computes_is_watched_too(client):
    frame = dask.dataframe.from_dict({"node": [1, 2, 3]}, npartitions=2)
    workers = sorted(client.nthreads())
    with dask.config.set(scheduler=client):
        assert computed(frame, 1)["node"].tolist() == [1, 2, 3]
        with (
            paused(client, workers[0]),
            paused(client, workers[1]),
            pytest.raises(modmap.ClusterError, match=f"{workers[0]} is paused"),
        ):
            computed(frame + 1, 1)


def test_a_restarted_worker_gets_a_mailbox_between_steps_and_within_one(client, runner, tmp_path, caplog):
    worker, flag = max(client.nthreads()), tmp_path / "died"

    def dying(team):
        team.exchange([0, 0])
        if team.rank and not flag.exists():
            flag.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return {"sum": sum(team.exchange([team.rank + 1] * 2))}

    assert runner.together(summing(), [(), ()]) == [{"sum": 3}] * 2
    restart(client, worker)
    assert runner.together(summing(), [(), ()]) == [{"sum": 3}] * 2
    assert f"lost the worker {worker}; it was restarted" in caplog.text
    assert "starts again" not in caplog.text
    assert runner.together(dying, [(), ()]) == [{"sum": 3}] * 2
    assert "starts again (try 2 of 4)" in caplog.text


@pytest.mark.parametrize("words", ["", " within"])
def test_a_worker_that_takes_no_messages_is_named(client, runner, words, monkeypatch):
    def spoil(dask_worker):
        async def never(**_):
            await asyncio.Event().wait()

        del dask_worker.handlers["modmap_wire"]
        dask_worker.handlers.update({"modmap_wire": never} if words else {})

    worker = max(client.nthreads())
    runner.together(summing(), [(), ()])
    monkeypatch.setattr(watch, "_LONG", 2)
    monkeypatch.setattr("modmap.execution.cluster._ATTEMPTS", 1)
    client.run(spoil, workers=[worker])
    with pytest.raises(modmap.ClusterError, match=rf"{worker} took no data from the worker \S+{words}"):
        # A team of another size needs new wires.
        runner.together(summing(), [(), (), ()])


def test_a_worker_that_is_cut_off_from_its_team_is_named(client, runner, tmp_path, monkeypatch):
    def member(team):
        team.exchange([0, 0])
        if team.rank:
            handlers = get_worker().handlers
            echo, handlers["echo"] = handlers["echo"], lambda: asyncio.Event().wait()
            while not (tmp_path / "over").exists():
                time.sleep(0.05)
            handlers["echo"] = echo
        return team.exchange([0, 0])

    monkeypatch.setattr(watch, "_LONG", 1)
    monkeypatch.setattr("modmap.execution.cluster._ATTEMPTS", 1)
    try:
        with pytest.raises(modmap.ClusterError, match=rf"{max(client.nthreads())} took no data .* within"):
            runner.together(member, [(), ()])
    finally:
        (tmp_path / "over").touch()


def test_members_end_when_their_driver_is_gone(cluster, client, tmp_path):
    def unanswered(team):
        return (tmp_path / "left").touch() if team.rank else team.exchange([0, 0])

    def members():
        return sum(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    with cluster.client() as other, ThreadRunner(1) as local, ThreadPoolExecutor(1) as pool:
        call = pool.submit(
            ClusterRunner(other, local, Location.of(tmp_path), 1).together, unanswered, [(), ()]
        )
        with closing(other):
            wait_until(lambda: (tmp_path / "left").exists() and members() == 1)
        assert call.exception(60)
    wait_until(lambda: not members())


def test_long_tasks_are_not_cut_off_even_with_the_gil(runner, monkeypatch, caplog, capsys):
    monkeypatch.setattr(watch, "_LONG", 2)
    monkeypatch.setattr(health, "_DOUBT", 2)

    def slow(team):
        # One member waits for a message for longer than any limit.
        time.sleep(5 * team.rank)
        return {"sum": sum(team.exchange([1, 1]))}

    def greedy():
        time.sleep(1)
        # No other thread gets the GIL, and so the worker sends no heartbeat.
        interval, start = sys.getswitchinterval(), time.monotonic()
        sys.setswitchinterval(100)
        time.sleep(0.1)
        while time.monotonic() < start + 5.5:
            pass
        sys.setswitchinterval(interval)
        return "done"

    with Progress(quiet=False).watching():
        assert runner.together(slow, [(), ()]) == [{"sum": 2}] * 2
        assert runner.compute([Task(greedy, worker=0)]) == ["done"]
    assert not re.search("moves|again", caplog.text)
    assert re.search(
        r"for the step 'greedy'.*: the worker tcp://\S+ has not answered", capsys.readouterr().err
    )


def test_a_frozen_scheduler_ends_a_run_and_a_start(cluster, runner, small_file, tmp_path, monkeypatch):
    monkeypatch.setattr(line, "_LEAST_SECONDS", 0)
    with stopped(cluster.scheduler.pid):
        with pytest.raises(modmap.ClusterError, match=f"the scheduler at {cluster.address} has not answered"):
            runner.compute([Task(abs, -3)])
        flags = "-o", tmp_path / "out", "--scheduler", cluster.address, "--cluster-timeout", 1
        outcome = cli("layout", small_file, *flags)
    assert outcome.status == 1
    assert outcome.stderr.startswith(f"modmap: error: cannot reach the scheduler at {cluster.address}")


def test_the_callers_logging_is_left_as_it_was(cluster, client, small_file):
    def set_up():
        loggers = map(
            logging.getLogger, ["", "asyncio", "tornado.application", "distributed", "distributed.client"]
        )
        return [(one.level, one.propagate, one.disabled, [*one.handlers], [*one.filters]) for one in loggers]

    before = set_up()
    lay_out(small_file, scheduler=cluster.address, iterations=1)
    assert set_up() == before


def test_local_workers_that_pause_end_the_run(small_file, tmp_path):
    # Any worker is above this share of its limit.
    environment = os.environ | {"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "0.01"}
    flags = "--workers", 1, "--memory-limit", "2GB", "--cluster-timeout", 1
    job = Process(small_file, "-o", tmp_path / "out", *flags, env=environment)
    assert job.finish() == 1
    assert re.search(
        r"the worker tcp://\S+ is paused near its memory limit of 2.0 GB", job.log.splitlines()[-1]
    )


def test_a_frozen_local_worker_does_not_outlive_its_cluster(monkeypatch):
    monkeypatch.setattr(local_cluster, "_CLOSING_SECONDS", 1)
    with connect(Settings(workers=1), None) as client:
        process = psutil.Process(*client.run(os.getpid).values())
        process.suspend()
    wait_until(lambda: not process.is_running() or process.status() == psutil.STATUS_ZOMBIE)


def test_local_workers_that_do_not_start_in_time_are_named(small_file, monkeypatch):
    monkeypatch.setattr(local_cluster, "_STARTING_SECONDS", 0)
    monkeypatch.setattr(local_cluster, "_CLOSING_SECONDS", 1)
    with (
        dask.config.set({"distributed.worker.preload": ["import time; time.sleep(100)"]}),
        pytest.raises(modmap.ClusterError, match=r"the worker 0 \(process \w+\) has not started within 1 s"),
    ):
        lay_out(small_file, workers=1, cluster_timeout=1)


def test_a_limit_that_no_worker_can_start_with_is_refused(small_file, tmp_path):
    outcome = cli("layout", small_file, "-o", tmp_path / "out", "--workers", 2, "--memory-limit", "50MB")
    assert_refused(outcome, "--memory-limit is 50MB", "a worker needs")
