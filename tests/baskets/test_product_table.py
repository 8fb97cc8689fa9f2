"""`--items`: the products of the orders joined with a table, and mapped at a coarser level."""

import uuid

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from modmap import InputError, project
from support import assert_refused, cli

ORDERS = """order_id,product_id,description,quantity,price
1,11,green,2,1.5
1,12,black,1,2
1,21,plum,1,3
2,11,green,1,1.5
2,21,plum,1,3
2,31,rye,4,1
3,12,black,1,2
3,31,rye,1,1
3,99,gift,1,5
3,41,odd,1,5
"""
PRODUCTS = """product_id,product_name,product_type,department,brand
11,Green tea,tea,Drinks,A
12,Black tea,tea,Drinks,B
21,Plum jam,jam,Pantry,A
31,Rye bread,bread,Bakery,C
41,Oddment,NA,,C
51,Unsold,soap,Home,D
"""
BY_TYPE = {("bread", "jam"): 1, ("bread", "tea"): 2, ("jam", "tea"): 2}


@pytest.fixture
def run(tmp_path):
    def run(*flags, orders=ORDERS, products=PRODUCTS):
        (tmp_path / "orders.csv").write_text(orders)
        (tmp_path / "products.csv").write_text(products)
        files = [tmp_path / "orders.csv", "--items", tmp_path / "products.csv", "-o", tmp_path / "e.parquet"]
        return cli("project", *files, "--overwrite", *flags)

    return run


def supports(links):
    return {(row["source"], row["target"]): row["support"] for row in links.to_pylist()}


def written(folder):
    return supports(pq.read_table(folder / "e.parquet")), pq.read_table(
        folder / "e.nodes.parquet"
    ).to_pydict()


def test_a_coarser_level_adds_up_sales_and_keeps_the_labels_that_fit_it(run, tmp_path):
    outcome = run("--item", "product_type")
    assert written(tmp_path) == (
        BY_TYPE,
        {
            "node": ["bread", "jam", "tea"],
            "name": ["bread", "jam", "tea"],
            "department": ["Bakery", "Pantry", "Drinks"],
            "baskets": [2, 2, 3],
            "units": [5, 2, 5],
            "revenue": [5, 6, 8.5],
        },
    )
    for words in (
        "such as 99, are not in",
        "such as 41, have no 'product_type'",
        "2 with no item",
        "8 lines",
    ):
        assert words in outcome.stderr


def test_a_type_is_not_named_after_the_only_product_of_it_that_was_sold(run, tmp_path):
    run("--item", "product_type", orders="order_id,product_id\n1,11\n1,21\n")
    assert written(tmp_path)[1]["name"] == ["jam", "tea"]


def test_a_label_that_is_asked_for_is_that_of_most_lines(run, tmp_path):
    run("--item", "product_type", "--keep", "brand,description", orders=ORDERS + "4,12,black,1,2\n")
    nodes = written(tmp_path)[1]
    assert (nodes["brand"], nodes["description"]) == (["C", "A", "B"], ["rye", "plum", "black"])
    assert "department" not in nodes


def test_without_a_level_the_links_stay_and_the_products_get_the_tables_columns(run, tmp_path):
    assert "count all the same" in run().stderr
    links, nodes = written(tmp_path)
    assert links == supports(project(tmp_path / "orders.csv", quiet=True)[0])
    assert nodes["name"] == ["Green tea", "Black tea", "Plum jam", "Rye bread", "Oddment", "gift"]
    assert nodes["department"] == ["Drinks", "Drinks", "Pantry", "Bakery", None, None]
    assert run("--item", "product_id").status == 0
    assert written(tmp_path) == (links, nodes)


