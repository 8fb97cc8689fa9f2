"""The nodes' measures in a history."""

import datetime
import shutil

import pytest

from modmap.output.map import Map
from support import ROOT

FIRST, SECOND, THIRD = (datetime.date(2027, 3, day) for day in (1, 2, 3))


def test_the_nodes_have_them_and_the_regions_no_sums(lake, nights):
    lake.write(FIRST, nights[0])
    roles = ["strength", "pagerank", "participation", "fit"]
    found = lake.table(f"SELECT {', '.join(roles)} FROM nodes ORDER BY node::INT")
    assert found.to_pydict() == nights[0].nodes.select(roles).to_pydict()
    totals = [name for name in lake.table("SELECT * FROM regions").column_names if "total" in name]
    assert totals == ["total_units", "total_revenue"]


def test_a_stored_history_gains_them_from_its_next_date_on(parquet, nights):
    shutil.copytree(ROOT / "tests" / "stored" / "history-1", parquet.folder)
    parquet.write(SECOND, nights[0])
    query = "SELECT sum(pagerank) FROM nodes GROUP BY map_date ORDER BY map_date"
    assert parquet.rows(query) == [(None,), (pytest.approx(1),)]


def test_a_users_column_of_that_name_never_takes_our_values(parquet, having):
    own = having(pagerank=[2.0])
    columns = {role: name for role, name in own.run["columns"].items() if role != "pagerank"}
    nodes = own.nodes.drop_columns("map_pagerank")
    parquet.write(FIRST, Map(nodes, own.modules, own.run | {"columns": columns}, own._edge_parts))
    parquet.write(SECOND, having())
    parquet.write(THIRD, own)
    query = "SELECT max(pagerank), round(sum(map_pagerank), 3) FROM nodes GROUP BY date ORDER BY date"
    assert parquet.rows(query) == [(2, None), (None, 1), (2, 1)]
    assert "total_pagerank" not in parquet.table("SELECT * FROM regions").column_names
