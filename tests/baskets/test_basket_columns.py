"""A basket of several columns, such as the customer and the date."""

import datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from modmap import InputError, project
from support import assert_refused, cli

VISITS = """customer,date,item
1,2026-01-31 09:00,tea
1,2026-01-31 17:30,jam
1,2026-02-01 09:00,rye
2,2026-01-31 09:00,tea
2,2026-01-31 09:00,rye
,2026-01-31 09:00,egg
,2026-01-31 09:00,ham
2,,egg
"""


def pairs(orders, **settings):
    links, _ = project(orders, quiet=True, **settings)
    return {(row["source"], row["target"]): row["support"] for row in links.to_pylist()}


@pytest.fixture
def visits(tmp_path):
    (tmp_path / "orders.csv").write_text(VISITS)
    return tmp_path / "orders.csv"


def test_several_columns_are_the_same_as_one_that_joins_them():
    shop, till, item = np.random.default_rng(0).integers(12, size=(3, 600))
    orders = pa.table({"shop": shop, "till": till, "open": item % 2 > 0, "item": item})
    joined = pa.table({"order": 100 * shop + 2 * till + item % 2, "item": item})
    assert pairs(orders, basket=["shop", "till", "open"]) == pairs(joined)
    assert pairs(orders, basket="till, shop,3") == pairs(joined)


def test_a_day_joins_its_moments_and_lines_with_a_gap_are_dropped(visits, tmp_path):
    outcome = cli("project", "--basket", "customer,date:day", visits, "-o", tmp_path / "links.csv")
    assert "basket 'customer' + 'date':day" in outcome.stderr
    assert "3 with no basket" in outcome.stderr
    assert "warning" not in outcome.stderr
    assert pairs(visits, basket=["customer", "date:day"]) == {("jam", "tea"): 1, ("rye", "tea"): 1}
    assert "basket: date" in cli("project", visits, "--basket", "customer,date:day", "--dry-run").stdout


def test_a_date_with_times_of_day_is_taken_as_it_is_with_a_warning(visits, caplog):
    assert pairs(visits, basket="customer,date") == {("rye", "tea"): 1}
    assert "date:day joins those of one day" in caplog.text


def test_a_day_is_that_of_the_local_clock():
    moments = [datetime.datetime(2026, 1, 31, hour, tzinfo=datetime.UTC) for hour in (3, 14, 16, 20)]
    texts = [
        "2026-01-31T12:00+09:00",
        "2026-01-31T23:00:00.5+09:00",
        "2026-02-01T01:00+09",
        "2026-02-01 05:00Z",
    ]
    for times in (pa.array(moments, pa.timestamp("ns", "+09:00")), texts):
        orders = pa.table({"at": times, "item": list("abcd")})
        assert pairs(orders, basket="at:day") == {("a", "b"): 1, ("c", "d"): 1}


def test_a_date_is_the_same_in_every_spelling_and_type_once_its_order_is_known(tmp_path):
    (tmp_path / "a.csv").write_text("customer,date,item\n17.0,2/1/2026,tea\n17.0,02/01/2026,jam\n")
    days = [datetime.date(2026, 1, 2), datetime.date(2026, 2, 1)]
    pq.write_table(
        pa.table({"customer": [17, 17], "date": days, "item": ["egg", "rye"]}), tmp_path / "b.parquet"
    )
    with pytest.raises(InputError, match=r"line 2\): the date '2/1/2026' can be read in two ways"):
        pairs(tmp_path, basket="customer,date")
    for dates, partner in (("day-first", "egg"), ("month-first", "rye")):
        found = pairs(tmp_path, basket="customer,date", dates=dates)
        assert {item for pair in found for item in pair} == {"tea", "jam", partner}


def test_a_name_can_hold_a_comma():
    orders = pa.table(
        {"a": [1, 1, 2, 2], "b": [1] * 4, "a,b": [1, 2, 2, 1], "c, d": [5] * 4, "item": list("wxyz")}
    )
    assert pairs(orders, basket="a,b") == {("w", "z"): 1, ("x", "y"): 1}
    assert (
        pairs(orders, basket=["a", "b"]) == pairs(orders, basket="a,c, d") == {("w", "x"): 1, ("y", "z"): 1}
    )
    with pytest.raises(InputError, match="can mean 'a,b' \\+ 'c, d' or 'a' \\+ 'b' \\+ 'c, d'"):
        pairs(orders, basket="a,b,c, d")


def test_lists_in_a_cell_and_visits_in_succession(visits):
    orders = pa.table(
        {"shop": [1, 1, 2], "receipt": [1, 2, 1], "items": ["tea;jam", "tea;jam;rye", "rye;egg"]}
    )
    assert pairs(orders, basket="shop,receipt")["jam", "tea"] == 2
    assert pairs(visits, basket="customer,date:day", succession=True) == {
        ("jam", "rye"): 1,
        ("rye", "tea"): 1,
    }


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--basket", "customer,day"], "no column 'day' (--basket)"),
        (["--basket", "customer,"], "no column '' (--basket)"),
        (["--basket", "customer,Customer"], "'customer' twice"),
        (["--basket", "customer:day,date"], "(line 2): column 'customer' (--basket) holds numbers"),
        (["--basket", "customer,item", "--item", "item"], "cannot hold both"),
        (["--basket", "customer", "--dates", "day-first"], "--dates applies"),
    ],
)
def test_a_basket_that_cannot_work_is_refused(visits, tmp_path, flags, words):
    assert_refused(cli("project", visits, "-o", tmp_path / "links.csv", *flags), words)
