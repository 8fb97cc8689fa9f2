"""Network formats, from their usual writers, and the limits of their parsers."""

import csv
import gzip
import io
import json
import zipfile

import igraph
import networkx as nx
import numpy as np
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from modmap import InputError
from support import lay_out, public_data

NAMES = ['Zoë "Z" <b>', "007", "7", "NA", "a & b, c"]
LINKS = {frozenset(NAMES[:2]): 1.5, frozenset(NAMES[1:3]): 2, frozenset(NAMES[2:4]): 4}
TABLE = pa.table({"from": NAMES[:3], "to": NAMES[1:4], "weight": [1.5, 2, 4]})


def friends():
    graph = nx.Graph()
    graph.add_nodes_from((name, {"age": age}) for age, name in enumerate(NAMES))
    graph.add_weighted_edges_from(zip(*TABLE.to_pydict().values(), strict=True))
    return graph


def igraph_friends():
    attributes = {"vertex_attrs": {"label": NAMES, "age": range(5)}, "edge_attrs": {"weight": [1.5, 2, 4]}}
    return igraph.Graph(5, [(0, 1), (1, 2), (2, 3)], **attributes)


def as_json(convert):
    return lambda path: path.write_text(json.dumps(convert(friends())))


def graphology(graph):
    return {
        "nodes": [{"key": node, "attributes": data} for node, data in graph.nodes(data=True)],
        "edges": [{"source": u, "target": v, "attributes": data} for u, v, data in graph.edges(data=True)],
    }


def d3(graph):
    return {
        "nodes": [{"name": node, "label": node, **data} for node, data in graph.nodes(data=True)],
        "links": [
            {"source": NAMES.index(u), "target": NAMES.index(v), "value": w}
            for u, v, w in graph.edges(data="weight")
        ],
    }


WRITERS = {
    "networkx graphml": lambda path: nx.write_graphml(friends(), path),
    "networkx gexf": lambda path: nx.write_gexf(friends(), path),
    "networkx gml": lambda path: nx.write_gml(friends(), path),
    "node-link": as_json(nx.node_link_data),
    "adjacency": as_json(nx.adjacency_data),
    "cytoscape": as_json(nx.cytoscape_data),
    "cytoscape list": as_json(
        lambda g: [i for items in nx.cytoscape_data(g)["elements"].values() for i in items]
    ),
    "graphology": as_json(graphology),
    "d3": as_json(d3),
    "igraph graphml": lambda path: igraph_friends().write_graphml(str(path)),
    "igraph gml": lambda path: igraph_friends().write_gml(str(path)),
    "igraph dot": lambda path: igraph_friends().write_dot(str(path)),
}
SAVINGS = {
    "plain": lambda content: content,
    "gzip": gzip.compress,
    "utf-16 with crlf": lambda content: content.decode().replace("\n", "\r\n").encode("utf-16"),
}


def by_name(result):
    names = dict(zip(result.nodes, result.attributes.get("label", result.nodes), strict=True))
    return list(names.values()), {frozenset(map(names.get, ends)): w for ends, w in result.links.items()}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("writer", WRITERS)
def test_links_attributes_and_lone_nodes_survive_without_a_telling_name(read, tmp_path, writer, saving):
    WRITERS[writer](tmp_path / "written")
    result = read(SAVINGS[saving]((tmp_path / "written").read_bytes()), "network")
    names, links = by_name(result)
    assert links == LINKS
    assert dict(zip(names, result.attributes["age"], strict=True)) == dict(zip(NAMES, range(5), strict=True))


def test_every_public_file_gives_its_counts(read):
    folder = public_data("formats")
    with open(folder / "expected.tsv") as stream:
        expected = {
            r["file"]: (int(r["nodes"]), int(r["links"])) for r in csv.DictReader(stream, delimiter="\t")
        }
    counts = {name: read(folder / name).counts for name in expected}
    assert {name: (found["nodes"], found["links"]) for name, found in counts.items()} == expected


def test_pajek_from_both_libraries(read, tmp_path):
    graph = friends()
    nx.set_node_attributes(graph, "red", "team")
    with pytest.warns(UserWarning, match="age"):
        nx.write_pajek(nx.relabel_nodes(graph, {NAMES[0]: "Zoë Z"}), tmp_path / "nx")
    result = read(tmp_path / "nx")
    assert (result.attributes["label"], result.attributes["team"]) == (["Zoë Z", *NAMES[1:]], ["red"] * 5)
    graph = igraph_friends()
    graph.vs["name"] = graph.vs["id"] = NAMES
    graph.write_pajek(str(tmp_path / "ig"))
    assert by_name(read(tmp_path / "ig")) == (NAMES, LINKS)


