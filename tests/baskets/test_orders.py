"""Order lines as shops export them, and the command line."""

import datetime
import gzip

import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmap
from modmap import project
from modmap.baskets import counting
from support import assert_refused, cli, public_data

RETAIL = """InvoiceNo,StockCode,Description,Quantity,CustomerID,Category
1,007,TEA ,2,17.0,Drinks
1,007,TEA,1,17.0,Drinks
1,7,"MUG, RED",1,17.0,Kitchen
2,007,damaged,1,,Drinks
2,NA,,3,,
2,7,"MUG, RED",,,Kitchen
C3,007,TEA,-1,17.0,Drinks
C3,NA,,-1,17.0,
4,,GIFT,1,18.0,
,7,CUP,1,18.0,Kitchen
"""


def pairs(orders, **settings):
    links, _ = project(orders, quiet=True, **settings)
    return {(row["source"], row["target"]): row["support"] for row in links.to_pylist()}


def saved(folder, content, name="orders.csv"):
    file = folder / name
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return file


def test_returns_repeats_blanks_and_rival_names_are_settled_and_reported_in_one_line(tmp_path):
    outcome = cli(
        "project", saved(tmp_path, RETAIL), "-o", tmp_path / "edges.parquet", "--weighting", "count"
    )
    assert pq.read_table(tmp_path / "edges.parquet").to_pydict() == {
        "source": ["007", "007", "7"],
        "target": ["7", "NA", "NA"],
        "weight": [2, 1, 1],
        "support": [2, 1, 1],
    }
    assert pq.read_table(tmp_path / "edges.nodes.parquet").to_pydict() == {
        "node": ["007", "7", "NA"],
        "name": ["TEA", "MUG, RED", "NA"],
        "Category": ["Drinks", "Kitchen", None],
        "baskets": [2, 2, 1],
        "units": [4, 2, 3],
    }
    [line] = [line for line in outcome.stderr.splitlines() if "compiling" not in line]
    for words in ("item 'StockCode'", "basket 'InvoiceNo'", "2 with a quantity", "1 with no item"):
        assert words in line
    for words in ("1 with no basket", "1 repeated", "1 items with several"):
        assert words in line


def test_items_without_links_are_counted_and_listed_on_request(tmp_path, capsys):
    assert project(saved(tmp_path, RETAIL), min_support=2)[1]["node"].to_pylist() == ["007", "7"]
    assert "1 items without links left out (--all-items)" in capsys.readouterr().err
    assert len(project(saved(tmp_path, RETAIL), min_support=2, all_items=True)[1]) == 3


def test_a_file_read_in_spans_gives_the_same_even_with_line_ends_in_names(tmp_path, monkeypatch):
    for name in ("tea", '"green\ntea,1,2\n"'):
        lines = "".join(f"{row // 3},{row % 7},{name}\n" for row in range(300))
        file = saved(tmp_path, "order,item,title\n" + lines)
        expected = project(file, quiet=True)
        with monkeypatch.context() as patch:
            patch.setattr(counting, "_SPAN_BYTES", 500)
            assert project(file, quiet=True) == expected


def test_labels_that_are_missing_tied_or_numbers():
    lines = {
        "order": [1] * 5,
        "item": [1, 1, 1, 2, 2],
        "title": ["b", "a", None, None, " "],
        "aisle": [4] * 5,
    }
    nodes = project(pa.table(lines | {"brand": [None] * 5}), quiet=True)[1]
    assert nodes.select(["name", "aisle", "brand"]).to_pydict() == {
        "name": ["a", "2"],
        "aisle": [4, 4],
        "brand": [None, None],
    }


def test_guesses_can_be_turned_off(tmp_path):
    links, nodes = project(saved(tmp_path, RETAIL), quantity="none", name="none", keep="none", quiet=True)
    assert links["support"].to_pylist() == [2, 2, 1]
    assert nodes.column_names == ["node", "name", "baskets"]
    assert nodes["name"] == nodes["node"]


@pytest.mark.parametrize(
    ("quantity", "bought"),
    [
        ("0,5", True),
        ("1 200", True),
        ("+1", True),
        ("0,00", False),
        ("(2)", False),
        ("2-", False),
        ("−1", False),
    ],
)
def test_quantities_as_typed(quantity, bought):
    orders = pa.table({"order": [1, 1, 1], "item": list("abc"), "qty": ["1", "1", quantity]})
    assert (("a", "c") in pairs(orders)) == bought


def test_baskets_that_only_look_alike_stay_apart():
    ids = ["7", "007", "-7", "7.5", "0", "-0", "A7", "18446744073709551623", "9223372036854775807"]
    orders = pa.table({"order": ids * 2, "item": range(2 * len(ids))})
    assert pairs(orders) == {(i, i + len(ids)): 1 for i in range(len(ids))}


