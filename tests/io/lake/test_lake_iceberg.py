"""Iceberg tables by their folder and through a REST catalog, against pyiceberg's own scan."""

import datetime
import gzip
import pickle

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.utils.config import Config

import modmap
from modmap.io.formats.tables import open_table
from modmap_tasks.execution import outages
from services import RestCatalog, free_port, s3_server
from support import assert_refused, cli, lay_out

ROWS = pa.table({"source": range(6), "target": range(10, 16), "shop": ["a", "b"] * 3})
NAME = "iceberg://shop/db.links"


def catalog_in(folder, warehouse=None, **storage):
    catalog = SqlCatalog(
        "sql", uri=f"sqlite:///{folder}/catalog.db", warehouse=warehouse or f"file://{folder}", **storage
    )
    catalog.create_namespace("db")
    return catalog


def links_in(catalog):
    """Several files, partitions and snapshots."""
    table = catalog.create_table("db.links", ROWS.schema)
    with table.update_spec() as spec:
        spec.add_identity("shop")
    table.append(ROWS[:4])
    table.append(ROWS[4:])
    table.delete("source = 2")
    return table


def sources(place, options=None):
    """As a worker reads them."""
    (part,) = open_table(str(place), options)
    readers = pickle.loads(pickle.dumps(part.readers))
    return sorted(
        row["source"]
        for reader in readers
        for table in reader.batches(["source"])
        for row in table.to_pylist()
    )


def scanned(table):
    return sorted(table.scan().to_arrow()["source"].to_pylist())


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    catalog = catalog_in(tmp_path_factory.mktemp("warehouse"))
    links_in(catalog)
    return catalog


@pytest.fixture
def configure(monkeypatch):
    """Name a REST catalog `shop` in pyiceberg's configuration."""
    monkeypatch.setattr(outages, "_given_up", {})

    def name(address, secret=RestCatalog.SECRET, *, legacy=True):
        tokens = f"{address}/v1/oauth/tokens"
        login = {"credential": f"modmap:{secret}", "oauth2-server-uri": tokens}
        if not legacy:
            client = {"client_id": "modmap", "client_secret": secret, "token_url": tokens}
            login = {"auth": {"type": "oauth2", "oauth2": client}}
        config = Config()
        config.config = {"catalog": {"shop": {"type": "rest", "uri": address, **login}}}
        monkeypatch.setattr("pyiceberg.catalog._ENV_CONFIG", config)

    return name


def test_a_folder_warns_and_a_metadata_file_does_not(catalog, caplog):
    table = catalog.load_table("db.links")
    assert sources(table.metadata_location) == scanned(table)
    assert not caplog.messages
    (warning,) = [
        text for text in lay_out(table.location(), iterations=0).run["warnings"] if "catalog" in text
    ]
    assert table.metadata_location.rpartition("/")[2] in warning


@pytest.mark.parametrize("zipped", [False, True])
def test_a_folder_with_the_files_of_a_dropped_table_is_refused(tmp_path, zipped):
    catalog, root = catalog_in(tmp_path), tmp_path / "db" / "links"
    links_in(catalog)
    catalog.drop_table("db.links")
    # Its early metadata has expired, so no two files have one version.
    for file in root.glob("metadata/0000[012]-*"):
        file.unlink()
    for file in list(root.glob("metadata/*.json")) * zipped:
        file.with_name(file.name.replace(".metadata", ".gz.metadata")).write_bytes(
            gzip.compress(file.read_bytes())
        )
        file.unlink()
    table = catalog.create_table("db.links", ROWS.schema)
    table.append(ROWS[:1])
    assert_refused(cli("layout", root, "-o", tmp_path / "out"), "different tables", "catalog")
    assert sources(table.metadata_location) == [0]


def test_int96_times_keep_their_year(tmp_path, read):
    until = [datetime.datetime(9999, 12, 31), datetime.datetime(2020, 1, 1), datetime.datetime(1600, 1, 1)]
    rows = pa.table({"source": [1, 2, 3], "target": [7, 8, 9], "end": until})
    table = catalog_in(tmp_path).create_table("db.links", rows.schema)
    table.append(rows)
    (file,) = tmp_path.rglob("*.parquet")
    with_ids = pq.read_table(file)
    with table.update_schema() as schema:
        schema.rename_column("end", "until")
    names = (
        '[{"field-id":1,"names":["source"]},{"field-id":2,"names":["target"]},{"field-id":3,"names":["end"]}]'
    )
    table.transaction().set_properties({"schema.name-mapping.default": names}).commit_transaction()
    for content in (with_ids, rows):
        pq.write_table(content, file, use_deprecated_int96_timestamps=True, store_schema=False)
        (reader,) = open_table(table.metadata_location, None)[0].readers
        assert next(reader.batches(["until", "source"])).to_pydict() == {"until": until, "source": [1, 2, 3]}
        assert list(read(tmp_path / "db" / "links", where="until >= 2026-01-01").links) == [(1, 7)]


