"""Inputs whose first two columns are not their links. Each is read rightly, or refused with the doubt."""

import json
import re
import shlex
import tomllib

import networkx as nx
import numpy as np
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmap
from support import assert_refused, cli, lay_out, public_data

PATH = {("a", "b"): 1, ("b", "c"): 1}
MATRIX = {("a", "b"): 1, ("b", "c"): 2}
RING = {(0, 1): 1, (1, 2): 1, (2, 3): 1, (0, 3): 1}


@pytest.mark.parametrize(
    ("name", "content", "links"),
    [
        ("psql.txt", " from | to\n------+----\n a    | b\n b    | c\n(2 rows)\n", PATH),
        ("table.md", "| source | target |\n|---|---|\n| a | b |\n| b | c |\n", PATH),
        ("console.txt", "one two\n--- ---\na b\nb c\n\n(2 rows affected)\n", PATH),
        ("frame.csv", "0,1,2\na,b,1\nb,c,2\n", MATRIX),
        ("floats.csv", "source,target\n1.0,2\n2.0,10\n", {(1, 2): 1, (2, 10): 1}),
        ("versions.csv", "source,target\n1.0,2.0\n", {("1.0", "2.0"): 1}),
        ("ended.txt", "a b;\nb c;\n", PATH),
        (
            "arrows.txt",
            "New York->Boston\nBoston -> San Jose\n",
            {("Boston", "New York"): 1, ("Boston", "San Jose"): 1},
        ),
        ("dashes.txt", "a -- b;\nb -- c;\n", PATH),
        ("triples.txt", "a likes b\nb likes c\n", PATH),
        ("rdf.nt", "a <p> b .\nb <p> c .\n", PATH),
        ("spaces.sif", "a x\tpp\tb\tc\nd\n", {("a x", "b"): 1, ("a x", "c"): 1}),
        ("g.lgl", "# a\nb\n# b\nc 2\n", MATRIX),
        ("g.adjlist", "a b\nb a c\nc b\n", PATH),
        ("colons.txt", "a: b\nb: a, c\n", PATH),
        ("g.tgf", "a Tea pot\nb Jam\nc Milk\n#\na b with\nb c\n", PATH),
        (
            "g.txt",
            "nodedef>name,label\na,'Tea, green'\nedgedef>node1,node2,weight DOUBLE\na,b,1\nb,c,2\n",
            MATRIX,
        ),
        ("metis.txt", "% ring\n3 2 1\n2 5\n1 5 3 7\n2 7\n", {(1, 2): 5, (2, 3): 7}),
        ("g.col", "c note\np edge 3 2\ne 1 2\ne 2 3\n", {(1, 2): 1, (2, 3): 1}),
        ("g.json", '{"vertices":["a","b","c"],"ties":[{"from":"a","to":"b"},{"from":"b","to":"c"}]}', PATH),
        ("corner.csv", "id,c,b,a\na,0,1,\nb,2,0,1\nc,0,2,0\n", MATRIX),
        ("triangle.csv", ",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n", PATH | {("a", "c"): 1}),
        ("trailing.csv", ",a,b,c,\na,0,1,0,\nb,1,0,2,\nc,0,2,0,\n", MATRIX),
        ("r.txt", '"a" "b" "c"\n"a" 0 1 0\n"b" 1 0 2\n"c" 0 2 0\n', MATRIX),
        ("header.csv", "a,b,c\n0,1,0\n1,0,2\n0,2,0\n", MATRIX),
        ("commas.csv", ";a;b;c\na;0;1,5;0\nb;0;0;2\nc;0;0;0\n", {("a", "b"): 1.5, ("b", "c"): 2}),
        ("numbered.csv", ",0,1,2,3\n0,0,1,0,1\n1,1,0,1,0\n2,0,1,0,1\n3,1,0,1,0\n", RING),
        ("savetxt.txt", "0.0 1.0 0.0 1.0\n1.0 0.0 1.0 0.0\n0.0 1.0 0.0 1.0\n1.0 0.0 1.0 0.0\n", RING),
        ("square.txt", "1 2 5\n2 3 5\n3 1 5\n", {(1, 2): 5, (2, 3): 5, (1, 3): 5}),
        ("square.csv", "source,target,weight\n0,1,1\n1,0,1\n1,2,0\n", {(0, 1): 2}),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value and "{" not in value else "",
)
def test_a_file_is_read_as_it_was_meant(read, name, content, links):
    assert read(content, name).links == links


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,a,b\n2,b,c\n3,c,a\n", "--source 2 --target 3"),
        ("2026-01-01,7,8\n2026-01-02,8,9\n", "the first holds times"),
        ("1247658439 7 8\n1247658459 8 9\n1247658479 7 9\n", "the first holds times"),
        ("0.5,1.25\n0.75,2.5\n1.125,3.5\n2.25,0.1\n", "measurements"),
        ("5 4\n1 2\n2 3\n3 4\n4 5\n", "numbers of nodes and links"),
        ("dl n=3\nformat edgelist1\n1 2\n", "UCINET"),
        ("graph TD\nA --> B\n", "Mermaid"),
        ('{"nodes":["a"],"stuff":[{"x":1}]}', "cannot tell the links among 'stuff'"),
        ("order_id,product_id,quantity,country\n1,2,3,UK\n", "modmap project"),
        (",a,b\na,0,-1\nb,-1,0\n", "('a', 'b'): the weight in column 'weight' is negative"),
        (",a,b,c\na,0,1,0\nb,1,0,#REF!\nc,0,2,0\n", "'#REF!' in row 'b' and column 'c' is not a number"),
        ("id,a,b,c\na,0,1,0\nb,1,0,2\nc,0,2,0\nTotal,1,3,2\n", "the row 'Total' has no column"),
        (",a,b,c,All\na,0,1,0,1\nb,1,0,2,3\nc,0,2,0,2\nAll,1,3,2,6\n", "the column 'All' hold totals"),
        (",a,b,c,Sum\na,0,1,0,1\nb,1,0,2,3\nc,0,2,0,2\n", "the column 'Sum' has no row"),
    ],
)
def test_a_doubt_is_named(read, content, words):
    with pytest.raises(modmap.InputError, match=re.escape(words)):
        read(content, "links.txt")


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("product_id,name\n1,Tea\n2,Jam\n3,Milk\n", "product_id"),
        ("name,stock,sku\nTea,3,1\nJam,1,2\nMilk,2,3\n", "sku"),
        ("id,item_no,name\n11,1.0,Tea\n12,2.0,Jam\n13,3.0,Milk\n", "item_no"),
    ],
)
def test_the_ids_of_a_node_table_are_in_the_column_that_matches(read, tmp_path, table, column):
    (tmp_path / "nodes.csv").write_text(table)
    found = read("1,2\n2,3\n", nodes=tmp_path / "nodes.csv")
    assert (found.nodes, found.attributes["name"]) == ([1, 2, 3], ["Tea", "Jam", "Milk"])
    assert f"ids from column {column!r}" in found.guessed


