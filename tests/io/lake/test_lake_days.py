"""A date in a filter on a column of times: it stays the midnight that it names, and gives one warning."""

import datetime

import dask.dataframe
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake
from pyiceberg.catalog.sql import SqlCatalog

from modmap.io.formats.tables import open_table
from modmap.io.formats.where import parse_where
from support import cli, lay_out

TIMES = [datetime.datetime(2026, 3, day, hour) for day in (1, 2, 3) for hour in (9, 18)]
ROWS = pa.table({"source": range(6), "target": range(10, 16), "at": TIMES})
WINDOW = "AT between 2026-03-01 and 2026-03-02"


def with_type(kind):
    return ROWS.set_column(2, "at", ROWS["at"].cast(kind))


def in_files(folder, rows=ROWS, write=pq.write_table, ending="parquet"):
    for start in (0, 2, 4):
        write(rows.slice(start, 2), folder / f"{start}.{ending}")
    return folder


def in_partitions(folder):
    pq.write_to_dataset(ROWS, folder, ["at"])
    return folder


def in_delta(folder, rows=ROWS, **options):
    write_deltalake(folder, rows, **options)
    return folder


def in_iceberg(folder):
    catalog = SqlCatalog("shop", uri=f"sqlite:///{folder}/catalog.db", warehouse=f"file://{folder}")
    catalog.create_namespace("db")
    table = catalog.create_table("db.links", ROWS.schema)
    table.append(ROWS)
    return table.metadata_location


INPUTS = {
    "parquet": in_files,
    "zoned": lambda folder: in_files(folder, with_type(pa.timestamp("ns", "UTC"))),
    "text in parquet": lambda folder: in_files(folder, with_type(pa.string())),
    "csv": lambda folder: in_files(folder, write=pyarrow.csv.write_csv, ending="csv"),
    "arrow": lambda folder: in_files(folder, write=pyarrow.feather.write_feather, ending="arrow"),
    "partitions": in_partitions,
    "delta": in_delta,
    "delta partitions": lambda folder: in_delta(folder, partition_by=["at"]),
    "text in delta": lambda folder: in_delta(folder, with_type(pa.string())),
    "iceberg": in_iceberg,
    "pandas": lambda _: ROWS.to_pandas(),
    "dask": lambda _: dask.dataframe.from_pandas(ROWS.to_pandas(), npartitions=2),
}


def warnings_of(table, where, caplog):
    caplog.clear()
    open_table(table, None, conditions=parse_where(where))
    return caplog.messages


@pytest.mark.parametrize("name", INPUTS)
def test_between_warns_once_for_every_kind_of_input(name, tmp_path, caplog):
    table = INPUTS[name](tmp_path)
    (warning,) = warnings_of(table, WINDOW, caplog)
    assert "at < 2026-03-03" in warning.lower()
    assert not warnings_of(table, "at >= 2026-03-01 and at < 2026-03-03", caplog)


@pytest.mark.parametrize(
    ("where", "advice"),
    [
        ("at <= 2026-03-02", "write at < 2026-03-03"),
        ("at > 2026-03-02", "write at >= 2026-03-03"),
        ("at = 2026-03-02", "write at >= 2026-03-02 and at < 2026-03-03"),
        ("at between 2026-03-02 and 2026-03-02", "write at < 2026-03-03"),
        ("at not in (2026-03-01, 2026-03-02)", "takes the rest of that day"),
        ("at <= 2026-03-02T00:00", None),
        ("at <= 9999-12-31", None),
        ("source <= 20260302", None),
    ],
)
def test_each_comparison_gets_its_own_advice(where, advice, tmp_path, caplog):
    found = warnings_of(in_files(tmp_path), where, caplog)
    assert [advice in text for text in found] == [True] * bool(advice)


def test_dates_give_no_warning(tmp_path, caplog):
    dates = with_type(pa.date32())
    assert not warnings_of(dates, WINDOW, caplog)
    assert not warnings_of(in_files(tmp_path, dates, pyarrow.csv.write_csv, "csv"), WINDOW, caplog)


def test_the_meaning_stays_and_the_warning_is_recorded(tmp_path):
    result = lay_out(in_files(tmp_path), where=WINDOW, iterations=0)
    assert result.edges["source"].to_pylist() == [0, 1]
    assert sum("midnight" in text for text in result.run["warnings"]) == 1


def test_project_warns(tmp_path):
    orders = pa.table({"order_id": [1, 1, 2, 2, 3, 3], "item": list("ababab"), "at": TIMES})
    pq.write_table(orders, tmp_path / "orders.parquet")
    outcome = cli(
        "project",
        tmp_path / "orders.parquet",
        "-o",
        tmp_path / "links.parquet",
        "--where",
        "at <= 2026-03-03",
    )
    assert (outcome.status, outcome.stderr.count("midnight")) == (0, 1)
