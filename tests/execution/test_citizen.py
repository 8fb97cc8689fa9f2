"""On a cluster that is shared: asking for workers, using those that are free, and giving them back."""

import os
import re
import socket
import sys
from contextlib import closing, contextmanager
from urllib.request import urlopen

import numpy as np
import psutil
import pyarrow as pa
import pytest
from dask.utils import key_split
from distributed import Client, LocalCluster, Security

import modmap
from modmap.execution import demand, roster
from modmap.execution.cluster import ClusterRunner
from modmap.execution.connection import connect
from modmap.execution.line import Line
from modmap.execution.progress import Progress
from modmap.execution.runner import ThreadRunner
from modmap.execution.tasks import Task
from modmap.execution.watch import Watch
from modmap.settings import Settings, resolve
from modmap_tasks.engine import rounds
from modmap_tasks.execution import bookings, stranded
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.ownership import Owner
from services import Cluster, Job, free_port, held, wait_until
from support import assert_refused, cli, lay_out


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("citizen")) as running:
        running.fill(1, 1, 1)
        yield running


@pytest.fixture
def client(cluster):
    with cluster.client() as connected:
        yield connected


@pytest.fixture
def stranger(cluster):
    """Another user's client."""
    with cluster.client() as connected:
        yield connected


@contextmanager
def in_this_process(workers, **options):
    """A real scheduler and real workers, which start at once."""
    options = {"protocol": "tcp", "host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False}} | options
    addresses = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with (
        LocalCluster(
            n_workers=workers, threads_per_worker=1, processes=False, memory_limit=0, **addresses, **options
        ) as running,
        Client(running, set_as_default=False) as connected,
    ):
        yield running, connected


@pytest.fixture
def adaptive():
    with in_this_process(0) as (running, connected):
        running.adapt(minimum=0, maximum=4, interval="20ms", wait_count=2)
        yield running, connected


@contextmanager
def runner_on(client, folder):
    # No test may pass by waiting for this timeout.
    with ThreadRunner(1) as local, closing(ClusterRunner(client, local, Location.of(folder), 600)) as runner:
        runner.check([])
        yield runner


def places(runner):
    """The worker at each index."""

    def address():
        from distributed import get_worker

        return get_worker().address

    return runner.compute([Task(address, worker=index) for index in range(len(runner.worker_threads()))])


def ranks():
    return lambda team: team.exchange([team.rank] * team.size)


def assert_given_back(running):
    wait_until(lambda: not running.scheduler.workers)
    assert not [name for name in running.scheduler.plugins if "modmap" in name]
    assert running.scheduler.handlers["adaptive_target"].__self__ is running.scheduler


def test_an_adaptive_cluster_grows_with_the_job_and_keeps_its_workers(adaptive, small_file, monkeypatch):
    running, client = adaptive
    expected, seen, polls, say = lay_out(small_file, iterations=40), [], [], Progress.say
    target = running._adaptive.target

    def dawdle(progress, message, *args, **details):
        """The cluster has many chances to scale down while the driver does work of its own."""
        say(progress, message, *args, **details)
        if "iteration" in message:
            polls.clear()
            wait_until(lambda: len(polls) > 10)
            seen.append(set(running.scheduler.workers))

    monkeypatch.setattr(running._adaptive, "target", lambda: polls.append(None) or target())
    # The file's bytes ask for fewer workers than its 360 links do.
    monkeypatch.setattr(demand, "_ONE_WORKERS_ROWS", 60)
    monkeypatch.setattr(demand, "_FILE_BYTES_A_ROW", 1000)
    monkeypatch.setattr(Progress, "say", dawdle)
    result = lay_out(small_file, client=client, iterations=40)
    assert result.nodes.equals(expected.nodes)
    assert not result.run["warnings"]
    assert len(seen[0]) == 3
    assert seen[0] == seen[-1]
    assert_given_back(running)


def test_the_first_request_goes_by_the_bytes_of_the_files(tmp_path):
    files = [Location.of(tmp_path / f"part-{number}") for number in range(10)]
    for file in files:
        file.write(bytes(1000))
    assert (demand.rows_in(files), demand.rows_in([])) == (1000, 0)


def test_a_projection_starts_an_adaptive_cluster(adaptive):
    running, client = adaptive
    orders = pa.table({"order": [number // 3 for number in range(600)], "product": list("abcdefgh") * 75})
    assert modmap.project(orders, client=client, quiet=True)[0].equals(modmap.project(orders, quiet=True)[0])
    assert_given_back(running)


def test_a_job_that_fails_gives_its_workers_back(adaptive, tmp_path):
    running, client = adaptive
    (tmp_path / "links.csv").write_text("source,target,weight\n1,2,1\n2,3,-1\n")
    with pytest.raises(modmap.InputError, match="negative"):
        lay_out(tmp_path / "links.csv", client=client)
    assert any(entry["status"] == "up" for _, entry in running._adaptive.log)
    assert_given_back(running)


def test_a_driver_that_is_killed_gives_its_workers_back(adaptive, small_file, tmp_path):
    running, _ = adaptive
    flags = "--scheduler", running.scheduler_address, "--iterations", 100_000
    job = Job(small_file, "-o", tmp_path / "out", *flags)
    job.await_line("read 120")
    assert running.scheduler.workers
    job.process.kill()
    job.finish()
    assert_given_back(running)


def test_an_adaptive_cluster_adds_a_worker_for_one_that_is_occupied(adaptive, tmp_path):
    running, client = adaptive
    with runner_on(client, tmp_path / "first"):
        (worker,) = running.scheduler.workers
        with held(client, worker, tmp_path), runner_on(client, tmp_path / "second") as runner:
            # One for each job, and the one that is occupied.
            wait_until(lambda: len(running.scheduler.workers) == 3 and len(runner.worker_threads()) == 2)
            assert worker not in places(runner)


def test_a_job_does_without_a_worker_that_is_occupied_from_the_start(client, stranger, small_file, tmp_path):
    with held(stranger, min(client.nthreads()), tmp_path):
        result = lay_out(small_file, client=client, iterations=20, cluster_timeout=600)
    assert result.nodes.equals(lay_out(small_file, iterations=20).nodes)
    assert not result.run["warnings"]


def test_a_worker_is_left_out_while_it_is_occupied(client, stranger, tmp_path, caplog):
    with runner_on(client, tmp_path) as runner:
        first, second, third = places(runner)
        with held(stranger, first, tmp_path):
            assert runner.together(ranks(), [()] * 3) == [[0, 1, 2]] * 3
            assert places(runner) == [third, second]
        wait_until(lambda: len(runner.worker_threads()) == 3)
        assert places(runner) == [third, second, first]
    assert caplog.text.count(f"the worker {first} has all its threads held") == 1
    assert "starts again" not in caplog.text


def test_a_worker_that_comes_and_goes_is_taken_back_ever_later():
    def states(held_at):
        occupancy = bookings.Occupancy(is_occupied=False)
        return [occupancy.update(held_at(now), now) or occupancy.is_occupied for now in range(200)]

    assert not any(states(lambda now: now % 2 == 0))
    in_bursts = states(lambda now: now % 10 < 5)
    assert not all(in_bursts[5:10])
    assert all(in_bursts[50:])
    assert not states(lambda now: now % 10 < 5 and now < 100)[-1]


def test_other_peoples_stranded_tasks_stay_as_they_are(tmp_path):
    with in_this_process(0) as (running, client), Client(running, set_as_default=False) as stranger:
        where = {"workers": [f"tcp://127.0.0.1:{free_port()}"], "allow_other_workers": True}
        theirs, shared = stranger.submit(abs, -1, **where), stranger.submit(abs, -2, **where)
        ours, also_ours = client.submit(abs, -3, **where), client.submit(abs, -2, **where)
        tasks = running.scheduler.tasks
        wait_until(lambda: len(running.scheduler.unrunnable) == 3 and len(tasks[shared.key].who_wants) == 2)
        running.scale(1)
        client.wait_for_workers(1)
        client.run_on_scheduler(stranded.reschedule, [ours.key, also_ours.key], Owner(client.id, "ours"))
        assert ours.result(timeout=60) == 3
        assert [tasks[future.key].state for future in (theirs, shared)] == ["no-worker"] * 2


def test_the_list_of_workers_follows_the_cluster_and_is_free_while_nothing_changes(tmp_path, monkeypatch):
    calls, start = [], Line.start
    with in_this_process(3) as (running, client), runner_on(client, tmp_path) as runner:
        first, second, third = places(runner)
        with monkeypatch.context() as patch:
            patch.setattr(Line, "start", lambda *args, **options: calls.append(1) or start(*args, **options))
            assert [runner.worker_threads() for _ in range(100)] == [[1, 1, 1]] * 100
        assert not calls

        running.scale(4)
        wait_until(lambda: len(runner.worker_threads()) == 4)
        *old, fourth = places(runner)
        assert old == [first, second, third]
        client.retire_workers([second])
        wait_until(lambda: len(runner.worker_threads()) == 3)
        assert places(runner) == [first, fourth, third]
        assert runner.together(ranks(), [()] * 3) == [[0, 1, 2]] * 3


def test_a_worker_that_joins_with_another_version_is_left_out(tmp_path, monkeypatch, caplog):
    with in_this_process(1) as (running, client), runner_on(client, tmp_path) as runner:
        before = places(runner)
        monkeypatch.setattr(roster, "version_finder", lambda: lambda: "0.0.1")
        running.scale(2)
        wait_until(lambda: runner.worker_threads() and "has modmap 0.0.1" in caplog.text)
        assert places(runner) == before


@pytest.mark.parametrize("protocol", ["tcp", "tls", "inproc"])
def test_members_trade_and_return_any_values(protocol, tmp_path):
    def message(sender, receiver):
        # The first is larger than the sockets' buffers, so both sides must read while they write.
        large = np.full(3_000_000, 10 * sender + receiver, np.float32)
        odd = [np.zeros((0, 2)), np.arange(12).reshape(3, 4).T, np.arange(9)[::2], np.array(["a", None])]
        return [large, np.array(True), np.array([1], ">i2"), np.zeros(2, "i4,f8"), *odd]

    def member(team, size):
        for _ in range(2):
            received = team.exchange([message(team.rank, rank) for rank in range(team.size)])
            for sender, arrays in enumerate(received):
                for got, sent in zip(arrays, message(sender, team.rank), strict=True):
                    np.testing.assert_array_equal(got, sent, strict=True)
                    assert got.flags.writeable
        return team.rank, {"text"}, bytes(size)

    options = {"tls": {"security": Security.temporary()}, "inproc": {"host": None}}.get(protocol, {})
    with (
        in_this_process(2, protocol=protocol, **options) as (_, client),
        runner_on(client, tmp_path) as runner,
    ):
        assert all(address.startswith(protocol) for address in places(runner))
        for sizes in ([1, 10**6], [0, 0], [1, 2, 3]):
            expected = [(rank, {"text"}, bytes(size)) for rank, size in enumerate(sizes)]
            assert runner.together(member, [(size,) for size in sizes]) == expected
    assert not list(tmp_path.glob("team*"))


def test_teams_in_a_row_share_their_wires_until_the_job_ends(client, tmp_path):
    def member(team):
        team.exchange([0] * team.size)
        return sorted(wire.getsockname()[1] for wire in team._wires.values())

    def count_wires():
        from modmap_tasks.execution.mailbox import MAILBOX

        return sum(map(len, MAILBOX._held.values()))

    with runner_on(client, tmp_path) as runner:
        assert runner.together(member, [()] * 3) == runner.together(member, [()] * 3)
        wait_until(lambda: list(client.run(count_wires).values()) == [2, 2, 2])
    wait_until(lambda: not any(client.run(count_wires).values()))


def test_small_results_need_no_fetching(client, tmp_path, monkeypatch):
    fetched, gather = [], Watch.gather
    monkeypatch.setattr(Watch, "gather", lambda *args: fetched.extend(args[1]) or gather(*args))
    with runner_on(client, tmp_path) as runner:
        assert runner.compute([Task(bytes, 10), Task(bytes, 10**6)]) == [bytes(10), bytes(10**6)]
        assert runner.together(ranks(), [()] * 2) == [[0, 1]] * 2
    assert len(fetched) == 1


def test_a_team_starts_again_if_a_large_result_is_lost_with_its_worker(tmp_path, monkeypatch, caplog):
    def member(team):
        return bytes(10**6 + sum(team.exchange([team.rank] * team.size)))

    def lose_first(*args):
        monkeypatch.undo()
        running.sync(running.workers[0].close)
        return Watch.results(*args)

    with in_this_process(2) as (running, client), runner_on(client, tmp_path) as runner:
        monkeypatch.setattr(Watch, "results", lose_first)
        assert runner.together(member, [(), ()]) == [bytes(10**6 + 1)] * 2
    assert "starts again (try 2 of 4)" in caplog.text


def test_tasks_are_named_after_their_stage(small_file):
    with in_this_process(1) as (running, client):
        lay_out(small_file, client=client, iterations=2)
        assert {"read", "descent"} <= {name.partition(":")[0] for name in running.scheduler.task_prefixes}
    with Progress(quiet=True).stage("modules"):
        assert key_split(Task(os.path.abspath).spec.key) == "modules:abspath"
    assert key_split(Task(os.path.abspath).spec.key) == "abspath"


def test_local_workers_serve_the_dashboard_on_loopback(capsys):
    pytest.importorskip("bokeh")
    with Progress(quiet=False).watching(), connect(Settings(workers=1, dashboard=0), None):
        address, port = re.search(r"(http://127.0.0.1:(\d+)/status)", capsys.readouterr().err).groups()
        with urlopen(address, timeout=60) as page:
            assert b"bokeh" in page.read()
        assert {
            one.laddr.ip for one in psutil.Process().net_connections() if one.laddr.port == int(port)
        } == {"127.0.0.1"}


def test_a_dashboard_that_cannot_be_served_is_refused(small_file, tmp_path, monkeypatch):
    command = "layout", small_file, "-o", tmp_path / "out", "--dashboard"
    assert_refused(cli(*command, 0), "--dashboard needs --workers")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert_refused(cli(*command, port, "--workers", 1), f"cannot listen on port {port}")
    monkeypatch.setitem(sys.modules, "distributed.dashboard.scheduler", None)
    assert_refused(cli(*command, 0, "--workers", 1), "Bokeh", "modmap[dashboard]")


def test_a_scheduler_in_the_call_replaces_the_dashboard_of_a_config(tmp_path):
    (tmp_path / "job.toml").write_text("workers = 2\ndashboard = 8787\n")
    _, settings = resolve("links.csv", tmp_path / "job.toml", {"scheduler": "tcp://127.0.0.1:1"})
    assert (settings.workers, settings.dashboard) == (None, None)


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")
def test_local_workers_are_forked_with_their_imports_done_and_leave_no_process():
    with connect(Settings(workers=2), None) as client:
        found = client.run(lambda: (os.getppid(), "modmap_tasks.engine.iteration" in sys.modules))
        ((parent, has_kernels),) = set(found.values())
        assert has_kernels
        assert parent != os.getpid()
    assert not psutil.pid_exists(parent)


def test_a_replacement_worker_gets_its_share_at_the_next_round(
    planted_file, planted_map, tmp_path, monkeypatch
):
    teams, together = [], ClusterRunner.together
    with Cluster(tmp_path) as cluster, cluster.client() as client:

        def replace_one(_, message, *args, **details):
            if "iteration 20 " in message:
                cluster.workers[0].kill()
                wait_until(lambda: len(teams[-1][0].worker_threads()) == 1)
            elif "iteration 40 " in message:
                cluster.fill(1)
                wait_until(lambda: len(teams[-1][0].worker_threads()) == 2)

        def noted(runner, function, members):
            if function is rounds.run:
                teams.append((runner, len(members)))
            return together(runner, function, members)

        cluster.fill(1, 1)
        monkeypatch.setattr(Progress, "say", replace_one)
        monkeypatch.setattr(ClusterRunner, "together", noted)
        result = lay_out(planted_file, client=client, iterations=80, out=tmp_path / "out")
        held_by = set(client.run(lambda dask_worker: dask_worker.state.executed_count > 0).values())
    # Placing runs on the driver, so these are the four rounds and the measuring of the loss.
    assert [members for _, members in teams] == [2, 1, 2, 2, 2]
    assert held_by == {True}
    assert result.nodes.equals(planted_map.nodes)
