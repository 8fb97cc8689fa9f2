"""Delta and Iceberg tables, and the types that a lake's columns and partitions have."""

import datetime
import decimal
import uuid

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.manifest import DataFile, DataFileContent, FileFormat, ManifestContent, ManifestWriterV2
from pyiceberg.typedef import Record

import modmap
from support import assert_refused, cli, lay_out

DAYS = [datetime.date(2026, 3, day) for day in (1, 1, 2, 2, 3, 3)]
ROWS = pa.table({"source": range(6), "target": range(10, 16), "day": DAYS, "shop": ["a b", "c/d"] * 3})


def sources(place, **settings):
    return sorted(lay_out(place, iterations=0, **settings).edges["source"].to_pylist())


def test_a_delta_table_at_any_version_and_never_by_its_files(tmp_path):
    table = tmp_path / "table"
    write_deltalake(table, ROWS, partition_by=["day", "shop"])
    DeltaTable(table).delete("source = 2")
    late = pa.table({"source": [7], "target": [17], "day": DAYS[-1:], "shop": [None], "note": ["new"]}).cast(
        ROWS.schema.append(pa.field("note", pa.string()))
    )
    write_deltalake(table, late, mode="append", schema_mode="merge")
    assert sources(table) == [0, 1, 3, 4, 5, 7]
    assert sources(table, snapshot=0) == list(range(6))
    assert sources(table, where="day >= 2026-03-02 and shop = c/d") == [3, 5]
    assert sources(table, where="note is null and source > 3") == [4, 5]
    assert sources(table, where="shop is null") == [7]
    assert lay_out(table, workers=1).run["snapshot"] == {"format": "delta", "version": 2}
    for inside in ("day=2026-03-02", "day=*", "**/*.parquet", "..", next(table.rglob("*.parquet"))):
        assert_refused(cli("layout", table / inside, "-o", tmp_path / "out"), "Delta table", "deleted rows")
    assert_refused(cli("layout", table, "-o", tmp_path / "out", "--snapshot", 9), "Delta")
    assert_refused(
        cli("layout", table, "-o", tmp_path / "out", "--where", "day > 2027-01-01"), "leaves no rows"
    )
    # Files that the filter rules out are not even opened.
    for file in table.glob("day=2026-03-01/*/*"):
        file.unlink()
    assert sources(table, where="source >= 3") == [3, 4, 5, 7]


def test_an_iceberg_table_at_any_snapshot_and_never_by_its_files(tmp_path, monkeypatch):
    properties = {"uri": f"sqlite:///{tmp_path}/catalog.db", "warehouse": f"file://{tmp_path}"}
    catalog = SqlCatalog("shop", **properties)
    catalog.create_namespace("db")
    table = catalog.create_table("db.links", ROWS.rename_columns(["source", "target", "day", "store"]).schema)
    with table.update_spec() as spec:
        spec.add_identity("day")
    table.append(ROWS.rename_columns(["source", "target", "day", "store"]))
    first = table.current_snapshot().snapshot_id
    table.manage_snapshots().create_tag(first, "before").commit()
    table.delete("source = 2")
    with table.update_schema() as schema:
        schema.rename_column("store", "shop")
    root = tmp_path / "db" / "links"
    assert sources(root) == sources(table.metadata_location) == [0, 1, 3, 4, 5]
    assert sources(root, snapshot="before") == sources(root, snapshot=first) == list(range(6))
    assert sources(root, snapshot="before", where="store = 'a b' and source < 4") == [0, 2]
    result = lay_out(root, workers=1, where="day >= 2026-03-02 and shop not in ('a b')")
    assert result.edges["source"].to_pylist() == [3, 5]
    assert result.run["snapshot"] == {
        "format": "iceberg",
        "snapshot_id": str(table.current_snapshot().snapshot_id),
    }
    assert result.run["counts"]["rows"] == 3
    monkeypatch.setattr("modmap.io.lake.iceberg_metadata.load_catalog", {"shop": catalog}.get)
    assert sources("iceberg://shop/db.links") == [0, 1, 3, 4, 5]
    for inside in ("data", "data/day=2026-03-02", "data/*/*.parquet", ".."):
        assert_refused(cli("layout", root / inside, "-o", tmp_path / "out"), "Iceberg table", "deleted rows")
    assert_refused(cli("layout", root, "-o", tmp_path / "out", "--snapshot", "never"), "'never'")


def commit_deletes(table, file, rows, content, **fields):
    """Adds a delete file, as Spark and Flink do. pyiceberg itself only rewrites data files."""
    pq.write_table(rows, file)
    deletes = DataFile.from_args(
        content=content,
        file_path=f"file://{file}",
        file_format=FileFormat.PARQUET,
        partition=Record(),
        record_count=len(rows),
        file_size_in_bytes=file.stat().st_size,
        **fields,
    )
    deletes.spec_id = table.spec().spec_id
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ManifestWriterV2, "content", lambda _: ManifestContent.DELETES)
        with table.transaction() as change, change.update_snapshot().fast_append() as append:
            append.append_data_file(deletes)


