"""Against real scheduler and worker processes."""

import json
import signal
import subprocess
import sys

import dask
import dask.dataframe
import numpy as np
import psutil
import pytest

import modmap
from modmap.arrays import blocks
from modmap.execution import watch
from modmap.execution.cluster import ClusterRunner
from modmap.execution.progress import Progress
from modmap.execution.runner import ThreadRunner
from modmap.execution.tasks import graph_of
from modmap_tasks.execution import stranded
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.ownership import Owner
from networks import lattice, planted_pairs
from services import Cluster, Job, free_port, wait_until
from support import assert_refused, cli, lay_out


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        running.fill(1, 2)
        yield running


def test_a_dask_dataframe_on_a_client_gives_the_map_of_threads(cluster, planted_file, planted_map):
    frame = dask.dataframe.read_parquet(planted_file).repartition(npartitions=3)
    with cluster.client() as client:
        result = lay_out(frame, client=client, iterations=80)
        assert client.status == "running"
        wait_until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) == 0)
    assert result.nodes.equals(planted_map.nodes)
    assert result.edges.equals(planted_map.edges)


def test_a_dask_dataframe_on_threads_and_its_faults(planted, planted_map):
    frame = dask.dataframe.from_pandas(planted[0].to_pandas(), npartitions=2)
    assert lay_out(frame, iterations=0).edges.equals(planted_map.edges)
    with pytest.raises(modmap.InputError, match=r"partition \d, row 1: .*negative"):
        lay_out(frame.assign(weight=-1.0))


def test_the_scheduler_forgets_each_round(cluster, tmp_path, monkeypatch):
    keys = []
    with cluster.client() as client:

        def note(_, message, **details):
            if "iteration" in message:
                keys.append(set(client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks))))

        monkeypatch.setattr(Progress, "say", note)
        lay_out(planted_pairs(nodes=4000)[0], client=client, iterations=120, out=tmp_path / "out")
    # A round's tasks may be known while the next is reported, but none is left by the last.
    assert len(keys) == 6
    assert not (keys[1] | keys[2]) - keys[0] & keys[-1]


def test_a_round_is_one_task_a_worker_and_scratch_files_go_early(cluster, planted, tmp_path, monkeypatch):
    submitted, rounds, submit = [], [], ClusterRunner._submit

    def counting(runner, some, **options):
        submitted.append(len(graph_of(some)[0]))
        return submit(runner, some, **options)

    def note(_, message, **details):
        if "iteration" in message:
            rounds.append((sum(submitted), {file.name.split("-")[1] for file in tmp_path.rglob("shuffle-*")}))
            assert not list(tmp_path.rglob("batch-*"))

    monkeypatch.setattr(ClusterRunner, "_submit", counting)
    monkeypatch.setattr(Progress, "say", note)
    with cluster.client() as client:
        lay_out(planted[0], client=client, iterations=60, out=tmp_path / "out")
    assert np.diff([tasks for tasks, _ in rounds]).tolist() == [2, 2]
    # A lost worker would need those of the network, of its module order, and of its implied links.
    assert len(rounds[0][1]) == 3


@pytest.mark.parametrize("kind", ["star", "text ids", "dense", "mesh in 3D", "fr", "icm-nerv", "previous"])
def test_teams_give_the_map_of_threads(cluster, kind, monkeypatch):
    # Small blocks give small networks as many ghosts and files as large ones have.
    monkeypatch.setattr(blocks, "_SMALLEST_BLOCK", 500)
    graph, options = planted_pairs(nodes=2500, module_size=40, degree=40 if kind == "dense" else 10)[0], {}
    if kind == "star":
        graph = np.column_stack([np.zeros(20_000, int), np.arange(1, 20_001)])
        options = {"gradient": "layered"}
    elif kind == "text ids":
        graph = graph.astype(str)
    elif kind == "mesh in 3D":
        graph, options = lattice(30, 30), {"dims": 3}
    elif kind == "previous":
        options = {"previous": lay_out(graph[(graph < 2400).all(axis=1)], iterations=5)}
    elif kind != "dense":
        graph, options = planted_pairs(nodes=600)[0], {"method": kind}
    with cluster.client() as client:
        ours = lay_out(graph, client=client, iterations=6, **options)
    theirs = lay_out(graph, iterations=6, **options)
    assert ours.nodes.equals(theirs.nodes)
    assert ours.edges.equals(theirs.edges)
    assert ours.run["loss"] == theirs.run["loss"]


