"""Delta tables with what Spark writes and deltalake cannot, against deltalake's own scan where it has one."""

import datetime
import json
import os
import struct
import uuid
import zlib
from urllib.parse import quote

import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, Schema, write_deltalake
from pyroaring import BitMap64

import modmap
from modmap.io.formats.tables import open_table
from services import s3_server
from support import ROOT, assert_refused, cli, lay_out

LINKS = pa.schema({"source": pa.int64(), "target": pa.int64(), "shop": pa.string()})
DIGITS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"


def z85(content):
    content += bytes(-len(content) % 4)
    words = struct.unpack(f">{len(content) // 4}I", content)
    return "".join(DIGITS[word // 85**power % 85] for word in words for power in range(4, -1, -1))


class Log:
    """Writes a table action by action. `stored` has the columns' names in the files."""

    def __init__(self, root, schema=LINKS, keys=("shop",), features=(), stored=None, mode="name"):
        self.root, self.version = root, -1
        (root / "_delta_log").mkdir(parents=True)
        fields = json.loads(Schema.from_arrow(schema).to_json())["fields"]
        settings = (
            {"delta.columnMapping.mode": mode, "delta.columnMapping.maxColumnId": "9"} if stored else {}
        )
        for number, field in enumerate(fields if stored else (), 1):
            name = stored[field["name"]]
            field["metadata"] = {"delta.columnMapping.id": number, "delta.columnMapping.physicalName": name}
        features = ["deletionVectors", *features, *["columnMapping"] * bool(stored)]
        protocol = {"minReaderVersion": 3, "minWriterVersion": 7}
        metadata = {
            "id": str(uuid.UUID(int=1)),
            "format": {"provider": "parquet", "options": {}},
            "schemaString": json.dumps({"type": "struct", "fields": fields}),
            "partitionColumns": keys,
            "configuration": settings,
        }
        self.definition = [
            {"protocol": protocol | dict.fromkeys(("readerFeatures", "writerFeatures"), features)},
            {"metaData": metadata},
        ]

    def commit(self, *actions):
        self.version += 1
        self.write(f"{self.version:020}.json", [*actions, *self.definition * (self.version == 0)])
        return self.root

    def write(self, name, actions):
        (self.root / "_delta_log" / name).write_text("\n".join(map(json.dumps, actions)))

    def add(self, path, columns, partition, **options):
        file = self.root / path
        file.parent.mkdir(exist_ok=True)
        pq.write_table(table := pa.table(columns), file, row_group_size=2, **options)
        numbers = {name: table[name].to_pylist() for name in columns if table[name].type == pa.int64()}
        stats = {"numRecords": len(table)} | {
            f"{end.__name__}Values": {name: end(values) for name, values in numbers.items()}
            for end in (min, max)
        }
        entry = {"path": quote(path, "/="), "partitionValues": partition, "size": file.stat().st_size}
        return {"add": entry | {"modificationTime": 0, "dataChange": True, "stats": json.dumps(stats)}}

    def deleting(self, added, rows, kind):
        """The two actions that give a file a deletion vector: inline, by a UUID or by a path."""
        bitmap = struct.pack("<I", 1681511377) + BitMap64(rows).serialize()
        vector = {"storageType": kind, "pathOrInlineDv": z85(bitmap), "sizeInBytes": len(bitmap)}
        if kind != "i":
            name = uuid.uuid5(uuid.NAMESPACE_URL, added["add"]["path"])
            file = self.root / "ab" / f"deletion_vector_{name}.bin"
            file.parent.mkdir(exist_ok=True)
            framed = struct.pack(">I", len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))
            file.write_bytes(b"\1" + bytes(7) + framed)
            vector |= {
                "offset": 8,
                "pathOrInlineDv": f"ab{z85(name.bytes)}" if kind == "u" else file.as_uri(),
            }
        removed = {"remove": {"path": added["add"]["path"], "dataChange": True}}
        return removed, {"add": added["add"] | {"deletionVector": vector | {"cardinality": len(rows)}}}


def shops(root, kinds="uiu", **options):
    """Three partitions whose files have one name. Each later version deletes other rows of one of them."""
    log = Log(root, **options)
    added = [
        log.add(
            f"shop={quote(shop)}/part-0.parquet",
            {"source": range(10 * number, 10 * number + 5), "target": range(100, 105)},
            {"shop": shop},
        )
        for number, shop in enumerate(["a", "b c", "d%20#"])
    ]
    log.commit(*added)
    for entry, rows, kind in zip(added, ([0, 1], [4], [1, 2, 3]), kinds, strict=True):
        log.commit(*log.deleting(entry, rows, kind))
    return log


LIVE = [2, 3, 4, 10, 11, 12, 13, 20, 24]


def rows_of(place, options=None, **settings):
    parts = open_table(str(place), options, **settings)
    tables = [table for part in parts for reader in part.readers for table in reader.batches(part.names)]
    return sorted(
        (row for table in tables for row in table.to_pylist()), key=lambda row: str(sorted(row.items()))
    )


def scanned(place, version=None):
    rows = pa.table(DeltaTable(place, version).scan()).to_pylist()
    return sorted(rows, key=lambda row: str(sorted(row.items())))


def sources(place, options=None, **settings):
    return sorted(row["source"] for row in rows_of(place, options, **settings))


@pytest.mark.parametrize("kinds", ["uiu", "ppi"])
def test_each_file_loses_its_own_rows(tmp_path, kinds, read):
    shops(tmp_path, kinds)
    for version in range(4):
        assert rows_of(tmp_path, snapshot=str(version)) == scanned(tmp_path, version)
    assert sources(tmp_path) == LIVE
    for where, wanted in {
        "shop != a": LIVE[3:],
        "source >= 12": LIVE[5:],
        "target < 102": [10, 11, 20],
    }.items():
        found = read(tmp_path, where=where)
        assert sorted(source for source, _ in found.links) == wanted
        assert (found.counts["rows"], found.counts["rows_filtered"]) == (9, 9 - len(wanted))


def test_every_version_of_a_table_that_spark_wrote():
    table = ROOT.parent / "shared" / "cases" / "delta" / "dv-partitioned-with-checkpoint"
    if not table.exists():
        pytest.skip("the table is not beside the checkout")
    for version in range(16):
        rows = rows_of(table, snapshot=str(version))
        assert len(rows) == 50 - version
        assert rows == scanned(table, version)


def test_a_damaged_or_missing_deletion_vector_is_refused(tmp_path):
    shops(tmp_path / "table")
    file = next(tmp_path.rglob("*.bin"))
    file.write_bytes(file.read_bytes()[:-6] + b"\7" * 6)
    assert_refused(cli("layout", tmp_path / "table", "-o", tmp_path / "out"), file.name, "damaged")
    file.unlink()
    assert_refused(cli("layout", tmp_path / "table", "-o", tmp_path / "out"), file.name)


def test_columns_whose_names_were_swapped(tmp_path, read):
    names = {"source": "target", "target": "source", "day": "hour", "hour": "day"}
    log = Log(tmp_path, pa.schema(dict.fromkeys(names, pa.int64())), ("day", "hour"), stored=names)
    log.commit(
        log.add("a.parquet", {"target": [1, 2], "source": [50, 60]}, {"hour": "30", "day": "7"}),
        log.add("b.parquet", {"target": [3, 4], "source": [70, 80]}, {"hour": "31", "day": "8"}),
    )
    assert rows_of(tmp_path)[0] == {"source": 1, "target": 50, "day": 30, "hour": 7}
    assert list(read(tmp_path, where="day = 31 and hour = 8").links) == [(3, 70), (4, 80)]
    assert list(read(tmp_path, where="source <= 3 and target > 50").links) == [(2, 60), (3, 70)]


def test_a_filter_meets_mapped_columns_and_a_deletion_vector_at_once(tmp_path, read):
    names = {"source": "col-1", "target": "col-2", "hour": "col-3"}
    log = Log(tmp_path, pa.schema(dict.fromkeys(names, pa.int64())), ("hour",), stored=names)
    added = log.add("part.parquet", {"col-1": range(6), "col-2": range(10, 16)}, {"col-3": "9"})
    log.commit(added)
    log.commit(*log.deleting(added, [1, 4], "i"))
    assert sources(tmp_path) == [0, 2, 3, 5]
    assert list(read(tmp_path, where="target >= 14 and hour = 9").links) == [(5, 15)]


def test_column_mapping_reaches_nested_fields(tmp_path):
    prices = pa.array([[("a", {"net": 1})], None], pa.map_(pa.string(), pa.struct({"net": pa.int64()})))
    rows = pa.table(
        {"id": [1, 2], "lines": [[{"sku": "a", "box": {"size": 2}}, None], None], "prices": prices}
    )
    write_deltalake(tmp_path, rows, configuration={"delta.columnMapping.mode": "name"})
    assert rows_of(tmp_path) == scanned(tmp_path) == rows.to_pylist()


@pytest.mark.parametrize("name", ["a%20b", "a%2Fb#1", "50% [x]?"])
def test_any_name_for_the_tables_folder(tmp_path, name):
    shops(tmp_path / name, "upi")
    assert sources(tmp_path / name) == LIVE


@pytest.mark.parametrize("start", ["file://", "file:", "file://localhost", ""])
def test_a_shallow_clone(tmp_path, start):
    origin = shops(tmp_path / "old #1", "ppi").root
    clone = Log(tmp_path / "clone")
    lines = [(origin / "_delta_log" / f"{version:020}.json").read_text().split("\n") for version in (1, 2, 3)]
    added = [json.loads(actions[1])["add"] for actions in lines]
    clone.commit(*({"add": add | {"path": f"{start}{quote(str(origin))}/{add['path']}"}} for add in added))
    clone.commit(clone.add("shop=a/part-0.parquet", {"source": [77, 78], "target": [1, 1]}, {"shop": "a"}))
    assert sources(clone.root) == [*LIVE, 77, 78]


@pytest.mark.parametrize(
    "feature", ["typeWidening", "typeWidening-preview", "variantType-preview", "variantShredding-preview"]
)
def test_features_that_ask_nothing_more(tmp_path, feature):
    assert sources(shops(tmp_path, features=[feature]).root) == LIVE


def test_a_variant_column_does_not_hinder_the_others(tmp_path, read):
    log = Log(
        tmp_path,
        keys=(),
        features=["variantType-preview"],
        stored={name: name.upper() for name in LINKS.names},
    )
    metadata = log.definition[1]["metaData"]
    metadata["schemaString"] = metadata["schemaString"].replace('"string"', '"variant"')
    variant = {"metadata": b"\1\0\0", "value": b"\0"}
    log.commit(log.add("a.parquet", {"SOURCE": [1], "TARGET": [2], "SHOP": [variant]}, {}))
    assert list(read(tmp_path).links) == [(1, 2)]
    assert rows_of(tmp_path)[0]["shop"] == variant


def test_what_cannot_be_applied_is_refused_by_name(tmp_path):
    by_id = Log(tmp_path / "id", stored={name: name for name in LINKS.names}, mode="id").commit()
    assert_refused(cli("layout", by_id, "-o", tmp_path / "out"), "column mapping by id")
    unknown = Log(tmp_path / "new", features=["rowSecrets-preview"]).commit()
    assert_refused(cli("layout", unknown, "-o", tmp_path / "out"), "rowSecrets-preview")
    assert_refused(cli("layout", Log(tmp_path / "empty").commit(), "-o", tmp_path / "out"), "no rows")


def test_older_files_get_the_widened_types(tmp_path):
    schema = pa.schema({"source": pa.int64(), "target": pa.int64(), "at": pa.timestamp("us")})
    log, noon = (
        Log(tmp_path, schema, (), ["typeWidening-preview", "timestampNtz"]),
        datetime.datetime(2026, 3, 1, 12),
    )
    log.commit(
        log.add("old.parquet", {"source": pa.array([1], pa.int8()), "target": [2], "at": [noon.date()]}, {}),
        log.add("new.parquet", {"source": [2**40], "target": [2], "at": [noon]}, {}),
    )
    details = lay_out(tmp_path, link_columns="at", iterations=0).link_details
    assert sorted(details["at"].to_pylist()) == [noon.replace(hour=0), noon]


def test_a_time_gives_the_version_of_that_time_or_is_refused(tmp_path):
    table = shops(tmp_path / "table").root
    for version in range(4):
        moment = datetime.datetime(2026, 3, 1 + version, 12, tzinfo=datetime.UTC).timestamp()
        os.utime(table / "_delta_log" / f"{version:020}.json", (moment, moment))
    for text, version in {
        "2026-03-01T12:00": 0,
        "2026-03-03": 1,
        "2026-03-03T13:30+02:00": 1,
        "2030-01-01": 3,
    }.items():
        theirs = DeltaTable(table)
        theirs.load_as_version(datetime.datetime.fromisoformat(text))
        assert open_table(table, None, snapshot=text)[0].snapshot["version"] == theirs.version() == version
    outcome = cli("layout", table, "-o", tmp_path / "out", "--snapshot", "2026-03-01T11:59:59Z")
    assert_refused(outcome, "no version as old", "2026-03-01T12:00:00")


def test_the_time_that_a_commit_states_outlasts_a_copy(tmp_path):
    log = Log(tmp_path)
    for day in range(3):
        added = log.add(f"{day}.parquet", {"source": [day], "target": [9]}, {"shop": "a"})
        log.commit(*[{"commitInfo": {"inCommitTimestamp": day * 86_400_000}}] * (day > 0), added)
    assert sources(tmp_path, snapshot="1970-01-02T23:00") == [0, 1]
    assert sources(tmp_path, snapshot="1970-01-03") == [0, 1, 2]
    with pytest.raises(modmap.InputError, match="no version as old"):
        sources(tmp_path, snapshot="1970-01-01")


def test_checkpoints_whole_in_parts_and_unfinished(tmp_path):
    for day in range(4):
        write_deltalake(tmp_path, pa.table({"source": [day], "target": [9]}), mode="append")
        if day == 2:
            DeltaTable(tmp_path).create_checkpoint()
    log = tmp_path / "_delta_log"
    for version in (0, 1):
        (log / f"{version:020}.json").unlink()
    assert rows_of(tmp_path) == scanned(tmp_path)
    actions = pq.read_table(whole := log / f"{2:020}.checkpoint.parquet")
    whole.unlink()
    for version, part, rows in ((2, 1, actions[:2]), (2, 2, actions[2:]), (3, 1, actions[:2])):
        pq.write_table(rows, log / f"{version:020}.checkpoint.{part:010}.{2:010}.parquet")
    assert sources(tmp_path) == [0, 1, 2, 3]
    assert sources(tmp_path, snapshot="2") == [0, 1, 2]
    with pytest.raises(modmap.InputError, match=r"version 1 .* cannot be rebuilt"):
        sources(tmp_path, snapshot="1")


@pytest.mark.parametrize("ending", ["json", "parquet"])
def test_a_checkpoint_with_sidecars(tmp_path, ending):
    log, folder = Log(tmp_path, keys=(), features=["v2Checkpoint"]), tmp_path / "_delta_log"
    log.commit(log.add("a.parquet", {"source": [1], "target": [9]}, {}))
    DeltaTable(tmp_path).create_checkpoint()
    actions = pq.read_table(classic := next(folder.glob("*.checkpoint*")))
    for file in (classic, folder / "_last_checkpoint", folder / f"{0:020}.json"):
        file.unlink()
    (folder / "_sidecars").mkdir()
    sidecar = folder / "_sidecars" / "one.parquet"
    pq.write_table(actions.select(["add", "remove"]).filter(actions["add"].is_valid()), sidecar)
    entry = {"path": sidecar.name, "sizeInBytes": sidecar.stat().st_size, "modificationTime": 0}
    own, name = (
        [{"checkpointMetadata": {"version": 0}}, {"sidecar": entry}],
        f"{0:020}.checkpoint.{uuid.UUID(int=5)}",
    )
    if ending == "json":
        log.write(f"{name}.json", [*own, *log.definition])
    else:
        definition = actions.select(["protocol", "metaData"]).filter(actions["add"].is_null())
        tables = [definition, *(pa.Table.from_pylist([action]) for action in own)]
        pq.write_table(pa.concat_tables(tables, promote_options="default"), folder / f"{name}.parquet")
    log.commit(log.add("b.parquet", {"source": [2], "target": [9]}, {}))
    assert sources(tmp_path) == [1, 2]


def test_on_s3_every_request_has_the_storage_options(tmp_path, monkeypatch):
    from moto.moto_server.werkzeug_app import DomainDispatcherApplication as Server

    shops(tmp_path / "table")
    clone = Log(tmp_path / "clone")
    added = clone.add("gone.parquet", {"source": range(5), "target": range(100, 105)}, {"shop": "a"})
    clone.commit({"add": added["add"] | {"path": "s3a://lake/a%2520b%231/shop=a/part-0.parquet"}})
    (tmp_path / "keys").write_text("[shop]\naws_access_key_id = profile-id\naws_secret_access_key = dummy\n")
    with s3_server() as address:
        system = fsspec.filesystem("s3", endpoint_url=address)
        system.put(f"{tmp_path}/table/", "lake/a%20b#1", recursive=True)
        requests, serve = [], Server.__call__
        monkeypatch.setattr(Server, "__call__", lambda *call: requests.append(call[1]) or serve(*call))
        monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "keys"))
        options = {"profile": "shop", "requester_pays": True, "client_kwargs": {"endpoint_url": address}}
        assert (
            sources("s3://lake/a%20b#1", options)
            == sources("s3://lake/a%20b#1", options, snapshot="2999-01-01")
            == LIVE
        )
        assert sources(clone.root, options) == list(range(5))
        assert any("_delta_log/0" in request["PATH_INFO"] for request in requests)
        assert all("Credential=profile-id/" in request["HTTP_AUTHORIZATION"] for request in requests)
        reads = [request for request in requests if not request["QUERY_STRING"]]
        assert all(request.get("HTTP_X_AMZ_REQUEST_PAYER") == "requester" for request in reads)
        with pytest.raises(modmap.InputError, match="Delta table s3://lake/a%20b#1 "):
            sources("s3://lake/a%20b#1/shop=a", options)
