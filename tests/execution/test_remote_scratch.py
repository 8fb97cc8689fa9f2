"""Scratch files in an object store go early, but never by a request from Python's garbage collector."""

import gc
from contextlib import closing

import pyarrow as pa
import pytest

from modmap.execution.cluster import ClusterRunner
from modmap.execution.runner import ThreadRunner, over
from modmap_tasks.execution import outages
from modmap_tasks.execution.location import Location
from services import Cluster, s3_server

TABLE = pa.table({"value": [1, 2, 3]})


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.fill(1)
        with cluster.client() as connected:
            yield connected


def runner_on(address, client, local):
    # Without botocore's own retries, a server that has gone is noticed at once.
    options = {"endpoint_url": address, "config_kwargs": {"retries": {"max_attempts": 0}}}
    return closing(ClusterRunner(client, local, Location.of("s3://lake/scratch", options), 30))


def test_the_next_step_deletes_what_nothing_needs(client):
    with s3_server() as address, ThreadRunner(1) as local, runner_on(address, client, local) as runner:
        for name in ("needed", "spent"):
            runner.store.save(name, TABLE)
        needed = runner.release(["needed"])
        runner.release(["spent"])
        assert sorted(runner.store.folder.names()) == ["needed.parquet", "spent.parquet"]
        assert over(runner, abs, [-3]) == [3]
        assert runner.store.folder.names() == ["needed.parquet"]
        del needed
        over(runner, abs, [-3])
        assert not runner.store.folder.names()


def test_a_finished_job_does_not_wait_for_its_store(client, caplog, monkeypatch):
    monkeypatch.setattr(outages, "PATIENCE_SECONDS", 20.0)
    with s3_server() as address, ThreadRunner(1) as local, runner_on(address, client, local) as runner:
        runner.store.save("links", TABLE)
        # A traceback makes such a cycle, and only the collector ends it.
        cycle = [runner.release(["links"])]
        cycle.append(cycle)
    caplog.clear()
    del cycle
    gc.collect()
    assert not [message for message in caplog.messages if "cannot reach" in message]