def test_iceberg_position_deletes_are_applied_and_equality_deletes_refused(tmp_path):
    catalog = SqlCatalog("shop", uri=f"sqlite:///{tmp_path}/catalog.db", warehouse=f"file://{tmp_path}")
    catalog.create_namespace("db")
    table, root = catalog.create_table("db.links", ROWS.schema), tmp_path / "db" / "links"
    table.append(ROWS)
    first, (task,) = table.current_snapshot().snapshot_id, table.scan().plan_files()
    positions = pa.table({"file_path": [task.file.file_path] * 2, "pos": [1, 4]})
    commit_deletes(table, root / "data" / "positions.parquet", positions, DataFileContent.POSITION_DELETES)
    assert sources(root) == sources(root, workers=1) == [0, 2, 3, 5]
    assert sources(root, where="source >= 3") == [3, 5]
    assert sources(root, snapshot=first) == list(range(6))
    file, equal = root / "data" / "equal.parquet", pa.table({"source": [0]})
    commit_deletes(table, file, equal, DataFileContent.EQUALITY_DELETES, equality_ids=[1])
    assert_refused(cli("layout", root, "-o", tmp_path / "out"), "equality delete files")


def partitioned(folder, key, values):
    for number, value in enumerate(values):
        (folder / f"{key}={value}").mkdir()
        pq.write_table(
            pa.table({"source": [number], "target": [99]}), folder / f"{key}={value}" / "part.parquet"
        )
    return folder


@pytest.mark.parametrize(
    ("values", "where", "wanted"),
    [
        ([1234567890123456788, 1234567890123456789], "key = 1234567890123456789", [1]),
        ([10**30, 10**30 + 1], f"key > {10**30}", [1]),
        (["09", "10", "8"], "key in (9, 8, web)", [0, 2]),
        (["2026-03-01 09%3A00%3A00", "2026-03-01 23%3A00%3A00"], "key >= 2026-03-01T10:00", [1]),
        (["2026-03-01", "2026-03-02"], "key > 2026-03-01T10:00", [1]),
        (["a", "b", "__HIVE_DEFAULT_PARTITION__"], "key not in (a, c)", [1]),
        (["a", "b", "__HIVE_DEFAULT_PARTITION__"], "key is null", [2]),
        ([1, "__HIVE_DEFAULT_PARTITION__"], "key is not null", [0]),
        (["true", "false"], "key = TRUE", [0]),
        ([9, 10], "key <= yesterday", "does not fit"),
        (["2026-03-01"], "key <= yesterday", "does not fit"),
    ],
)
def test_partition_keys_and_text_columns_compare_by_their_type(tmp_path, values, where, wanted):
    (tmp_path / "lake").mkdir()
    places = [partitioned(tmp_path / "lake", "key", values)]
    if "TRUE" not in where and "web" not in where:
        cells = [str(value).replace("%3A", ":").replace("__HIVE_DEFAULT_PARTITION__", "") for value in values]
        (tmp_path / "links.csv").write_text(
            "source,target,key\n" + "".join(f"{n},99,{c}\n" for n, c in enumerate(cells))
        )
        places += [tmp_path / "links.csv"] * ("not in" not in where)
    for place in places:
        if isinstance(wanted, str):
            assert_refused(cli("layout", place, "-o", tmp_path / "out", "--where", where), wanted)
        else:
            assert sources(place, where=where) == wanted


def test_a_partition_key_serves_as_any_other_column(tmp_path):
    result = lay_out(partitioned(tmp_path, "hour", [7, 8]), target="hour", source="source", weight="hour")
    assert result.edges.to_pydict() == {"source": [0, 1], "target": [7, 8], "weight": [7, 8]}
    assert lay_out(tmp_path, link_columns="hour").link_details["hour"].to_pylist() == [7, 8]


def test_sparks_last_day_stays_in_the_future(tmp_path):
    until = pa.array([datetime.datetime(9999, 12, 31), datetime.datetime(2020, 1, 1)])
    table = pa.table({"source": [1, 2], "target": [3, 4], "until": until})
    pq.write_table(
        table, tmp_path / "links.parquet", use_deprecated_int96_timestamps=True, store_schema=False
    )
    assert sources(tmp_path, where="until > 2026-01-01") == [1]
    lay_out([(1, 2)], nodes=tmp_path / "links.parquet", out=tmp_path / "_out")
    assert pq.read_table(tmp_path / "_out/nodes.parquet")["until"].combine_chunks().equals(until)


@pytest.mark.parametrize(
    "ids",
    [
        pa.array([uuid.UUID(int=0xABC << 100 | number).bytes for number in range(3)], pa.uuid()),
        pa.array(map(decimal.Decimal, (5, 7, 10**25)), pa.decimal128(38, 0)),
        pa.array(map(decimal.Decimal, (5, 7, 9)), pa.decimal128(9, 2)),
    ],
    ids=lambda ids: str(ids.type),
)
def test_ids_keep_their_type_and_match_their_text(tmp_path, ids):
    pq.write_table(pa.table({"source": ids[:2], "target": ids[1:]}), tmp_path / "links.parquet")
    lines = [
        f"{str(node).upper().removesuffix('.00')},{name}"
        for node, name in zip(ids.to_pylist(), "abc", strict=True)
    ]
    (tmp_path / "nodes.csv").write_text("\n".join(["id,name", *lines]))
    first = lay_out(tmp_path / "links.parquet", nodes=tmp_path / "nodes.csv", out=tmp_path / "out", workers=2)
    stored = modmap.load(tmp_path / "out")
    assert stored.nodes["node"].type == stored.edges["source"].type == ids.type
    assert dict(zip(*stored.nodes.select(["name", "node"]).to_pydict().values(), strict=True)) == dict(
        zip("abc", ids.to_pylist(), strict=True)
    )
    assert lay_out(tmp_path / "links.parquet", previous=first).run["update"]["changed"] == 0
    stored.draw(tmp_path / "map.html")
    stored.export(tmp_path / "map.csv")
    assert str(ids[0].as_py()) in (tmp_path / "map.csv").read_text()