def test_an_error_in_one_member_ends_the_team(cluster, tmp_path):
    def member(team):
        if team.rank:
            raise ZeroDivisionError
        return team.exchange([0, 0])

    with cluster.client() as client, ThreadRunner(1) as local:
        runner = ClusterRunner(client, local, Location.of(tmp_path), 30)
        with pytest.raises(ZeroDivisionError):
            runner.together(member, [(), ()])
        # Three members on two workers: one that waits must not block the other.
        sums = runner.together(lambda team: {"sum": sum(team.exchange([team.rank] * 3))}, [()] * 3)
    assert [result["sum"] for result in sums] == [3, 3, 3]


def test_a_fault_found_on_a_worker_is_one_message(cluster, tmp_path):
    (tmp_path / "links.csv").write_text("source,target,weight\n1,2,1\n2,3,-1\n")
    assert_refused(
        cli("layout", tmp_path / "links.csv", "-o", tmp_path / "out", "--scheduler", cluster.address),
        "row 2",
        "negative",
    )
    assert not (tmp_path / "out").exists()


def test_a_worker_that_cannot_see_the_paths_is_named(cluster, small_file, tmp_path):
    # fsspec's memory file system is private to each process, like a disk that is not shared.
    import fsspec

    fsspec.filesystem("memory").pipe_file("/private/links.parquet", small_file.read_bytes())
    for edges, out in (
        ("memory://private/links.parquet", tmp_path / "out"),
        (small_file, "memory://private/out"),
    ):
        assert_refused(
            cli("layout", edges, "-o", out, "--scheduler", cluster.address),
            "worker tcp://",
            "cannot see memory://private",
        )


def test_workers_that_die_and_join_change_nothing(planted_file, planted_map, tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.fill(1, 1)
        job = Job(planted_file, "-o", tmp_path / "out", "--iterations", 80, "--scheduler", cluster.address)
        job.await_line("read 22,000")
        cluster.workers[0].kill()
        cluster.fill(1)
        job.await_line("iteration 20 ")
        cluster.workers[1].kill()
        job.await_line("iteration 40 ")
        # For a while there is no worker at all.
        cluster.workers[2].kill()
        cluster.fill(1)
        assert job.finish() == 0, job.log
    assert modmap.load(tmp_path / "out").nodes.equals(planted_map.nodes)
    assert job.log.count("warning: lost the worker") == 3
    assert "starts again (try 2 of 4)" in job.log


def test_a_cluster_without_workers_or_with_another_version(small_file, tmp_path):
    with Cluster(tmp_path) as cluster:
        command = (
            "layout",
            small_file,
            "-o",
            tmp_path / "out",
            "--scheduler",
            cluster.address,
            "--cluster-timeout",
            1,
        )
        outcome = cli(*command)
        assert (outcome.status, "has no workers" in outcome.stderr, "Traceback" in outcome.stderr) == (
            1,
            True,
            False,
        )

        (tmp_path / "old" / "modmap_tasks").mkdir(parents=True)
        (tmp_path / "old" / "modmap_tasks" / "__init__.py").write_text("__version__ = '0.0.1'")
        wait_until(cluster.add_worker(environment={"PYTHONPATH": str(tmp_path / "old")}))
        assert_refused(cli(*command), "0.0.1", modmap.__version__)
    assert not (tmp_path / "out").exists()


def test_a_task_that_prefers_a_lost_worker_runs_once_another_joins(tmp_path):
    with Cluster(tmp_path) as cluster, cluster.client() as client:
        lost = f"tcp://127.0.0.1:{free_port()}"
        future = client.submit(abs, -3, workers=[lost], allow_other_workers=True)
        wait_until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.unrunnable)))
        cluster.fill(1)
        wait_until(client.nthreads)
        client.run_on_scheduler(stranded.reschedule, [future.key], Owner(client.id, "ours"))
        assert future.result(timeout=60) == 3


