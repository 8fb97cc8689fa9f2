"""Real servers on loopback: a Dask scheduler with worker processes, an S3 server and an Iceberg catalog."""

import base64
import json
import os
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import psutil
from distributed import Client

from support import MODMAP


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    """`dask scheduler` and `dask worker` as users start them."""

    def __init__(self, folder, environment=None, protocol="tcp"):
        self.folder = folder
        self.environment = os.environ | (environment or {})
        self.workers = []
        self.log = folder / "cluster.log"
        self.protocol = protocol
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, threads=1, environment=None):
        before = self.log.read_text().count("Register worker")
        flags = ["--no-nanny", "--nthreads", threads, "--local-directory", self.folder, "--memory-limit", 0]
        self.workers.append(self._start("worker", self.address, *flags, environment=environment))
        return lambda: self.log.read_text().count("Register worker") > before

    def fill(self, *threads):
        before = self.log.read_text().count("Register worker")
        for count in threads:
            self.add_worker(count)
        wait_until(lambda: self.log.read_text().count("Register worker") >= before + len(threads))

    def client(self):
        return Client(self.address, set_as_default=False)

    def close(self):
        for process in [*self.workers, self.scheduler]:
            process.kill()
            process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _start(self, role, *arguments, environment=None):
        local = [
            "--host",
            "127.0.0.1",
            "--protocol",
            self.protocol,
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        with self.log.open("a") as log:
            command = [sys.executable, "-m", "dask", role, *map(str, arguments), *local]
            return subprocess.Popen(
                command, env=self.environment | (environment or {}), stdout=log, stderr=log, cwd=self.folder
            )


@contextmanager
def held(client, worker, folder):
    """Its only thread runs somebody else's task, which must come to no harm."""
    flag = folder / f"held-{worker.rpartition(':')[2]}"

    def hold():
        flag.touch()
        while flag.exists():
            time.sleep(0.05)
        return os.getpid()

    pid, task = client.run(os.getpid)[worker], client.submit(hold, workers=[worker], pure=False)
    wait_until(flag.exists)
    try:
        yield
    finally:
        flag.unlink()
    assert task.result(timeout=60) == pid


@contextmanager
def s3_server():
    """moto's server with a bucket `lake`; yields its address."""
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        address = "http://{}:{}".format(*server.get_host_and_port())
        boto3.client("s3", endpoint_url=address).create_bucket(Bucket="lake")
        yield address
    finally:
        server.stop()


class RestCatalog(ThreadingHTTPServer):
    """What reading needs of Iceberg's REST catalog, with OAuth2. It serves another catalog's tables.

    It answers the next requests with the statuses in `faults`, and not at all for a None.
    """

    SECRET, TOKEN = "catalog-client-secret", "catalog-bearer-token"

    def __init__(self, catalog, storage=None):
        super().__init__(("127.0.0.1", 0), _CatalogHandler)
        self.catalog, self.storage, self.faults, self.signed = catalog, storage or {}, [], 0
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def answer(self, path, body, authorization):
        if path == "/v1/oauth/tokens":
            basic = base64.b64decode(authorization[6:]).decode() if authorization.startswith("Basic") else ""
            if self.SECRET not in [*parse_qs(body).get("client_secret", ()), basic.partition(":")[2]]:
                return 401, {"error": "invalid_client"}
            return 200, {"access_token": self.TOKEN, "token_type": "bearer", "expires_in": 3600}
        if authorization != f"Bearer {self.TOKEN}":
            return 401, {}
        if path == "/v1/config":
            return 200, {"defaults": {}, "overrides": {}}
        if path == "/v1/aws/s3/sign":
            self.signed += 1
            signature = "AWS4-HMAC-SHA256 Credential=signer/20260101/us-east-1/s3/aws4_request, Signature=0"
            return 200, {"uri": json.loads(body)["uri"], "headers": {"Authorization": [signature]}}
        name = tuple(path.split("/")[3::2])
        if not self.catalog.table_exists(name):
            return 404, {"error": {"message": "no such table", "type": "NoSuchTableException", "code": 404}}
        table = self.catalog.load_table(name)
        metadata = json.loads(table.metadata.model_dump_json())
        return 200, {
            "metadata-location": table.metadata_location,
            "metadata": metadata,
            "config": self.storage,
        }


class _CatalogHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        if self.server.faults:
            status, answer = self.server.faults.pop(0), {}
        else:
            authorization = self.headers.get("Authorization", "")
            status, answer = self.server.answer(urlsplit(self.path).path, body, authorization)
        if status is None:
            self.server.closing.wait()
            return
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    do_POST = do_GET

    def log_message(self, *_):
        pass


class Job:
    """A `modmap layout` process whose log can be followed."""

    def __init__(self, *arguments, **options):
        command = [*MODMAP, "layout", *map(str, arguments)]
        self.process = subprocess.Popen(
            command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, **options
        )
        self.log = ""

    def await_line(self, pattern):
        for line in self.process.stderr:
            self.log += line
            if re.search(pattern, line):
                return
        raise AssertionError(f"the job ended without saying {pattern!r}:\n{self.log}")

    def finish(self):
        self.log += self.process.communicate(timeout=240)[1]
        return self.process.returncode

    def family(self):
        me = psutil.Process(self.process.pid)
        return [me, *me.children(recursive=True)]