@pytest.mark.parametrize("legacy", [True, False])
def test_no_task_has_the_catalogs_secret(catalog, configure, legacy):
    with RestCatalog(catalog) as server:
        configure(server.address, legacy=legacy)
        assert sources(NAME) == scanned(catalog.load_table("db.links"))
        sent = pickle.dumps(open_table(NAME, None)[0].readers)
    assert server.SECRET.encode() not in sent
    assert server.TOKEN.encode() not in sent


@pytest.mark.filterwarnings("ignore:.*datetime.datetime.utcnow")
def test_workers_reach_s3_as_the_catalog_says(tmp_path, configure):
    with s3_server() as address:
        storage = {"s3.endpoint": address, "s3.region": "us-east-1"}
        keys = {"s3.access-key-id": "issued-id", "s3.secret-access-key": "issued-secret"}
        catalog = catalog_in(tmp_path, "s3://lake/warehouse", **storage, **keys)
        wanted = scanned(links_in(catalog))
        with RestCatalog(catalog, storage | keys) as server:
            configure(server.address, legacy=False)
            result = lay_out(NAME, workers=1, iterations=0)
            assert sorted(result.edges["source"].to_pylist()) == wanted
            assert "secret" not in str(result.run).replace(str(tmp_path), "")

            server.storage = storage | {
                "s3.signer": "S3V4RestSigner",
                "py-io-impl": "pyiceberg.io.fsspec.FsspecFileIO",
            }
            sent, planned = pickle.dumps(open_table(NAME, None)[0].readers), server.signed
            assert server.SECRET.encode() not in sent
            assert sum(len(reader.head(["source"], 9)) for reader in pickle.loads(sent)) == len(wanted)
            assert server.signed > planned


def test_storage_options_serve_where_the_catalog_has_none(catalog, configure):
    with RestCatalog(catalog) as server:
        configure(server.address)
        (part,) = open_table(NAME, {"endpoint_url": server.address})
    assert part.readers[0].io._options == {"endpoint_url": server.address}


def test_a_short_outage_of_the_catalog_is_waited_out(catalog, configure):
    with RestCatalog(catalog) as server:
        configure(server.address)
        server.faults = [503, 429]
        assert sources(NAME) == [0, 1, 3, 4, 5]


@pytest.mark.parametrize("fault", [503, 500, None, "closed"])
def test_a_catalog_that_stays_down_exits_1(catalog, configure, fault, monkeypatch, tmp_path):
    monkeypatch.setattr(outages, "PATIENCE_SECONDS", 0.1)
    with RestCatalog(catalog) as server:
        configure(f"http://127.0.0.1:{free_port()}" if fault == "closed" else server.address)
        server.faults = [fault] * 50
        outcome = cli("layout", NAME, "-o", tmp_path / "out")
    assert outcome.status == 1
    assert f"error: cannot reach the catalog of {NAME}" in outcome.stderr
    assert "Traceback" not in outcome.stderr


def test_a_wrong_secret_or_name_exits_2(catalog, configure, tmp_path):
    with RestCatalog(catalog) as server:
        configure(server.address)
        assert_refused(cli("layout", "iceberg://shop/db.none", "-o", tmp_path / "out"), "no such table")
        configure(server.address, "a-wrong-secret")
        outcome = cli("layout", NAME, "-o", tmp_path / "out")
    assert_refused(outcome, "invalid_client")
    assert "a-wrong-secret" not in outcome.stderr


def test_storage_that_stays_down_behind_a_catalog_is_an_outage(tmp_path, configure, monkeypatch):
    with s3_server() as address:
        storage = {"s3.endpoint": address, "s3.region": "us-east-1"}
        catalog = catalog_in(tmp_path, "s3://lake/warehouse", **storage)
        catalog.create_table("db.links", ROWS.schema).append(ROWS)
        with RestCatalog(catalog, storage) as server:
            configure(server.address)
            (reader,) = pickle.loads(pickle.dumps(open_table(NAME, None)[0].readers))
    monkeypatch.setattr(outages, "PATIENCE_SECONDS", 0)
    with pytest.raises(modmap.ClusterError, match="cannot reach s3://lake/warehouse"):
        next(reader.batches(["source"]))
