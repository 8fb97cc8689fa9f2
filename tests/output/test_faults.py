"""Kills, torn files, full disks and rival runs."""

import json
import os
import resource
import shutil
import signal
from functools import partial

import pyarrow.parquet as pq
import pytest

import modmap
from modmap.output import lease
from modmap_tasks.execution.location import Location
from services import Job
from support import RESULT_FILES, assert_refused, cli, cli_process, lay_out, links_table, mortal_storage


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def result_files(folder):
    return {name: content for name, content in contents(folder).items() if not name.startswith("_work")}


@pytest.fixture(scope="module")
def killed(planted_file, tmp_path_factory):
    """OUT as SIGKILL left it, in the third round of the descent."""
    out = tmp_path_factory.mktemp("killed") / "out"
    job = Job(planted_file, "-o", out, "--iterations", 80, "--threads", 1)
    job.await_line("iteration 40 ")
    job.process.kill()
    assert job.finish() == -signal.SIGKILL
    return out


@pytest.fixture
def resume(killed, planted_file, tmp_path):
    shutil.copytree(killed, tmp_path / "out")
    return lambda *flags, edges=planted_file: cli(
        "layout", edges, "-o", tmp_path / "out", "--iterations", 80, *flags
    )


def test_resume_keeps_finished_stages_and_gives_the_undisturbed_result(resume, planted_map, tmp_path):
    with pytest.raises(modmap.InputError, match="no complete result"):
        modmap.load(tmp_path / "out")
    assert_refused(resume(), "--resume")
    log = resume("--resume").stderr
    assert all(f"{stage}: resumed" in log for stage in ("modules", "place", "descent"))
    assert "iteration 20 " not in log
    result = modmap.load(tmp_path / "out")
    assert result.nodes.equals(planted_map.nodes)
    assert result.run["loss"] == planted_map.run["loss"]
    assert not (tmp_path / "out" / "_work").exists()

    finished = contents(tmp_path / "out")
    assert "nothing to do" in resume("--resume").stderr
    assert_refused(resume("--resume", "--seed", 1), "finished result", "seed")
    assert contents(tmp_path / "out") == finished