def visits(times, **columns):
    return pa.table(
        {"customer": ["x"] * len(times), "item": list("abcd")[: len(times)], "date": times} | columns
    )


@pytest.mark.parametrize(
    "times",
    [
        ["2026-01-31 09:30:00", "2026-10-02", "2026-02-01T08:00"],
        ["2026-02-01T09:00+02:00", "2026-02-01T08:00-01:00", "2026-02-01 08:00:00.5Z"],
        ["12/31/2025 8:26", "1/10/2026 8:26", "1/2/2026 10:00"],
        ["31/12/25", "01/10/26", "02/01/26"],
        ["03.01.2026", "01.03.2026", "02.02.2026"],
        ["2026/1/9 12:05 AM", "2026/1/9 1:00 PM", "2026/1/9 12:05 PM"],
        ["9 March 2026", "01-Dec-26", "Apr 2, 2026"],
        ["9", "100", "10.5"],
        [datetime.date(2026, 1, day) for day in (1, 3, 2)],
    ],
)
def test_times_as_typed(times):
    assert set(pairs(visits(times), succession=True)) == {("a", "c"), ("b", "c")}


def test_ambiguous_dates_need_a_flag_unless_another_file_settles_them(tmp_path):
    saved(tmp_path, "customer,item,date\nx,a,01/02/2026\nx,b,02/01/2026\nx,c,03/03/2026\n", "in/1.csv")
    outcome = cli("project", tmp_path / "in", "-o", tmp_path / "e.csv", "--succession")
    assert_refused(outcome, "1.csv", "01/02/2026", "--dates day-first")
    assert set(pairs(tmp_path / "in", succession=True, dates="day-first")) == {("a", "b"), ("a", "c")}
    saved(tmp_path, "customer,item,date\ny,a,01/13/2026\n", "in/2.csv")
    assert set(pairs(tmp_path / "in", succession=True)) == {("a", "b"), ("b", "c")}
    with pytest.raises(modmap.InputError, match="month-first"):
        pairs(tmp_path / "in", succession=True, dates="day-first")


def test_an_order_is_one_visit_although_its_lines_differ_in_time():
    orders = visits([1, 2, 9], order=[5, 5, 6])
    assert set(pairs(orders, succession=True)) == {("a", "c"), ("b", "c")}
    assert set(pairs(orders, succession=True, basket="none")) == {("a", "b"), ("b", "c")}


BASKETS = "tea,crème,jam\ntea\n\njam, tea\ncrème,jam,tea,tea\n"


@pytest.mark.parametrize(
    "content",
    [
        BASKETS,
        BASKETS.encode("cp1252"),
        BASKETS.replace(",", ";").replace("\n", "\r\n"),
        BASKETS.replace(",", "\t").replace("\n", "\r").encode("utf-16"),
        ("# one basket a line\n" + BASKETS.replace("jam", '"jam"')).encode("utf-8-sig"),
        "Item 1,Item 2,Item 3,Item 4\ntea,crème,jam,\ntea,,,\njam,tea,,\ncrème,jam,tea,tea\n",
    ],
)
def test_one_basket_a_line_is_recognised(tmp_path, content):
    assert pairs(saved(tmp_path, content)) == {("crème", "jam"): 2, ("crème", "tea"): 2, ("jam", "tea"): 3}


def test_baskets_of_numbers_in_several_compressed_files(tmp_path):
    for name in ("1.dat.gz", "2.dat.gz"):
        saved(tmp_path, gzip.compress(b"1 2 10 \n2 10 \n"), name)
    assert pairs(tmp_path / "*.gz") == {(1, 2): 2, (1, 10): 2, (2, 10): 4}


def test_baskets_of_one_length_need_the_flag(tmp_path):
    file = saved(tmp_path, "a,b,c\nb,c,d\n")
    assert_refused(cli("project", file, "-o", tmp_path / "e.csv"), "--basket COLUMN", "--basket-per-line")
    assert pairs(file, basket_per_line=True)["b", "c"] == 2


def test_a_column_of_lists():
    assert pairs(pa.table({"items": [["a", "b"], None, [], ["b", None, "a"], ["c"]]})) == {("a", "b"): 2}


