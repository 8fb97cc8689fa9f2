"""What earlier releases stored still opens. The files in `stored/` must never be made anew.

Each `format-` folder has a job's config and input, its result, and its OUT as a kill left it before the last
round.
"""

import shutil
import uuid

import numpy as np
import pyarrow as pa
import pytest

import modmap
from support import ROOT, cli


@pytest.fixture(params=sorted((ROOT / "tests" / "stored").glob("format-*")), ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def median_move(result, stored):
    before = modmap.load(stored / "result")
    assert result.nodes["node"] == before.nodes["node"]
    return np.median(np.linalg.norm(result.positions - before.positions, axis=1)) / np.ptp(before.positions)


def test_a_result_opens_whole(stored):
    result = modmap.load(stored / "result")
    added = result.run.get("columns", {}).values()
    assert result.nodes.column_names == ["node", "x", "y", "module", "path", "degree", "planted", *added]
    counts = result.run["counts"]
    assert (len(result.nodes), len(result.modules)) == (counts["nodes"], counts["modules"])
    assert len(result.edges) == counts["links"]
    assert result.score(label="planted")["label_accuracy"] > 0.9
    for name in ("map.png", "map.html"):
        assert cli("draw", stored / "result", "-o", stored / name).status == 0


def test_a_config_finds_its_job_done(stored):
    outcome = cli("layout", "--config", stored / "job.toml", "-o", stored / "result", "--resume")
    assert "nothing to do" in outcome.stderr


def test_a_checkpoint_resumes(stored):
    log = cli("layout", "--config", stored / "job.toml", "-o", stored / "killed", "--resume").stderr
    assert all(f"{stage}: resumed" in log for stage in ("modules", "place", "descent")), log
    resumed = modmap.load(stored / "killed")
    assert resumed.run["evidence"]["verdict"] == "clear"
    # Only modules that were found by consensus have a confidence.
    assert (resumed.nodes["confidence"].null_count == 0) == ("twin: resumed" in log)
    # The last round runs with today's forces, and the stored result had its own release's.
    assert median_move(resumed, stored) < 0.04
    scores, before = (result.score(label="planted") for result in (resumed, modmap.load(stored / "result")))
    assert all(scores[name] > 0.95 * before[name] for name in ("np1", "label_accuracy", "visible"))


def test_a_result_serves_as_the_previous_map(stored):
    result = modmap.layout(config=stored / "job.toml", previous=stored / "result")
    assert median_move(result, stored) < 0.01


@pytest.mark.parametrize("name", ["types-arrow-1", "types-portable-1"])
def test_uuids_and_nanoseconds_open_as_they_were_given(name):
    """Release 0.2.0 stored them in Arrow's own types, and later ones store what Spark reads."""
    result = modmap.load(ROOT / "tests" / "stored" / name)
    assert result.nodes["node"].to_pylist() == [uuid.UUID(int=number) for number in (1, 2, 3, 4)]
    assert result.edges["source"].to_pylist() == result.nodes["node"].to_pylist()[:3]
    assert result.link_details.column_names == ["source", "target", "weight", "seen"]
    assert result.link_details["seen"] == pa.chunked_array([[1001, 2000, 3000]], pa.timestamp("ns"))
    # A node table's times have always become microseconds where that loses nothing.
    assert result.nodes["born"] == pa.chunked_array([[1, 2, 3, 4]], pa.timestamp("us"))