@pytest.mark.parametrize(
    "settings", [{}, {"succession": True}, {"significance": 0.9, "min_support": 1}], ids=str
)
def test_it_is_the_same_as_joining_first(settings):
    rng = np.random.default_rng(0)
    order = rng.integers(300, size=2000)
    product = (order % 10 * 20 + rng.geometric(0.1, 2000)) % 200
    orders = pa.table({"order": order, "sku": product, "customer": order % 9, "time": order})
    table = pa.table({"sku": np.arange(190), "kind": pa.array(np.arange(190) // 7, mask=np.arange(190) < 5)})
    assert project(orders, items=table, item="kind", quiet=True, **settings) == project(
        orders.join(table, "sku"), item="kind", quiet=True, **settings
    )


UUIDS = [uuid.UUID(int=0xABC + n) for n in range(3)]


@pytest.mark.parametrize(
    ("sold", "listed"),
    [
        ([1, 2, 3], ["1", "2", "3"]),
        (["1", "2", "3"], [1.0, 2.0, 3.0]),
        ([1, 2, 3], ["1.0", "2.0", "3.0"]),
        (["007", "7", "NA"], ["007", "7", "NA"]),
        (pa.array([1, 2, 3], pa.int8()), pa.array(["1", "2", "3"]).dictionary_encode()),
        (pa.array([one.bytes for one in UUIDS], pa.binary(16)), [str(one).upper() for one in UUIDS]),
    ],
    ids=range(6),
)
def test_ids_match_across_types(sold, listed):
    orders, table = pa.table({"order": [1] * 3, "sku": sold}), pa.table({"sku": listed, "kind": list("abc")})
    assert len(project(orders, items=table.to_pandas(), item="kind", quiet=True)[0]) == 3


@pytest.mark.parametrize(
    ("own", "theirs", "flags"),
    [
        ("product_id", "Product ID", []),
        ("product_id", "id", []),
        ("artikel", "artikel", []),
        ("product_id", "ref", ["--items-key", "ref"]),
        ("artikel", "nummer", ["--items-key", "artikel=nummer"]),
        ("artikel", "nummer", ["--items-key", "artikel"]),
    ],
)
def test_the_key_is_guessed_or_named(run, tmp_path, own, theirs, flags):
    orders = ORDERS.replace("product_id,description", f"{own},note")
    outcome = run(
        "--item", "product_type", *flags, orders=orders, products=PRODUCTS.replace("product_id", theirs)
    )
    assert f"by {own!r} = {theirs!r}" in outcome.stderr
    assert written(tmp_path)[0] == BY_TYPE


def test_a_row_number_that_matches_by_chance_is_not_taken_for_the_key():
    orders = pa.table({"order": [1, 1, 2, 2], "sku": [1, 2, 2, 3]})
    table = pa.table({"id": [1, 2, 3], "artikel": [3, 1, 2], "kind": list("abc")})
    with pytest.raises(InputError, match=r"both 'id' and 'artikel' match.*`items_key`"):
        project(orders, items=table, item="kind", quiet=True)
    links, _ = project(orders, items=table, items_key="artikel", item="kind", quiet=True)
    assert list(supports(links)) == [("a", "c"), ("b", "c")]


def test_repeated_rows_count_once_and_only_those_of_sold_products_must_agree(run, tmp_path):
    more = "11,Green tea,tea,Drinks,A\n51,Unsold,oil,Home,D\n,Total,,,\n"
    assert run("--item", "product_type", products=PRODUCTS + more).status == 0
    assert written(tmp_path)[0] == BY_TYPE
    outcome = run("--item", "product_type", products=PRODUCTS + "21,Plum jam,spread,Pantry,A\n")
    assert_refused(outcome, "products.csv, row 7 (line 8)", "line 4", "'spread'", "'jam'", "'product_type'")


def test_the_tables_columns_keep_their_names_and_ours_give_way(run, tmp_path):
    products = PRODUCTS.replace("department,brand", "Baskets,units")
    run("--keep", "baskets,units", products=products)
    nodes = written(tmp_path)[1]
    assert list(nodes) == ["node", "name", "Baskets", "units", "baskets_orders", "units_orders", "revenue"]
    assert (nodes["units"][0], nodes["units_orders"][0]) == ("A", 3)


def test_a_level_of_numbers_is_named_by_its_own_column_and_lists_of_items_are_joined_too(run, tmp_path):
    products = "sku,title,aisle_id,aisle\nA1,x,1.0,Tea\nA2,y,1.0,Tea\nB1,z,2.0,Jam\nB2,w,,\n"
    assert run("--item", "aisle_id", orders="A1,B1\nA2\nA1,A2,B1,B2\n", products=products).status == 0
    assert written(tmp_path) == ({(1, 2): 2}, {"node": [1, 2], "name": ["Tea", "Jam"], "baskets": [3, 2]})


def test_a_dry_run_shows_the_joined_lines(run, tmp_path):
    outcome = run("--item", "product_type", "--dry-run")
    assert "by 'product_id' = 'product_id': item 'product_type'" in outcome.stdout
    assert all(word in outcome.stdout for word in ("'jam'", "'Pantry'", "21"))
    assert not (tmp_path / "e.parquet").exists()


@pytest.mark.parametrize(
    ("flags", "products", "words"),
    [
        (["--item", "type"], PRODUCTS, ["no column 'type' (--item)", "nor in", "'product_type'"]),
        (["--keep", "colour"], PRODUCTS, ["no column 'colour' (--keep)", "nor in"]),
        (["--items-key", "ean"], PRODUCTS, ["no column 'ean' (--items-key)"]),
        (["--items-key", "product_id=ean"], PRODUCTS, ["products.csv: no column 'ean' (--items-key)"]),
        ([], "product_id,brand\n0011,A\n0012,B\n", ["'0011'", "such as 11"]),
        ([], "ean,brand\n1,A\n2,B\n", ["none of its columns", "--items-key"]),
        ([], "product_id,brand\n1.23457E+12,A\n", ["line 2", "lost its last digits"]),
        ([], "product_id,brand\n", ["has no rows"]),
        (["--item", "brand"], "product_id,brand\n11,\n5,B\n", ["'brand' (--item) is empty"]),
        (["--items", ""], PRODUCTS, ["--items is empty"]),
        (["--keep", "node"], "product_id,node\n11,A\n", ["'node' cannot be kept"]),
    ],
    ids=range(11),
)
def test_a_join_that_cannot_work_is_refused(run, flags, products, words):
    assert_refused(run(*flags, products=products), *words)


def test_the_table_is_never_overwritten(run, tmp_path):
    assert_refused(run("--nodes", tmp_path / "products.csv"), "also read as --items")
    assert (tmp_path / "products.csv").read_text() == PRODUCTS
