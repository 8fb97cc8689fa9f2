"""Guessed ends are checked against their values: odd tables are read or refused, and ordinary ones stay."""

import itertools
import random
import re

import dask.dataframe
import deltalake
import pandas
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from modmap import InputError
from modmap.io.guessing import sample
from modmap.io.links import open_source
from modmap.settings import Settings
from modmap_tasks.io.formats.readers import ParquetReader

PATH = {("a", "b"): 1, ("b", "c"): 1}
FAN = {("a", "b"): 1, ("a", "c"): 1, ("a", "d"): 1, ("b", "c"): 1, ("c", "d"): 1}
KINDS = {
    "from_kind": ["shop", "shop", "shop"],
    "from_name": ["a", "c", "c"],
    "to_name": ["b", "b", "d"],
    "to_kind": ["brand", "brand", "brand"],
}


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def pairs_among(nodes, count, seed=0):
    chance = random.Random(seed)
    return [tuple(chance.sample(nodes, 2)) for _ in range(count)]


def undirected(pairs):
    return {tuple(sorted(pair[:2])) for pair in pairs}


@pytest.mark.parametrize(
    ("content", "links"),
    [
        ("src_type,src_id,dst_type,dst_id\nx,a,y,b\ny,b,x,c\n", PATH),
        ("from_name,to_name,from_land,to_land\na,b,DE,FR\nb,c,FR,DE\n", PATH),
        ("from_user,to_user,from_day,to_day\na,b,2026-01-01,2026-01-02\nb,c,2026-01-03,2026-01-04\n", PATH),
        ("from_town,to_town,from_lat,to_lat\na,b,1.5,2.5\nb,c,2.5,3.5\n", PATH),
        ("source,target,source_id,target_id\n,,a,b\n,,b,c\n", PATH),
        ("source,target,source_id,target_id\na,b,1,2\nb,c,2,3\n", PATH),
        ("source_id,target_id,source_name,target_name\n1,2,a,b\n2,\\N,b,c\n", PATH),
        (":START_ID,:END_ID,:TYPE\na,b,KNOWS\nb,c,KNOWS\n", PATH),
        ("since|Forum.id|Forum.id\n2026-01-01|1|2\n2026-01-01|2|3\n", {(1, 2): 1, (2, 3): 1}),
        ("Person1Id,Person2Id,since\n1,2,2026-01-01\n2,3,2026-01-01\n", {(1, 2): 1, (2, 3): 1}),
        ('"","X1","X2","X3"\n"1","a","b",1\n"2","b","c",1\n', PATH),
        ('"","who","whom"\n"1","a","b"\n"2","b","c"\n', PATH),
        ("_c0,_c1\na,b\nb,c\n", PATH),
        ("X1,X2\nX2,X3\n", {("X1", "X2"): 1, ("X2", "X3"): 1}),
        ("from,to\na,b|c|d\nb,c\nc,d\n", FAN),
        ('from,to\na,"b, c, d"\nb,c\nc,d\nd,\n', FAN),
        ("from,to\na,\"['b', 'c', 'd']\"\nb,['c']\nc,['d']\n", FAN),
        ('{"from":"a","to":["b","c","d"]}\n{"from":"b","to":"c"}\n{"from":"c","to":["d"]}\n', FAN),
        ("a,b,c,d\nb,c\nc,a,d\n", FAN),
        ("a\tb\tc\td\nb\tc\t\t\nc\td\t\t\n", FAN),
        ("1 2 3 4\n2 3\n3 4 1\n4\n", {(1, 2): 1, (1, 3): 1, (1, 4): 1, (2, 3): 1, (3, 4): 1}),
        ("*Vertices 3\n*Bipartite 3\n1 3\n2 3 4\n", {(1, 3): 1, (2, 3): 4}),
        (
            '{"network":{"items":[{"id":7},{"id":8}],"links":[{"source_id":7,"target_id":8,"strength":2}]}}',
            {(7, 8): 2},
        ),
        ('["a","b"]\n["b","c"]\n', PATH),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_the_ends_that_fit_are_taken(read, content, links):
    assert read(content).links == links


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("team1,team2,goals1,goals2\na,b,1,0\nb,c,2,2\nc,a,0,3\n", "fit as well as"),
        ("start,end,from_id,to_id\n5,9,a,b\n12,14,a,c\n", "fit as well as"),
        ("from_id,to_id,from_land,to_land\n,a,DE,FR\n,b,DE,FR\n,c,IT,ES\n", "'from_id' is empty"),
        ("from_type,to_id,to_type\nx,a,y\nx,b,y\nx,c,z\n", "only 3 different"),
        ("boss,clerk,from,to\na,b,2020-01-01,2021-01-01\nb,c,2020-02-01,2021-03-01\n", "hold times"),
        ("person,firm,start,end\na,x,1990,1995\nb,y,1992,2001\n", "hold times"),
        ("source,gene,target\nKEGG,a,b\nKEGG,b,c\nKEGG,c,d\n", "'source' is nearly constant"),
        ("user,from_type,shop,to_type\na,user,x,shop\nb,user,y,shop\nb,user,x,shop\n", "only 2 different"),
        ("from_id,from_type,to_id,to_type\n1,user,1,item\n2,user,1,item\n", "--bipartite"),
        ("from,to\na,b;c;d\ne,f;g\nh,i\n", "seems to list several"),
        ("tea,jam,milk\ntea,milk,,\njam,tea,milk,bread\n", "adjacency list or like baskets"),
        (lines(("e", *pair) for pair in pairs_among(range(6), 60)), "--source 2 --target 3"),
        (lines((20 * n, *p, 2) for n, p in enumerate(pairs_among(range(901, 906), 20))), "--weight 4"),
        ("id,boss\n1,NULL\n2,1\n3,1\n", "line 2): the id in column 'boss' is NULL"),
        ("from,to\na,b\nc,\\N\n", "line 3): the id in column 'to' is \\N"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubt_is_named(read, content, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(content)


def test_named_columns_are_obeyed(read):
    assert read(pa.table(KINDS), source="from_kind", target="to_kind").links == {("brand", "shop"): 3}
    assert read(pa.table(KINDS), source="from_kind").links == {("brand", "shop"): 3}
    assert read("from,to\na,b;c\nb,c\n", source="from", target="to").nodes == ["a", "b", "b;c", "c"]
    assert read("1,NULL\n2,1\n", source="1", target="2").nodes == ["1", "2", "NULL"]
    assert read("a;b\nb;c;a;d\n", source="1", target="2", weight="none").links == PATH


def test_every_kind_of_table_is_checked(read, tmp_path):
    table = pa.table(KINDS).select(["from_name", "to_name", "from_kind", "to_kind"])
    pq.write_table(table, tmp_path / "links.parquet")
    deltalake.write_deltalake(tmp_path / "delta", table)
    frame = table.to_pandas()
    forms = [table, frame, polars.from_arrow(table), dask.dataframe.from_pandas(frame, npartitions=1)]
    forms += [tmp_path / "links.parquet", tmp_path / "delta", table.to_pylist()]
    for form in (*forms, frame.to_csv(index=False), frame.to_json(orient="records", lines=True)):
        found = read(form)
        assert set(found.links) == {("a", "b"), ("b", "c"), ("c", "d")}
        assert "'from_kind' and 'to_kind' have only 2 different values" in found.guessed


def test_lists_of_targets_keep_their_weights_their_rows_and_lone_nodes(read):
    table = pa.table({"source": [1, 2, 9], "target": [[2, 3], [3], []], "weight": [2, 5, 1]})
    found = read(table)
    assert (found.links, found.nodes) == ({(1, 2): 2, (1, 3): 2, (2, 3): 5}, [1, 2, 3, 9])
    with pytest.raises(InputError, match=r"row 2 \(line 3\).*negative"):
        read("from,to,weight\na,b;c,1\nb,c,-1\n")


@pytest.mark.parametrize("seed", range(6))
def test_a_clock_or_a_counter_before_the_ends_is_never_a_node(read, seed):
    nodes = [range(500, 508), [f"n{number}" for number in range(9)], range(30)][seed % 3]
    pairs = pairs_among(nodes, 25 if seed % 3 < 2 else 900, seed)
    for first in (lambda n: n + 1, lambda n: 20 * (n // 2) + 1000, lambda n: f"2026-01-{n % 28 + 1:02}"):
        rows = [(first(number), *pair) for number, pair in enumerate(pairs)]
        assert set(read(lines(rows)).links) == undirected(pairs)
    assert set(read(pandas.DataFrame(rows)).links) == undirected(pairs)


def test_row_numbers_before_the_ends_of_a_large_network(read):
    rows = [(number, *pair) for number, pair in enumerate(pairs_among(range(10**6), 3000))]
    with pytest.raises(InputError, match="the first counts the rows"):
        read(lines(rows))


SHAPES = {
    "star": lambda n, _: [(0, leaf) for leaf in range(1, n)],
    "star inwards": lambda n, _: [(leaf, 0) for leaf in range(1, n)],
    "path": lambda n, _: list(itertools.pairwise(range(n))),
    "tree": lambda n, chance: [(child, chance.randrange(child)) for child in range(1, n)],
    "sorted": lambda n, chance: sorted(undirected(pairs_among(range(n), 2 * n, chance.random()))),
    "ratings": lambda n, chance: [(u + 1000, i) for u in range(n) for i in chance.sample(range(9), 2)],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_ordinary_lists_keep_their_first_two_columns(tmp_path, shape):
    chance, file = random.Random(shape), tmp_path / "links.txt"
    for size, most, prefix in itertools.product((4, 7, 30, 400), (1, 5, 400), ("", "n")):
        pairs = SHAPES[shape](size, chance)
        file.write_text(lines((f"{prefix}{a}", f"{prefix}{b}", chance.randint(1, most)) for a, b in pairs))
        assert open_source(file, Settings()).pieces[0].columns == ("1", "2", "3"), file.read_text()


@pytest.mark.parametrize(
    "targets",
    [
        ["Lee, Ann", "Li, Bo", "Lee, Bo"],
        ["Paris, Texas", "Paris", "Paris, France", "Texas"],
        ["B;F;L", "B;F", "B;P;G", "B"],
        ["chr1|5|A", "chr1|7|G", "chr2|5|A"],
        ["olive oil", "oil", "olive", "black olive"],
        ["[deleted]", "ann", "[1]"],
    ],
)
def test_names_with_marks_are_no_lists(read, targets):
    sources = [f"s{number}" for number in range(len(targets))]
    assert read(pa.table({"source": sources, "target": targets})).nodes == sorted(sources + targets)


def test_the_first_rows_of_a_sorted_table_do_not_decide(read):
    """A column that is empty only at first is not passed over for the ports."""
    ids = [None] * 400 + list(range(600))
    table = pa.table({"source": ids, "target": ids[::-1], "src_port": range(1000), "dst_port": range(1000)})
    with pytest.raises(InputError, match="row 1: the id in column 'source' is null"):
        read(table)


def test_an_ordinary_table_costs_only_a_glance_at_its_ends(tmp_path, monkeypatch):
    pairs = pairs_among(range(5000), 3 * sample.SAMPLE_ROWS)
    table = pa.table(
        {"source": [p[0] for p in pairs], "target": [p[1] for p in pairs], "day": range(len(pairs))}
    )
    for part in range(3):
        pq.write_table(table, tmp_path / f"{part}.parquet")
    asked, head = [], ParquetReader.head
    monkeypatch.setattr(
        ParquetReader, "head", lambda own, *wanted: asked.append(wanted) or head(own, *wanted)
    )
    open_source(tmp_path, Settings())
    assert asked == [(["source", "target"], sample.SAMPLE_ROWS)]
    open_source(tmp_path, Settings(source="source", target="target"))
    assert len(asked) == 1


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,1\n2,2\n", "has no links: of its 2 rows, 2 link a node to itself"),
        ("1,2,0\n2,3,0\n3,4,1\n", "most rows give no link: of 3, 2 have the weight 0"),
        ("from,to\n" + "a,b\n" * 40, "40 rows give only 2 nodes"),
        (lines((n, n + 100) for n in range(30)), "no two of its 30 links share a node"),
        ("1,2\n2,3\n3,3\n", None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_network_that_cannot_be_meant_gets_a_warning(read, caplog, content, words):
    read(content)
    assert [words in message for message in caplog.messages] == [True] * bool(words)


@pytest.mark.parametrize(
    ("ids", "nodes"),
    [
        (["2e+05", "200000", "1.1e+07"], [5, 200_000, 11_000_000]),
        (["1e5", "12e34", "1E10"], ["12e34", "1E10", "1e5", "5"]),
        (["6.02e+23", "mole", "atom"], ["5", "6.02e+23", "atom", "mole"]),
    ],
)
def test_exponents_are_written_out_only_where_they_are_round_numbers(read, ids, nodes):
    assert read(lines([("from", "to"), *((one, 5) for one in ids)], ",")).nodes == nodes


def test_ids_that_have_lost_digits_are_refused(read):
    for typed in ("1.23457E+12", "1,23457E+12", "5E+12", "1.23457e+06", "1.2345678901234568e+18"):
        with pytest.raises(InputError, match=rf"line 3\): the id {re.escape(typed)} .* lost its last digits"):
            read(f"from;to\n1;2\n2;{typed}\n")
    for kind, bits in ((pa.float32(), 24), (pa.float64(), 53)):
        exact = pa.table({"from": pa.array([2.0**bits - 1], kind), "to": [1]})
        assert read(exact).nodes == [1, 2**bits - 1]
        with pytest.raises(InputError, match=r"row 2.*lost its last digits"):
            read(pa.table({"from": pa.array([1.0, 2.0**bits], kind), "to": [2, 3]}))
    with pytest.raises(InputError, match="lost its last digits"):
        read('{"links":[{"source":1.5e18,"target":2.5e18}]}')


@pytest.mark.parametrize("ids", [40, 300])
@pytest.mark.parametrize("lowest", [0, 100, 5000])
def test_some_loops_do_not_turn_a_row_counter_into_a_node(read, ids, lowest):
    chance, nodes = random.Random(ids), range(lowest, lowest + ids)
    rows = [(number, *chance.choices(nodes, k=2)) for number in range(1000)]
    assert any(row[1] == row[2] for row in rows)
    with pytest.raises(InputError, match=r"counts the rows.*--source 2 --target 3"):
        read(lines(rows))
