"""The folders of Spark's streaming queries, with logs in the form that Spark 4 writes."""

import json
from urllib.parse import quote

import fsspec
import pyarrow.parquet as pq
import pytest

import modmap
from modmap.io.formats.files import list_files
from modmap.io.formats.where import parse_where
from modmap_tasks.execution.location import Location
from support import assert_refused, cli, lay_out, links_table

SHOPS = ["shop=a b", "shop=c%2Fd"]


def write_stream(root, written_at=None, partitions=SHOPS):
    """Five batches with the sources 0 to 4, of which three are compacted, and a failed task's source 99."""
    log, entries = root / "_spark_metadata", []
    log.mkdir(parents=True)
    for batch in (0, 1, 2, 3, 4, 99):
        name = f"{partitions[batch % 2]}/part-{batch}.parquet".lstrip("/")
        (root / name).parent.mkdir(exist_ok=True)
        pq.write_table(links_table([(batch, 100)]), root / name)
        entries.append(
            json.dumps({"path": f"{written_at or root.as_uri()}/{quote(name, '/=')}", "action": "add"})
        )
    for name, lines in {
        "1": entries[1:2],
        "2.compact": entries[:3],
        "3": entries[3:4],
        "4": entries[4:5],
    }.items():
        (log / name).write_text("\n".join(["v1", *lines]))
    (log / ".5.0a1b.tmp").write_text(f"v1\n{entries[-1]}")
    return root


def batches(place, where=None):
    files = list_files(Location.of(place), parse_where(where))
    return sorted(int(file.location.name[5:].partition(".")[0]) for file in files)


@pytest.mark.parametrize("written_at", [None, "hdfs://node:8020/elsewhere/site=x"])
@pytest.mark.parametrize(
    ("pattern", "wanted"),
    [
        ("site=1/out #1", range(5)),
        ("site=1", range(5)),
        ("*/out*", range(5)),
        ("site=1/out #1/shop=c%2Fd", [1, 3]),
        ("site=1/out #1/shop=*", range(5)),
        ("**/*.parquet", range(5)),
    ],
)
def test_only_committed_files_count(tmp_path, written_at, pattern, wanted):
    write_stream(tmp_path / "site=1" / "out #1", written_at)
    assert batches(tmp_path / pattern) == list(wanted)


def test_several_streams_beside_plain_files(tmp_path):
    write_stream(tmp_path / "site=1", partitions=["", ""])
    write_stream(tmp_path / "site=2")
    (tmp_path / "site=3").mkdir()
    pq.write_table(links_table([(7, 100)]), tmp_path / "site=3" / "part-7.parquet")
    assert batches(tmp_path) == sorted([*range(5), *range(5), 7])
    assert batches(tmp_path / "site=1" / "*.parquet") == list(range(5))


def test_on_other_storage(tmp_path):
    system = fsspec.filesystem("memory")
    system.put(f"{write_stream(tmp_path, 's3a://lake/out')}/", "/stream", recursive=True)
    assert batches("memory://stream") == list(range(5))
    system.rm("/stream", recursive=True)


def test_a_map_says_what_was_left_out(tmp_path):
    result = lay_out(write_stream(tmp_path), iterations=0)
    assert result.edges["source"].to_pylist() == list(range(5))
    assert sum("left out 1 file " in text and "part-99" in text for text in result.run["warnings"]) == 1


def test_a_committed_file_that_is_gone_is_refused_unless_filtered_out(tmp_path):
    (write_stream(tmp_path) / SHOPS[0] / "part-2.parquet").unlink()
    with pytest.raises(modmap.InputError, match=r"part-2\.parquet is missing"):
        batches(tmp_path)
    assert batches(tmp_path, "shop = c/d") == batches(tmp_path / SHOPS[1]) == [1, 3]


def test_a_log_that_is_damaged_or_empty_is_refused(tmp_path):
    log, command = (
        write_stream(tmp_path / "in") / "_spark_metadata",
        ("layout", tmp_path / "in", "-o", tmp_path / "out"),
    )
    (log / "4").write_text('v1\n{"path": "file:///pa')
    assert_refused(cli(*command), "_spark_metadata/4")
    (log / "3").unlink()
    assert_refused(cli(*command), "batch 3 is missing")
    for file in list(log.iterdir()):
        file.unlink()
    assert_refused(cli(*command), "no committed data files")
