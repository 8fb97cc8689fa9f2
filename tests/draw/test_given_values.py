"""Arrays, dicts and Series as `color`, `size_by` and `label`."""

import re
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import modmap
from modmap.draw.given_values import with_given_values
from support import lay_out, links_table


@pytest.fixture(scope="module")
def grid():
    return lay_out(nx.grid_2d_graph(3, 4))


@pytest.fixture(scope="module")
def ring():
    """Its ids are the numbers of its rows, in another order."""
    nodes = pa.table(
        {"node": [2, 0, 3, 1], "title": ["two", "nought", "three", "one"], "price": [20, 0, 30, 10]}
    )
    return lay_out(links_table([(0, 1), (1, 2), (2, 3), (3, 0)]), nodes=nodes)


def taken(result, **given):
    """The title and the values of the first of these."""
    made, options = with_given_values(
        result, result._keys, {"color": None, "size_by": None, "label": None} | given
    )
    name = options[next(iter(given))]
    return name, made.nodes[name].to_pylist()


@pytest.mark.parametrize(
    "form", [list, tuple, iter, np.array, pa.array, pl.Series, pd.Index, pd.array, pd.Categorical]
)
def test_an_array_is_in_the_order_of_the_nodes(ring, form):
    assert taken(ring, size_by=form([7, 5, 8, 6])) == ("size", [7, 5, 8, 6])


@pytest.mark.parametrize("form", [dict, pd.Series])
@pytest.mark.parametrize("key", [tuple, str])
def test_the_callers_own_nodes_and_their_ids_both_serve_as_keys(grid, form, key):
    nodes = list(grid.pos)
    given = form({key(node): 10 * node[0] + node[1] for node in nodes[:0:-1]})
    assert taken(grid, color=given)[1] == [None, *(10 * row + column for row, column in nodes[1:])]


def test_nodes_whose_ids_are_other_nodes_objects_are_not_mixed_up():
    result = lay_out(nx.Graph([(1, "1"), ("1", 0), (0, 1)]))
    given = {0: "nought", 1: "one", "1": "text"}
    assert taken(result, label=given)[1] == [given[node] for node in result.pos]


def test_a_series_goes_by_its_index_and_leaves_a_column_of_its_name_alone(ring):
    prices = ring.nodes.to_pandas().set_index("node")["price"].sort_index()
    assert taken(ring, size_by=prices) == ("price", [20, 0, 30, 10])
    assert taken(ring, size_by=prices + 1) == ("price (given)", [21, 1, 31, 11])
    assert taken(ring, color=prices.rename("z"))[0] == "z (given)"


def test_row_numbers_are_never_taken_for_nodes(ring, grid):
    table = ring.nodes.to_pandas()
    for series in (
        table["price"],
        table.sort_values("price")["price"],
        table["price"][1:],
        pd.Series(range(12)),
    ):
        with pytest.raises(modmap.InputError, match="could be rows or nodes"):
            taken(ring if len(series) < 12 else grid, color=series)
    assert taken(lay_out(nx.path_graph(3)), color=pd.Series([5, 6, 7])[::-1])[1] == [5, 6, 7]


def test_labels_fall_back_to_the_usual_ones_and_colour_names_are_colours(ring):
    assert taken(ring, label={3: "Hub", 0: 7})[1] == ["two", "7", "Hub", "one"]
    assert taken(ring, color=["red", "#00f", None, "red"])[1] == ["#ff0000", "#0000ff", None, "#ff0000"]
    assert taken(ring, color=["red", "rosé", "red", "red"])[1] == ["red", "rosé", "red", "red"]
    assert taken(ring, color=np.ma.masked_equal([1, 2, 3, 2], 2))[1] == [1, None, 3, None]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"color": [1, 2, 3]}, "`color` has 3 values for 4 nodes"),
        (
            {"label": {"2": "x", "9": "y"}},
            "`label`: the map has no node '2', nor 1 more of the 2 given; its nodes are such as 2",
        ),
        ({"color": pd.Series([1, 2], pd.Index([3, 3], name="node"))}, "several values for the node 3"),
        ({"size_by": list("abcd")}, "`size_by` must hold numbers"),
        ({"color": np.zeros((4, 3))}, "one value for each node"),
        ({"color": {1, 2, 3, 4}}, "not this set"),
        ({"color": 3}, "not this int"),
        ({"size_by": nx.cycle_graph(4).degree}, "as a dict"),
        ({"shrink": [1, 2, 3, 4]}, "`shrink` must be text"),
    ],
)
def test_values_that_do_not_fit_the_nodes_are_refused(ring, given, message):
    with pytest.raises(modmap.InputError, match=re.escape(message)):
        ring.draw(**given)


@pytest.mark.parametrize("ending", ["svg", "html"])
def test_given_values_are_drawn_as_columns_are(ring, tmp_path, ending):
    table, columns = ring.nodes.to_pandas().set_index("node")[::-1], ring.nodes.column_names
    ring.draw(file := tmp_path / f"map.{ending}", color="price", size_by="price", label="title")
    by_name = file.read_bytes()
    ring.draw(file, color=table["price"], size_by=table["price"], label=table["title"])
    assert file.read_bytes() == by_name
    ring.draw(file, label=["a", "b", "c", "Dandelion"], size_by=[1, 2, 3, 4])
    assert ending == "html" or "Dandelion" in file.read_text()
    assert ring.nodes.column_names == columns


def test_neither_pandas_nor_matplotlib_is_needed(ring, tmp_path):
    ring.save(tmp_path / "out")
    for name in ("pandas", "matplotlib"):
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    script = (
        "import modmap; result = modmap.load('out')\n"
        "for _ in range(2): print(result.draw(color={0: 1.5}, size_by=[1, 2, 3, 4], width=300).width)\n"
        "result.draw(ax=object())"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "300\n300\n", done.stderr
    assert "InputError: `ax` must be" in done.stderr