def test_a_node_table_that_matches_nothing_or_only_by_chance_is_refused(read, tmp_path):
    nodes = tmp_path / "nodes.csv"
    for table, words in {
        "id,title\nA,Tea\nB,Jam\n": "none of the ids",
        "id,rank\nA,1\nB,2\n": "by chance",
    }.items():
        nodes.write_text(table)
        with pytest.raises(modmap.InputError, match=words):
            read("1,2\n", nodes=nodes)
    assert read("1,2\n", nodes=nodes, node_id="rank").attributes == {"id": ["A", "B"]}
    assert read("1,2\n", nodes=nodes, node_id="id").nodes == ["1", "2", "A", "B"]


def weights_of(result):
    return {frozenset((row["source"], row["target"])): row["weight"] for row in result.edges.to_pylist()}


@pytest.mark.parametrize(
    "graph", [nx.les_miserables_graph(), nx.karate_club_graph()], ids=["names", "numbers"]
)
def test_every_form_of_a_networkx_graph_gives_its_links(graph, tmp_path):
    wanted = {frozenset(ends): weight for *ends, weight in graph.edges(data="weight")}
    frame = nx.to_pandas_adjacency(graph)
    frame.to_csv(tmp_path / "matrix.csv")
    frame.rename(columns=str).to_parquet(tmp_path / "matrix.parquet")
    forms = [frame, frame.iloc[::-1], tmp_path / "matrix.csv", tmp_path / "matrix.parquet"]
    for form in (*forms, list(graph.edges(data=True)), graph.edges(data=True), graph.edges(data="weight")):
        assert weights_of(lay_out(form, iterations=0)) == wanted


