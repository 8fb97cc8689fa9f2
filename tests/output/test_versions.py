"""Checks before publishing, kept versions, and rolling back."""

import json
import shutil
import threading

import pyarrow.parquet as pq
import pytest

import modmap
from modmap_tasks.execution.location import Location
from services import s3_server
from support import ROOT, assert_refused, cli, lay_out

LINKS = modmap.generate(nodes=300, modules=6)[0]


def publish(out, seed, **settings):
    return lay_out(LINKS, out=out, overwrite=True, seed=seed, iterations=5, **settings)


def files_in(folder):
    return {
        file: file.read_bytes()
        for file in folder.rglob("*")
        if file.is_file() and "_rejected" not in file.parts
    }


@pytest.mark.parametrize(
    ("flags", "rows", "words"),
    [
        (["--min-nodes-kept", 0.8], 45, "of the last map's nodes are left"),
        (["--min-links-kept", 0.8], 1000, "66.7% of the last map's links are left"),
        (["--max-score-fall", 0.2, "--iterations", 0], 1500, "fell by"),
        (["--max-move", 0.0, "--previous", "OUT"], 1200, "the median node moved"),
    ],
)
def test_a_failed_check_leaves_the_last_map_and_keeps_the_new_one(tmp_path, flags, rows, words):
    out, flags = tmp_path / "map", [tmp_path / "map" if flag == "OUT" else flag for flag in flags]
    lay_out(LINKS, out=out)
    before = files_in(out)
    pq.write_table(LINKS[:rows], tmp_path / "links.parquet")
    outcome = cli("layout", tmp_path / "links.parquet", "-o", out, "--overwrite", "--resume", *flags)
    assert outcome.status == 3
    assert words in outcome.stderr
    assert files_in(out) == before
    rejected = modmap.load(out / "_rejected")
    assert len(rejected.edges) == rows
    assert [check["passed"] for check in rejected.run["checks"]] == [False]

    passed = lay_out(LINKS[:1490], out=out, overwrite=True, previous=out, min_links_kept=0.9, max_move=0.1)
    assert [check["passed"] for check in passed.run["checks"]] == [True, True]
    assert not (out / "_rejected").exists()


def test_checks_pass_on_the_first_night_and_raise_in_python(tmp_path):
    first = publish(tmp_path / "map", 0, previous=tmp_path / "map", min_nodes_kept=1.0, max_move=0.0)
    assert first.run["checks"] == []
    with pytest.raises(modmap.CheckError, match=r"`min_nodes_kept` is 0\.9"):
        lay_out(LINKS[:20], previous=first, min_nodes_kept=0.9)
    with pytest.raises(modmap.InputError, match="`max_move` needs `previous`"):
        publish(tmp_path / "map", 0, max_move=0.1)


def test_the_last_results_are_kept_and_one_command_goes_back(tmp_path):
    out = tmp_path / "map"
    ids = [publish(out, 0).run["id"]]
    assert_refused(cli("rollback", out), "keeps no versions")
    (out / "notes.txt").write_text("mine")
    ids += [publish(out, 1, keep_last=3).run["id"]]
    assert sorted(file.name for file in out.iterdir()) == ["current.json", "notes.txt", "versions"]
    assert cli("rollback", out).status == 0
    assert modmap.load(out).run["id"] == ids[0]
    assert_refused(cli("rollback", out), "keeps no version before")

    # It goes on keeping versions, and never returns to the one that was withdrawn.
    ids += [publish(out, seed, previous=out).run["id"] for seed in (2, 3, 4)]
    listed = cli("rollback", out, "--list").stdout.split()
    assert [name[-16:] for name in listed if name != "(current)"] == ids[:1:-1]
    assert sorted(file.name[-16:] for file in (out / "versions").iterdir()) == sorted(ids[2:])
    assert cli("rollback", out, "--to", listed[-1]).status == 0
    assert modmap.load(out).run["id"] == ids[2]
    assert_refused(cli("rollback", out, "--to", "../x"), "has no version")
    for command in (["score", out], ["draw", out, "-o", tmp_path / "map.svg"], ["diff", out, out]):
        assert cli(*command).status == 0


def test_a_finished_job_is_recognised_behind_the_pointer(tmp_path):
    runs = [
        publish(tmp_path / "map", 0, keep_last=2, resume=True, previous=tmp_path / "map") for _ in range(2)
    ]
    assert runs[0].run["id"] == runs[1].run["id"]


def test_a_kill_at_any_move_leaves_the_old_version_current(tmp_path, monkeypatch):
    old, move = publish(tmp_path / "map", 0, keep_last=2), Location.move
    for allowed in range(4):
        moves = iter([move] * allowed)
        monkeypatch.setattr(Location, "move", lambda *places, moves=moves: next(moves)(*places))
        with pytest.raises((StopIteration, RuntimeError)):
            publish(tmp_path / "map", 1)
        assert modmap.load(tmp_path / "map").nodes.equals(old.nodes)
    monkeypatch.undo()
    publish(tmp_path / "map", 1, resume=True)
    assert len(list((tmp_path / "map/versions").iterdir())) == 2


def test_a_reader_on_s3_always_gets_a_whole_map():
    with s3_server() as address:
        options, done, seen = {"endpoint_url": address}, threading.Event(), []
        publish("s3://lake/map", 0, keep_last=3, storage_options=options)

        def read():
            while not done.is_set():
                try:
                    seen.append(len(modmap.load("s3://lake/map", storage_options=options).edges))
                except Exception as error:
                    seen.append(error)

        reader = threading.Thread(target=read)
        reader.start()
        try:
            for seed in (1, 2, 3):
                publish("s3://lake/map", seed, storage_options=options)
        finally:
            done.set()
            reader.join()
        assert set(seen) == {1500}
        assert len((Location.of("s3://lake/map", options) / "versions").names()) == 3


def test_the_stored_folder_of_versions_opens_and_rolls_back(tmp_path):
    out = shutil.copytree(ROOT / "tests/stored/versions-1", tmp_path / "map")
    assert len(modmap.load(out).edges) == 7
    assert cli("rollback", out).status == 0
    assert len(modmap.load(out).edges) == 6
    pointer = json.loads((out / "current.json").read_text())
    (out / "current.json").write_text(json.dumps(pointer | {"current": "../elsewhere"}))
    assert_refused(cli("score", out), "current.json is damaged")