@pytest.mark.parametrize(
    ("content", "nodes", "links"),
    [
        (
            '% c\n*Network n\n*Vertices 4\n*Arcslist\n1 2 3\n*Edges :1 "r"\n2 3 2 c Red\n',
            4,
            {(1, 2): 1, (1, 3): 1, (2, 3): 2},
        ),
        ("1 2\n1 3\n2 3 0.5\n", 3, {(1, 2): 1, (1, 3): 1, (2, 3): 0.5}),
        ("*Vertices 3 1\n*Matrix\n2 0.0\n", 3, {(1, 2): 2}),
        ("%%MatrixMarket matrix coordinate real general\n3 3 1\n 1  2 -2.5\n", 3, {(1, 2): 2.5}),
        ("%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 0 3\n", 2, {(1, 2): 1}),
        ("%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 1\n", 3, {("column 1", "row 1"): 1}),
        ("graph { 1 -- 2 [weight=0] }", 2, {(1, 2): 1}),
        ("strict graph { 1 -- 2; 2 -- 1 [weight=3] /* 4 -- 5 */ 3 }", 3, {(1, 2): 3}),
        (
            "digraph { rankdir=LR; edge [weight=2] 1:p:n -> {2; 3} -> 4 }",
            4,
            dict.fromkeys([(1, 2), (1, 3), (2, 4), (3, 4)], 2),
        ),
        (
            'graph "g" { "a" + "b" -- <<b>c</b>> // d\n subgraph s { e [label=<x>] } }',
            3,
            {("<b>c</b>", "ab"): 1},
        ),
        ('{"from": 1, "to": 2}\n{"from": 2, "to": 3}\n', 3, {(1, 2): 1, (2, 3): 1}),
        ("[[1, 2, 5], [2, 3, 1]]", 3, {(1, 2): 5, (2, 3): 1}),
        (
            '{"graph": {"nodes": {"a": {}, "b": {}, "c": {}}, "edges": [{"source": "a", "target": "b"}]}}',
            3,
            {("a", "b"): 1},
        ),
        (
            'graph [ node [ id 1 label "a\\" ] node [ id 2 ] edge [ source 1 target 2 value "x"]]',
            2,
            {(1, 2): 1},
        ),
        (
            '<graphml><key id="w" for="edge" attr.name="weight" attr.type="int">'
            "<default>3</default></key><graph>"
            '<node id="1"><graph><node id="2"/></graph></node>'
            '<edge source="1" target="2"/></graph></graphml>',
            2,
            {(1, 2): 3},
        ),
    ],
)
def test_corners_of_the_formats(read, content, nodes, links):
    result = read(content, "network")
    assert (len(result.nodes), result.links) == (nodes, links)