def test_modules_as_a_membership_list_or_as_sets():
    graph = nx.les_miserables_graph()
    sets = nx.community.greedy_modularity_communities(graph)
    membership = [next(index for index, nodes in enumerate(sets) if node in nodes) for node in graph]
    for form in (sets, list(map(list, sets)), membership, np.array(membership)):
        assert lay_out(graph, modules=form, iterations=0).nodes["module"].to_pylist() == membership
    with pytest.raises(modmap.InputError, match="lists 3 modules"):
        lay_out(graph, modules=[0, 1, 2])
    with pytest.raises(modmap.InputError, match="'Javert' is listed twice"):
        lay_out(graph, modules=[{"Javert"}, {"Javert", "Valjean"}])


def test_baskets_as_lists_as_flags_and_in_one_sheet_of_a_workbook(tmp_path):
    baskets = [["tea", "milk"], {"milk", "jam"}]
    flags = pandas.DataFrame({"tea": [True, False], "milk": [True, True], "jam": [False, True]})
    flags.astype(int).rename_axis("order_id").to_csv(tmp_path / "flags.csv")
    flags.to_parquet(tmp_path / "flags.parquet")
    with pandas.ExcelWriter(tmp_path / "book.xlsx") as book:
        pandas.DataFrame({"note": ["March"], "by": ["shop"]}).to_excel(book, sheet_name="About", index=False)
        lines = {"Order": ["#1", "#1", "2", "2"], "Product": ["tea", "milk", "milk", "jam"]}
        pandas.DataFrame(lines).to_excel(book, sheet_name="Lines", index=False)
    pandas.DataFrame(lines).to_csv(tmp_path / "lines.csv", index=False)
    for form in (
        baskets,
        flags,
        *(tmp_path / name for name in ("flags.csv", "flags.parquet", "book.xlsx", "lines.csv")),
    ):
        links = modmap.project(form, quiet=True)[0]
        assert links.select(["source", "target"]).to_pydict() == {
            "source": ["jam", "milk"],
            "target": ["milk", "tea"],
        }
    with pytest.raises(modmap.InputError, match="orders with an item each"):
        modmap.project([(1, "tea"), (1, "jam"), (2, "tea")])


@pytest.mark.parametrize(
    "times",
    [
        ["12.2025", "01.2026", "2.2026"],
        ["31122025", "01012026", "13012026"],
        ["1/13/2026 9:30\u202fAM", "1/13/2026 1:30\xa0p.m.", "1/14/2026 1:00 AM"],
    ],
)
def test_times_that_look_like_something_else(times):
    orders = pa.table({"customer": [1] * 3, "date": times, "item": list("abc")})
    links = modmap.project(orders, succession=True, quiet=True)[0]
    assert list(zip(*links.select(["source", "target"]).to_pydict().values(), strict=True)) == list(PATH)


@pytest.mark.parametrize("cases", ["misreads", "guesses"])
def test_the_known_misreads_of_earlier_releases(tmp_path, monkeypatch, cases):
    for name, case in tomllib.loads(public_data(f"../cases/{cases}.toml").read_text()).items():
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        for file, content in case["files"].items():
            (tmp_path / name / file).write_text(content)
        is_layout = case["command"].startswith("layout")
        outcome = cli(*shlex.split(case["command"]), "-o", "out" if is_layout else "out.parquet")
        if outcome.status and "or_refusal" in case:
            assert_refused(outcome)
            assert re.search(case["or_refusal"], outcome.stderr), name
            continue
        assert outcome.status == 0, (name, outcome)
        rows = pq.read_table("out/edges" if is_layout else "out.parquet").to_pylist()
        found = {frozenset(map(str, (row["source"], row["target"]))): row["weight"] for row in rows}
        wanted = {frozenset(link.split()[:2]): link.split()[2:] for link in case.get("links", [])}
        assert not wanted or found.keys() == wanted.keys(), name
        assert all(found[ends] == float(weight[0]) for ends, weight in wanted.items() if weight), name
        assert (
            not is_layout
            or json.loads((tmp_path / name / "out/run.json").read_text())["counts"]["nodes"] == case["nodes"]
        ), name