def test_without_the_schedulers_internals_stranded_tasks_end_the_run(cluster, tmp_path, monkeypatch):
    assert stranded.reschedule(["key"], Owner("client", "ours"), object()) is False
    monkeypatch.setattr(stranded, "reschedule", lambda *_, dask_scheduler: False)
    monkeypatch.setattr(watch, "_LONG", 1)
    with cluster.client() as client, ThreadRunner(1) as local:
        runner = ClusterRunner(client, local, Location.of(tmp_path / "scratch"), 1)
        stuck = client.submit(abs, -3, workers=[f"tcp://127.0.0.1:{free_port()}"])
        with pytest.raises(modmap.ClusterError, match="for a task: the scheduler gives it to no worker"):
            runner._watch.finish("a task", [stuck])


def test_an_unreachable_scheduler(small_file, tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    outcome = cli(
        "layout", small_file, "-o", tmp_path / "out", "--scheduler", address, "--cluster-timeout", 1
    )
    assert outcome.status == 1
    assert outcome.stderr.startswith(f"modmap: error: cannot reach the scheduler at {address}")


def test_a_scheduler_that_dies_ends_the_job_with_one_message(planted_file, tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.fill(1)
        flags = "--scheduler", cluster.address, "--cluster-timeout", 2, "--log-format", "json"
        job = Job(planted_file, "-o", tmp_path / "out", *flags)
        job.await_line("iteration 20 ")
        cluster.scheduler.kill()
        assert job.finish() == 1
    *before, last = map(json.loads, job.log.splitlines())
    assert {line["level"] for line in before} == {"info"}
    assert last["message"] == f"lost the connection to the scheduler at {cluster.address}"


def test_a_local_cluster_listens_on_loopback_and_stops_with_its_job(planted_file, planted_map, tmp_path):
    arguments = planted_file, "-o", tmp_path / "out", "--iterations", 80
    job = Job(*arguments, "--workers", 2)
    job.await_line("iteration 20 ")
    family = job.family()
    listening = [
        c.laddr.ip for process in family for c in process.net_connections() if c.status == psutil.CONN_LISTEN
    ]
    job.process.send_signal(signal.SIGTERM)
    assert len(listening) >= 3
    assert set(listening) == {"127.0.0.1"}
    assert job.finish() == 1
    assert "Traceback" not in job.log
    wait_until(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in family))
    # The cluster's checkpoints serve threads, in other chunks.
    assert "resumed from checkpoint" in cli("layout", *arguments, "--resume", "--chunks", 3).stderr
    assert modmap.load(tmp_path / "out").nodes.equals(planted_map.nodes)


def test_workers_start_from_a_script_without_a_main_guard(small_file, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import modmap\nprint(len(modmap.layout({str(small_file)!r}, workers=1, iterations=2).edges))\n"
    )
    assert (
        subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120).stdout
        == "360\n"
    )


def test_dask_tls_settings_are_used(small_file, tmp_path):
    from distributed import Security

    security = Security.temporary()
    (tmp_path / "cert.pem").write_text(security.tls_ca_file)
    (tmp_path / "key.pem").write_text(security.tls_client_key)
    config = {"require-encryption": True, "tls.ca-file": str(tmp_path / "cert.pem")}
    for role in ("scheduler", "worker", "client"):
        config |= {
            f"tls.{role}.cert": str(tmp_path / "cert.pem"),
            f"tls.{role}.key": str(tmp_path / "key.pem"),
        }
    config = {f"distributed.comm.{key}": value for key, value in config.items()}
    environment = {
        "DASK_" + key.upper().replace(".", "__").replace("-", "_"): str(value)
        for key, value in config.items()
    }
    with Cluster(tmp_path, environment, protocol="tls") as cluster:
        cluster.fill(1)
        assert cluster.address.startswith("tls://")
        with pytest.raises((modmap.InputError, modmap.ClusterError), match="TLS"):
            lay_out(small_file, scheduler=cluster.address, cluster_timeout=1)
        with dask.config.set(config):
            result = lay_out(small_file, scheduler=cluster.address, iterations=3)
    np.testing.assert_array_equal(result.positions, lay_out(small_file, iterations=3).positions)