@pytest.mark.parametrize("damage", ["cut short", "bit flipped", "missing", "marker"])
def test_a_torn_checkpoint_falls_back_to_the_one_before(damage, resume, planted_map, tmp_path):
    marker = max((tmp_path / "out" / "_work" / "checkpoints").glob("descent-*.json"))
    sheet = marker.parent / (json.loads(marker.read_text())["sheets"][0][0] + ".parquet")
    assert {"x", "y", "velocity_x", "gain_x"} <= set(pq.read_schema(sheet).names)
    content = bytearray(sheet.read_bytes())
    if damage == "missing":
        sheet.unlink()
    elif damage == "marker":
        marker.write_text("{")
    else:
        content[5000] ^= 1
        sheet.write_bytes(content[: len(content) // 2] if damage == "cut short" else content)
    log = resume("--resume").stderr
    assert "is torn" in log
    assert "descent: resumed from checkpoint" in log
    assert modmap.load(tmp_path / "out").nodes.equals(planted_map.nodes)


def test_a_checkpoint_of_another_job_is_refused_and_kept(resume, planted, tmp_path):
    pq.write_table(planted[0].slice(1), tmp_path / "other.parquet")
    before = contents(tmp_path / "out" / "_work" / "checkpoints")
    assert_refused(resume("--resume", edges=tmp_path / "other.parquet"), "checkpoint", "links")
    assert_refused(resume("--resume", "--gradient", "tree"), "checkpoint", "gradient")
    assert contents(tmp_path / "out" / "_work" / "checkpoints") == before
    assert "resumed" not in resume("--resume", "--overwrite", "--seed", 1).stderr
    assert modmap.load(tmp_path / "out").run["settings"]["seed"] == 1


def test_a_kill_before_any_change_to_out_is_survived(tmp_path, monkeypatch):
    """A nightly job replaces its own previous map, and dies before its n-th file operation."""
    first = links_table([(n, (n + 1) % 9) for n in range(9)])
    second = links_table([(n, (n + 2) % 11) for n in range(11)])
    lay_out(first, out=tmp_path / "old", iterations=3)
    old = modmap.load(tmp_path / "old")
    wanted = lay_out(second, previous=old, iterations=45)
    is_killed = mortal_storage(monkeypatch, "create", "move", "remove")
    for count in range(200):
        out = shutil.copytree(tmp_path / "old", tmp_path / str(count))
        job = {"out": out, "previous": out, "iterations": 45, "overwrite": True, "resume": True, "threads": 1}
        if not is_killed(partial(lay_out, second, **job), count):
            break
        if (out / "run.json").exists():
            seen = modmap.load(out)
            assert any(
                seen.nodes.equals(whole.nodes) and seen.edges.equals(whole.edges) for whole in (old, wanted)
            )
        assert lay_out(second, **job).nodes.equals(wanted.nodes), count
        assert sorted(os.listdir(out)) == RESULT_FILES, count
    assert 20 < count < 199


def test_resume_with_nothing_to_resume_just_starts(small_file, tmp_path):
    assert cli("layout", small_file, "-o", tmp_path / "out", "--resume", "--iterations", 2).status == 0
    assert len(modmap.load(tmp_path / "out").nodes) == 120


def test_overwrite_replaces_only_what_modmap_wrote(planted_map, small_file, tmp_path):
    out = tmp_path / "out"
    planted_map.save(out)
    for name in ("notes.txt", "edges/mine.parquet"):
        (out / name).write_text("mine")
    before = contents(out)
    assert_refused(cli("layout", small_file, "-o", out), "--overwrite")
    assert_refused(cli("layout", small_file, "-o", out, "--overwrite", "--weight", "missing"))
    assert contents(out) == before
    assert cli("layout", small_file, "-o", out, "--overwrite", "--iterations", 2).status == 0
    assert "edges/part-00001.parquet" in before
    assert sorted(os.listdir(out / "edges")) == ["mine.parquet", "part-00000.parquet"]
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["nodes.parquet", "run.json", "edges", "edges/part-00000.parquet"])
def test_someone_elses_file_under_one_of_our_names_is_left_alone(name, small_file, tmp_path):
    (tmp_path / "out" / name).parent.mkdir(parents=True)
    (tmp_path / "out" / name).write_text("{}")
    assert_refused(cli("layout", small_file, "-o", tmp_path / "out", "--overwrite"), name)
    assert contents(tmp_path / "out") == {name: b"{}"}


@pytest.mark.parametrize("limit", [100_000, 1_000_000], ids=["in a checkpoint", "in the result"])
def test_a_full_disk_leaves_the_previous_result_whole(limit, planted_file, small_file, tmp_path):
    lay_out(small_file, out=tmp_path / "out", iterations=2)
    before = contents(tmp_path / "out")
    wide = modmap.generate(nodes=22_000, modules=1, degree=1)[1]
    pq.write_table(
        wide.append_column("blob", [[os.urandom(80) for _ in range(22_000)]]), tmp_path / "nodes.parquet"
    )
    outcome = cli_process(
        *(
            "layout",
            planted_file,
            "--nodes",
            tmp_path / "nodes.parquet",
            "-o",
            tmp_path / "out",
            "--overwrite",
            "--iterations",
            2,
        ),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert (outcome.status, "Traceback" in outcome.stderr) == (1, False)
    assert str(tmp_path / "out") in outcome.stderr.splitlines()[-1]
    assert result_files(tmp_path / "out") == before


def test_a_second_run_on_one_out_is_refused(planted_file, planted_map, small_file, tmp_path):
    job = Job(planted_file, "-o", tmp_path / "out", "--iterations", 80)
    job.await_line("read 22,000")
    job.process.send_signal(signal.SIGSTOP)
    try:
        assert_refused(cli("layout", small_file, "-o", tmp_path / "out", "--overwrite"), "another run")
    finally:
        job.process.send_signal(signal.SIGCONT)
    assert job.finish() == 0
    assert modmap.load(tmp_path / "out").nodes.equals(planted_map.nodes)


def test_a_lease_from_another_machine_holds_while_it_beats(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "_BEAT_SECONDS", 0.05)
    machines = map(str, range(10**6))
    monkeypatch.setattr(lease, "machine", lambda: next(machines))
    folder = Location.of(tmp_path)
    first = lease.Lease(folder, folder)
    with pytest.raises(modmap.InputError, match="another run is writing"):
        lease.Lease(folder, folder)
    first._stop.set()
    first._heart.join()
    second = lease.Lease(folder, folder)
    with pytest.raises(modmap.InputError, match="took over"):
        first.verify()
    first.release()
    second.verify()
    second.release()
    assert not os.listdir(tmp_path)


def test_a_reader_notices_a_result_that_was_replaced_or_damaged(small_file, tmp_path):
    opened = lay_out(small_file, out=tmp_path / "out", iterations=2)
    lay_out(small_file, out=tmp_path / "out", iterations=3, overwrite=True)
    with pytest.raises(modmap.InputError, match="replaced"):
        _ = opened.edges
    (tmp_path / "out" / "modules.parquet").write_bytes(b"PAR1")
    with pytest.raises(modmap.InputError, match=r"modules\.parquet is missing or damaged"):
        modmap.load(tmp_path / "out")