def test_urls_partitions_and_filters():
    memory = fsspec.filesystem("memory")
    for day, item in ((1, "a"), (2, "b"), (10, "c")):
        with memory.open(f"/shop/day={day}/part.parquet", "wb") as stream:
            lines = {"order": [day] * 3, "customer": [7] * 3, "item": [item, "y", "z"], "price": [5, 5, 0]}
            pq.write_table(pa.table(lines), stream)
    try:
        where = "day >= 2 and price > 0"
        assert set(pairs("memory://shop", where=where, out="memory://out/e.parquet")) == {
            ("b", "y"),
            ("c", "y"),
        }
        assert memory.find("/out") == ["/out/e.nodes.parquet", "/out/e.parquet"]
        assert set(pairs("memory://shop", where="item < y", succession=True)) == {("a", "b"), ("b", "c")}
    finally:
        memory.rm(["/shop", "/out"], recursive=True)


def test_existing_files_are_kept_until_a_run_with_overwrite_succeeds(tmp_path):
    orders, edges = saved(tmp_path, RETAIL), tmp_path / "e.csv"
    nodes = saved(tmp_path, "mine", "e.nodes.csv")
    assert_refused(cli("project", orders, "-o", edges), nodes, "--overwrite")
    assert_refused(cli("project", orders, "-o", edges, "--overwrite", "--min-support", 9), "--min-support")
    assert_refused(cli("project", orders, "-o", orders, "--overwrite"), "also read")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        orders.name: RETAIL,
        nodes.name: "mine",
    }
    assert cli("project", orders, "-o", edges, "--overwrite").status == 0
    assert "TEA" in nodes.read_text()


def test_formulas_stay_text_in_csv_and_both_files_still_match(tmp_path):
    orders = pa.table({"order": [1, 1], "item": ["=1+1", "-5"], "title": ["@cmd", "-2+3"]})
    project(orders, out=tmp_path / "e.csv", nodes=tmp_path / "n.parquet", quiet=True)
    assert '"-5","\'=1+1"' in (tmp_path / "e.csv").read_text()
    assert pq.read_table(tmp_path / "n.parquet")["node"].to_pylist() == ["-5", "'=1+1"]


def test_an_item_that_looks_escaped_stays_apart_from_the_formula(tmp_path):
    project(pa.table({"order": [1, 1], "item": ["=a", "'=a"]}), out=tmp_path / "e.csv", quiet=True)
    assert '"\'\'=a","\'=a"' in (tmp_path / "e.csv").read_text()


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        (RETAIL, ["--item", "sku"], ["'sku'", "--item", "StockCode"]),
        (RETAIL, ["--succession"], ["--time COLUMN"]),
        (RETAIL, ["--where", "Quantity > 50"], ["no purchases", "--where"]),
        (RETAIL, ["--top-k", "-1"], ["at least 0"]),
        (RETAIL, ["--item", "InvoiceNo", "--basket", "InvoiceNo"], ["both"]),
        ("order,item,qty\n1,a,-1\n1,b,two\n", [], ["line 3", "'two'", "--quantity none"]),
        ("customer,item,time\n1,a,2026-01-01\n1,b,2026-02-30\n", ["--succession"], ["line 3", "2026-02-30"]),
        ("customer,item,time\n1,a,2026-01-01\n1,b,soon\n", ["--succession"], ["line 3", "soon"]),
        ("order,item\n1,a\n2,b\n", [], ["no basket holds two"]),
        ("Sales\nMay, 2026\n\nfoo,bar,baz\n1,2,3\n1,3,3\n2,2,1\n2,5,1\nTotal\n", [], ["orders.csv"]),
        ('a,b\n"c,d\n', ["--basket-per-line"], ["line 2", "quote"]),
    ],
)
def test_bad_input_gets_one_message_and_no_output(tmp_path, content, flags, words):
    assert_refused(cli("project", saved(tmp_path, content), "-o", tmp_path / "e.parquet", *flags), *words)
    assert [file.name for file in tmp_path.iterdir()] == ["orders.csv"]


def test_groceries_has_its_published_counts():
    links, nodes = project(
        public_data("baskets/groceries.csv"), weighting="count", all_items=True, quiet=True
    )
    assert len(nodes) == 169
    assert sum(nodes["baskets"].to_pylist()) == 43_367
    strongest = links.sort_by([("weight", "descending")]).to_pylist()[0]
    assert list(strongest.values()) == ["other vegetables", "whole milk", 736, 736]


def test_online_retail_agrees_with_a_self_join():
    import duckdb

    folder = public_data("baskets/online-retail")
    expected = duckdb.sql(
        f"""with sold as (select distinct InvoiceNo as basket, StockCode as item
            from read_csv('{folder}/*.csv', all_varchar = true) where Quantity::int > 0)
        select a.item, b.item, count(*) from sold a join sold b on a.basket = b.basket and a.item < b.item
        group by all having count(*) >= 15"""
    ).fetchall()
    assert pairs(folder, top_k=0, max_basket=0, min_support=15) == {(a, b): n for a, b, n in expected}
