"""Helpers that tests of every part share."""

import contextlib
import io
import math
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pytest

import modmap
from modmap.cli import main
from modmap.output.lease import Lease
from modmap_tasks.execution.location import Location
from networks import twin_of

ROOT = Path(__file__).parent.parent
MODMAP = [sys.executable, "-m", "modmap"]
RESULT_FILES = ["edges", "modules.parquet", "nodes.parquet", "region_links.parquet", "run.json"]


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


def cli(*arguments):
    """Run the command line in this process, which saves the second that its imports take."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Outcome(status, stdout.getvalue(), stderr.getvalue())


def cli_process(*arguments, **options):
    """Run the command line in a process of its own."""
    done = subprocess.run(
        [*MODMAP, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    return Outcome(done.returncode, done.stdout, done.stderr)


def assert_refused(outcome, *words):
    """Exit status 2, and one message that has all the words."""
    assert outcome.status == 2, outcome
    assert "Traceback" not in outcome.stderr
    assert outcome.stderr.count("error:") == 1
    for word in words:
        assert str(word) in outcome.stderr.split("error:")[1], outcome.stderr


def links_table(pairs, weights=None):
    columns = {"source": [pair[0] for pair in pairs], "target": [pair[1] for pair in pairs]}
    return pa.table(columns if weights is None else columns | {"weight": weights})


def lay_out(graph, **settings):
    return modmap.layout(graph, quiet=True, **settings)


def assert_finite_and_distinct(positions):
    assert np.isfinite(positions).all()
    assert len(np.unique(positions, axis=0)) == len(positions)


def public_data(name):
    """A file of the public data sets, which are not part of the project."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not beside the checkout")
    return path


def regions_of(result):
    """Each node's top module."""
    return np.array([path[0] for path in result.nodes["path"].to_pylist()])


class Killed(BaseException):
    pass


def mortal_storage(monkeypatch, *operations):
    """Returns `is_killed(action, count)`, which lets the action die after so many of these operations."""
    left = [math.inf]

    def mortal(operation):
        def run(*args, **options):
            left[0] -= 1
            if left[0] < 0:
                raise Killed
            return operation(*args, **options)

        return run

    def is_killed(action, count):
        left[0] = count
        try:
            action()
        except Killed:
            return True
        finally:
            left[0] = math.inf
        return False

    for name in operations:
        monkeypatch.setattr(Location, name, mortal(getattr(Location, name)))
    monkeypatch.setattr(Lease, "_is_abandoned", lambda *_: True)
    return is_killed


def twin_map(pairs, seed, **settings):
    """The map of a twin of the network, and its table of nodes in the order of the network's own ids."""
    links, ids = twin_of(pairs, seed)
    result = lay_out(links, nodes=pa.table({"node": np.arange(len(ids))}), seed=seed, **settings)
    return result, result.nodes.sort_by("node").take(ids)