def test_a_file_in_its_declared_encoding(read):
    content = '<?xml version="1.0" encoding="Shift_JIS"?><gexf><node id="東京"/></gexf>'
    assert read(content.encode("shift_jis")).nodes == ["東京"]
    assert read("graph { charset=latin1 àéî }".encode("latin1")).nodes == ["àéî"]


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("symmetric", [True, False])
def test_matrix_market_from_scipy(read, tmp_path, form, symmetric):
    matrix = np.array([[0, 2.5, 0, 0], [0, 0, 3, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
    scipy.io.mmwrite(tmp_path / "m.mtx", form(matrix + matrix.T * symmetric))
    result = read(tmp_path / "m.mtx")
    assert (result.nodes, result.links) == ([1, 2, 3, 4], {(1, 2): 2.5, (2, 3): 3})


@pytest.mark.parametrize("saving", ["plain", "gzip"])
@pytest.mark.parametrize(
    "write",
    [
        lambda path: pyarrow.feather.write_feather(TABLE, path, chunksize=2),
        lambda path: pl.from_arrow(TABLE).write_ipc(path),
        lambda path: pl.from_arrow(TABLE).write_ipc_stream(path),
        lambda path: pq.write_table(TABLE, path),
    ],
)
def test_arrow_and_parquet(read, tmp_path, write, saving):
    write(tmp_path / "written")
    assert by_name(read(SAVINGS[saving]((tmp_path / "written").read_bytes()), "links"))[1] == LINKS


def workbook(**pages):
    book = openpyxl.Workbook()
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
        for row in page.iter_rows():
            for cell in row:
                cell.number_format = "000" if cell.value == 8 else "General"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def test_a_workbook_with_a_title_and_a_sheet_of_nodes(read):
    content = workbook(
        About=[["Made by hand"]],
        Edges=[
            [None, "Friends"],
            [],
            [None, "From", "To", "Weight"],
            [None, "007", 7, 1.5],
            [],
            [None, 7.0, 8, 2],
        ],
        Nodes=[["Id", "Label"], ["007", "Bond"], ["x", "NA"]],
    )
    result = read(content, "book")
    assert result.links == {("007", "7"): 1.5, ("008", "7"): 2}
    assert result.attributes == {"Label": ["Bond", None, None, "NA"]}


def test_a_workbook_with_two_networks_needs_a_choice(read):
    content = workbook(May=[["from", "to"], [1, 2]], June=[["from", "to"], [3, 4], [5, None]])
    with pytest.raises(InputError, match=r"--sheet.*'May', 'June'"):
        read(content)
    assert read(content, sheet="may").links == {(1, 2): 1}
    with pytest.raises(InputError, match=r"worksheet 'June', row 3.*empty"):
        read(content, sheet="June")


@pytest.mark.parametrize(
    ("part", "message"),
    [(b'<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entity"), (b" " * (40 << 20), "200 times")],
    ids=len,
)
def test_a_workbook_keeps_the_limits(read, part, message):
    buffer = io.BytesIO(workbook(Links=[[1, 2]]))
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", part)
    with pytest.raises(InputError, match=message):
        read(buffer.getvalue())


def test_xml_entities_are_neither_fetched_nor_expanded(read, tmp_path):
    (tmp_path / "outside.txt").write_text("outside")
    (tmp_path / "outside.dtd").write_text('<!ENTITY e "outside">')
    body = '<graphml><graph><node id="a"><data key="k">{}</data></node></graph></graphml>'
    outside = f'<!DOCTYPE graphml SYSTEM "{(tmp_path / "outside.dtd").as_uri()}">'
    for start in (
        f'<!DOCTYPE graphml [<!ENTITY e SYSTEM "{(tmp_path / "outside.txt").as_uri()}">]>',
        '<!DOCTYPE graphml [<!ENTITY e "inside">]>',
        outside,
    ):
        with pytest.raises(InputError, match="entity 'e' is not expanded"):
            read(start + body.format("&e;"))
    assert read(outside + body.format("&lt;&#233;")).attributes == {"k": ["<é"]}


GROUP = "{" + " ".join(map(str, range(2000))) + "}"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("*Vertices 2000000000\n*Edges\n1 2\n", "line 1: it declares 2,000,000,000 nodes"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n99999999999 99999999999 1\n1 2\n",
            "declares 99,999",
        ),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 99999999999\n1 2\n", "but holds 1"),
        ("%%MatrixMarket matrix array real general\n900000 900000\n1\n", "but holds 1"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 4\n", "names 4, which is outside"),
        ("[" * 100_000, "deeper than the limit of 100"),
        ("<graphml>" + "<graph>" * 100_000, "deeper than the limit of 100"),
        ("graph [" + " a [" * 100_000, "deeper than the limit of 100"),
        ("graph " + "{" * 100_000, "deeper than the limit of 100"),
        (f"graph {{ {GROUP} -- {GROUP} }}", "more links than the limit"),
        (json.dumps([{f"a{n}": n} for n in range(5000)]), "different attributes"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: vertex 3 is not among the 2"),
        ("<gexf>\n<graph>\n<edge source='a'/>", "line 3: a link has no target"),
        ("<gexf>\n<graph>\n<node id='a'/>", "line 3: not valid XML"),
        ("<gexf><node id='a'/>\n<node id='a'/></gexf>", "line 2: node 'a' is listed twice"),
        ("<gexf>\n<edge source='a' target='b' weight='much'/></gexf>", "line 2: the weight 'much'"),
        ("<?xml version='1.0'?><svg/>", "neither GraphML nor GEXF"),
        ('{"nodes": [\n{"id": 1},', "line 2: not valid JSON"),
        ('{"nodes": [{}], "links": [{"source": 0, "target": 5}]}', "entry 1: the link"),
        ('{"a": {"b": 1}}', "has no 'nodes'"),
        ("graph [\nnode [ id 1 ]\n", "line 3: expected ']'"),
        ("graph {\na -- \n}", "line 3: expected a name"),
    ],
    ids=lambda value: value[:24],
)
def test_damaged_and_absurd_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=r"links\.csv.*" + message):
        read(content)


@pytest.mark.parametrize("writer", WRITERS)
def test_no_cut_or_changed_byte_causes_a_crash(read, tmp_path, writer):
    WRITERS[writer](tmp_path / "written")
    content, chance = (tmp_path / "written").read_bytes(), np.random.default_rng(0)
    refused = 0
    for place in chance.integers(20, len(content), 15):
        for damaged in (
            content[:place],
            content[:place] + bytes([chance.choice(list(b'"[{0 <'))]) + content[place + 1 :],
        ):
            try:
                read(damaged)
            except InputError:
                refused += 1
    assert refused >= 10


def test_a_node_table_adds_to_the_nodes_of_a_file(read, tmp_path):
    (tmp_path / "more").write_text("id,label,team\n2,Bee,red\n3,Cat,blue\n")
    result = read('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', nodes=tmp_path / "more")
    assert result.attributes == {"label": ["a", "Bee", "Cat"], "team": [None, "red", "blue"]}


RING = pa.table({"source": range(1, 7), "target": [2, 3, 4, 5, 6, 1]})


@pytest.mark.parametrize(
    "content",
    [
        "*Vertices 6\n" + "4\n4\n9\n9\n9\n5\n",
        "# v2\n# node_id module flow\n" + "".join(f"{n} {m} 0.1\n" for n, m in enumerate("449995", 1)),
        "".join(f"{n} {m} 0.1\n" for n, m in enumerate("449995", 1)),
        "".join(f"{n}\t{m} \n" for n, m in enumerate("449995", 1)),
        "".join(f"{n}\t{m} \n" for n, m in enumerate(["4", "4 9", "9", "9", "9 5 4", "5"], 1)),
        "# path flow name node_id\n"
        + "".join(f'{m}:{n} 0.1 "n {n}" {n}\n' for n, m in enumerate("449995", 1)),
    ],
)
def test_modules_from_other_tools(tmp_path, content):
    (tmp_path / "modules").write_text(content)
    assert lay_out(RING, modules=tmp_path / "modules", iterations=2).nodes["module"].to_pylist() == [
        4,
        4,
        9,
        9,
        9,
        5,
    ]


def test_a_tree_keeps_its_hierarchy(tmp_path):
    paths = ["1:1:1", "1:1:2", "1:2:1", "2:1", "2:2"]
    (tmp_path / "m.ftree").write_text(
        "".join(f'{path} 0.1 "{n}" {n}\n' for n, path in enumerate(paths, 1))
        + "*Links root 0 0 2 1\n1 2 0.1\n"
    )
    result = lay_out(RING, modules=tmp_path / "m.ftree", iterations=2)
    names = dict(zip(result.modules["module"].to_pylist(), result.modules["name"].to_pylist(), strict=True))
    assert [[names[module] for module in path] for path in result.nodes["path"].to_pylist()] == [
        ["1", "1:1"], ["1", "1:1"], ["1", "1:2"], ["2"], ["2"], [None],
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("network", "modules"),
    [("USAir97.net", "USAir97.clu"), ("USAir97.net", "USAir97.tree"), ("network.dat", "community.dat")],
)
def test_public_module_files(network, modules):
    folder = public_data("formats")
    rows = [line.split() for line in (folder / modules).read_text().splitlines() if line[0] != "#"]
    tree = modules.endswith("tree")
    expected = {int(row[-1 if tree else 0]): int(row[0].split(":")[0] if tree else row[1]) for row in rows}
    nodes = lay_out(folder / network, modules=folder / modules, iterations=2).nodes
    assert dict(zip(nodes["node"].to_pylist(), nodes["module"].to_pylist(), strict=True)) == expected


def test_a_node_table_wins_over_the_network_file_whatever_the_types(read):
    network = """graph [
      node [ id 1 x 0.5 name "a" shelf "top" ] node [ id 2 x 1.5 name "b" shelf "low" ]
      edge [ source 1 target 2 ]
    ]"""
    table = pa.table({"node": [1], "x": [7], "name": pa.array(["c"], pa.large_string()), "shelf": [3]})
    assert read(network, "links.gml", nodes=table).attributes == {
        "x_input": [7, 1.5],
        "name": ["c", "b"],
        "shelf": [3, None],
        "shelf_input": ["top", "low"],
    }
