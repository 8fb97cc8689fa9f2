"""Two kinds of node, distances, direction, and columns that stay with the links."""

import datetime
import json

import networkx as nx
import numpy as np
import pandas
import pyarrow as pa
import pytest

import modmap
from support import cli, lay_out

RATINGS = pa.table({"user_id": [1, 1, 2], "item_id": [1, 2, 2]})


def warnings_on_input(result):
    """Networks as small as these also get one on their evidence."""
    return [warning for warning in result.run["warnings"] if result.run["evidence"]["summary"] not in warning]


def test_bipartite_keeps_the_ids_apart_and_marks_the_sides():
    items = pa.table({"item_id": [1, 2], "name": ["Tea", "Jam"]})
    result = lay_out(RATINGS, bipartite=True, nodes=items)
    rows = result.nodes.select(["node", "side", "side_id", "name"]).to_pylist()
    assert [tuple(row.values()) for row in rows] == [
        ("item 1", "item", "1", "Tea"),
        ("item 2", "item", "2", "Jam"),
        ("user 1", "user", "1", None),
        ("user 2", "user", "2", None),
    ]
    assert (len(result.edges), warnings_on_input(result)) == (3, [])
    with pytest.raises(modmap.InputError, match="match both kinds"):
        lay_out(RATINGS, bipartite=True, nodes=items.rename_columns(["id", "name"]))
    sided = pa.table({"id": [1, 1], "side": ["user", "item"], "name": ["Ann", "Tea"]})
    assert lay_out(RATINGS, bipartite=True, nodes=sided).nodes["name"].to_pylist() == [
        "Ann",
        "Tea",
        None,
        None,
    ]


def test_a_rectangular_matrix_as_an_array_a_frame_and_a_file(tmp_path):
    values = np.array([[1, 0, 2, 0], [0, 3, 0, 0], [0, 0, 0, 4]])
    frame = pandas.DataFrame(values, index=list("abc"), columns=list("axyz"))
    frame.to_csv(tmp_path / "matrix.csv")
    for form in (values, frame, tmp_path / "matrix.csv"):
        result = lay_out(form, bipartite=True)
        assert sorted(result.edges["weight"].to_pylist()) == [1, 2, 3, 4]
        assert sorted(result.nodes["side"].to_pylist()) == ["column"] * 4 + ["row"] * 3
    with pytest.raises(modmap.InputError, match="bipartite"):
        lay_out(values)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (RATINGS, "--bipartite keeps them apart"),
        (pa.table({"order_id": [1], "product": ["tea"]}), "modmap project"),
        (pa.table({"user_id": [1, 2], "friend_id": [2, 3]}), None),
        (pa.table({"user": [1, 2], "item": [7, 8]}), None),
    ],
)
def test_column_names_that_suggest_another_meaning_get_a_warning(table, words):
    warnings = warnings_on_input(lay_out(table))
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_a_shorter_distance_is_a_stronger_link():
    roads = pa.table({"from": list("abcd"), "to": list("bcdd"), "distance_km": [0.5, 4, 0, 0]})
    assert lay_out(roads, distances=True).edges["weight"].to_pylist() == [2, 0.25, 2]
    assert "--distances" in lay_out(roads, weight="distance_km").run["warnings"][0]
    with pytest.raises(modmap.InputError, match="needs a column"):
        lay_out(RATINGS, distances=True)


@pytest.mark.parametrize("running", [[], ["--workers", 1]], ids=["threads", "worker"])
def test_direction_and_columns_reach_every_export(tmp_path, running):
    (tmp_path / "links.csv").write_text(
        "from,to,weight,year,the kind\nb,a,2,2020,<x>\na,b,1,,y\nb,c,1,2021,y\nc,c,1,1,z\n"
    )
    out = tmp_path / "out"
    flags = "--directed", "--link-columns", "year,the kind"
    assert cli("layout", tmp_path / "links.csv", "-o", out, *flags, *running).status == 0
    result = modmap.load(out)
    assert result.edges.to_pydict() == {"source": ["a", "b"], "target": ["b", "c"], "weight": [3, 1]}
    assert result.link_details["year"].to_pylist() == [2020, None, 2021]
    result.save(tmp_path / "copy")
    assert modmap.load(tmp_path / "copy").link_details.equals(result.link_details)
    readers = {
        "gexf": nx.read_gexf,
        "graphml": nx.read_graphml,
        "json": lambda file: nx.node_link_graph(json.loads(file.read_text()), edges="edges"),
    }
    for ending, reader in readers.items():
        result.export(tmp_path / f"map.{ending}")
        graph = reader(tmp_path / f"map.{ending}")
        assert sorted(graph.edges) == [("a", "b"), ("b", "a"), ("b", "c")]
        assert [graph["b"]["a"][name] for name in ("weight", "year", "the kind")] == [2, 2020, "<x>"]
    result.export(tmp_path / "map.net")
    assert nx.read_pajek(tmp_path / "map.net").is_directed()
    assert cli("layout", tmp_path / "links.csv", "-o", out, "--overwrite").status == 0
    assert modmap.load(out).link_details is None
    assert not (out / "link_details").exists()


def test_exports_keep_a_durations_unit_and_write_valid_json_in_cells(tmp_path):
    waits = pa.array([datetime.timedelta(seconds=90.5), None], pa.duration("ms"))
    result = lay_out([(1, 2)], nodes=pa.table({"node": [1, 2], "wait": waits, "list": [[1.0, np.nan], []]}))
    result.export(tmp_path / "nodes.csv")
    first = pandas.read_csv(tmp_path / "nodes.csv").iloc[0]
    assert pandas.Timedelta(first["wait"]).total_seconds() == 90.5
    assert json.loads(first["list"], parse_constant=pytest.fail) == [1.0, None]
