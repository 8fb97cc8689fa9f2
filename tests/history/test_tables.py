"""What the tables hold, beside the maps that they were made from."""

import datetime
import json
import re
import shutil
from collections import Counter

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import modmap
from modmap.changes import compare
from modmap.history import tables
from support import ROOT, lay_out, links_table

FIRST, SECOND = datetime.date(2026, 3, 30), datetime.date(2026, 3, 31)


def rows_of(table, *names):
    return list(zip(*table.select(names).to_pydict().values(), strict=True))


def test_two_nights_and_the_queries_of_the_manual(lake, nights, monkeypatch):
    monkeypatch.setattr(tables, "BATCH_ROWS", 200)
    first, second, diff = nights
    lake.write(FIRST, first)
    assert lake.rows("SELECT count(*), max(surprise) FROM changes") == [(0, None)]
    lake.write(SECOND, second, diff)
    sql = lake.connect().sql
    for date, made in ((FIRST, first), (SECOND, second)):
        names = ["region", "confidence", "x", "y", "module", "degree", "name", "units", "revenue"]
        found = sql(f"SELECT node::INT, {', '.join(names)} FROM nodes WHERE date = '{date}' ORDER BY 1")
        assert found.fetchall() == rows_of(made.nodes, "node", *names)
        regions = [row for row in rows_of(made.modules, "module", "label", "size", "stability") if row[1]]
        found = sql(
            f"SELECT region, region_name, size, stability FROM regions WHERE date = '{date}' ORDER BY 1"
        )
        assert found.fetchall() == sorted(regions)
    summed = "SELECT date, region, region_name, count(*), sum(units), sum(revenue) FROM nodes GROUP BY ALL"
    stored = "SELECT date, region, region_name, size, total_units, total_revenue FROM regions"
    assert sorted(sql(stored).fetchall()) == sorted(sql(summed).fetchall())
    assert sql("SELECT date, run_id, verdict, compared, nodes FROM runs ORDER BY 1").fetchall() == [
        (FIRST, first.run["id"], "clear", False, 240),
        (SECOND, second.run["id"], "clear", True, 240),
    ]
    for kind, table, ids, names in (
        ("node", diff.nodes, ["node"], ["old_region", "old_region_name", "new_region", "new_region_name"]),
        ("link", diff.links, ["source", "target"], ["weight"]),
    ):
        names += ["change", "beyond_chance", "surprise"]
        columns = ", ".join([f"{name}::INT" for name in ids] + names)
        found = sql(f"SELECT {columns} FROM changes WHERE kind = '{kind}' AND date = '{SECOND}'")
        assert Counter(found.fetchall()) == Counter(rows_of(table, *ids, *names))

    views, *queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "history.md").read_text(), re.DOTALL)
    if lake.format == "parquet":
        sql = duckdb.connect().execute(views.replace("OUT", str(lake.folder))).sql
    best, gains, moved, wanderers = (sql(query).fetchall() for query in queries)
    revenues = np.bincount(second.nodes["region"], second.nodes["revenue"])
    assert [row[3] for row in best] == sorted(revenues[revenues > 0], reverse=True)
    assert sum(row[4] or 0 for row in gains) == 240
    traded = np.flatnonzero(first.nodes["region"].to_numpy() != second.nodes["region"].to_numpy())
    assert len(traded) == 6
    assert sorted(int(row[1]) for row in moved) == sorted(int(row[0]) for row in wanderers) == list(traded)
    assert all(row[2].split()[0] in row[3].lower() and row[3] != row[4] for row in moved)


def test_names_are_yours_then_those_of_your_modules(parquet, tmp_path):
    links = links_table([(a + start, b + start) for start in (0, 3, 6) for a, b in ((0, 1), (1, 2), (2, 3))])
    before, after = (
        lay_out(links, modules=pa.table({"node": range(10), "module": list(labels)}), iterations=0)
        for labels in ("aaaaaacccc", "aaabbbcccc")
    )
    ids = dict(rows_of(after.modules, "name", "module"))
    (tmp_path / "names.json").write_text(
        json.dumps({ids["c"]: "=Gifts, 東京", ids["b"]: " ", 10**30: "none"})
    )
    parquet.write(SECOND, after, compare(before, after), names=tmp_path / "names.json")
    found = parquet.rows("SELECT region_name FROM nodes ORDER BY node")
    assert [name for (name,) in found] == [*"aaabbb", *["=Gifts, 東京"] * 4]
    query = "SELECT change, old_region_name, new_region_name, old_size FROM changes WHERE kind = 'region'"
    assert sorted(parquet.rows(query)) == [("split", "a", "a", 6), ("split", "a", "b", 6)]


def test_regions_beyond_the_largest_have_names_of_their_own(parquet):
    ids = np.arange(3 * 320)
    ring = pa.table({"source": ids, "target": np.roll(ids, 1)})
    many = lay_out(ring, modules=pa.table({"node": ids, "module": ids // 3}), iterations=0)
    parquet.write(FIRST, many)
    names = dict(parquet.rows("SELECT region, region_name FROM regions"))
    assert len(set(names.values())) == 320
    assert all(int(member) // 3 == region for region, name in names.items() for member in name.split(", "))


def test_regions_of_mere_chance_have_only_their_ids(parquet):
    sources, targets = np.random.default_rng(0).integers(0, 300, (2, 3000))
    parquet.write(FIRST, lay_out(pa.table({"source": sources, "target": targets}), iterations=0))
    query = "SELECT DISTINCT verdict, region_name = 'Region ' || region FROM nodes JOIN runs USING (date)"
    assert parquet.rows(query) == [("none", True)]


def test_a_result_of_an_earlier_release_has_the_regions_of_its_picture(parquet):
    old = modmap.load(ROOT / "tests" / "stored" / "format-1" / "result")
    assert "region" not in old.nodes.column_names
    parquet.write(FIRST, old)
    found = parquet.rows("SELECT region, confidence FROM nodes ORDER BY node::INT")
    assert found == [(path[0], None) for path in old.nodes["path"].to_pylist()]
    assert not any(name.startswith("Region") for (name,) in parquet.rows("SELECT region_name FROM regions"))


def test_a_stored_history_goes_on(parquet, having):
    """The files in `stored/` must never be made anew."""
    shutil.copytree(ROOT / "tests" / "stored" / "history-1", parquet.folder)
    assert re.fullmatch("[0-9a-f]{16}", parquet.open().run_id(FIRST))
    parquet.write(SECOND, having(price=[3]))
    query = "SELECT map_date, max(date), max(price), typeof(max(price)) FROM nodes GROUP BY 1 ORDER BY 1"
    assert parquet.rows(query) == [(FIRST, "spring", 2.5, "DOUBLE"), (SECOND, None, 3.0, "DOUBLE")]
    assert parquet.rows("SELECT sum(total_units) FROM regions") == [(pytest.approx(10),)]
