"""The tutorial as it is written, and the shop that it runs on."""

import re
import shlex

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from PIL import Image

import modmap
from modmap.baskets import shop
from support import ROOT, assert_refused, cli


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text("utf-8"), re.S)


def test_the_tutorial_runs_and_its_map_shows_the_departments(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("sh")).splitlines():
        program, *arguments = shlex.split(line)
        outcome = cli(*arguments)
        assert (program, outcome.status) == ("modmap", 0), outcome
    exec(*blocks("python"), {})
    result = modmap.load("shop-map")
    assert "Spaghetti" in result.nodes["name"].to_pylist()
    # Chance is 1 in 12, and related shelves of different departments are meant to mix.
    assert result.score(label="department")["label_accuracy"] > 0.6
    with Image.open("shop.png") as picture, Image.open("from-python.png") as same:
        assert np.array_equal(picture, same)


def test_the_shop_follows_its_seed_and_its_orders_stay_whole_across_blocks(monkeypatch):
    monkeypatch.setattr(shop, "_BLOCK", 3000)
    first, again, other = (pa.concat_tables(shop.shop_orders(10_000, 705, seed)) for seed in (1, 1, 2))
    assert first == again != other
    assert len(first) == 10_000
    products = first.group_by(["product_id", "product_name"]).aggregate([])
    assert 650 < len(products) == len(products["product_name"].unique()) <= 705
    assert len(first.group_by(["order_id", "ordered_at"]).aggregate([])) == len(first["order_id"].unique())


def test_an_existing_shop_is_kept(tmp_path):
    file = tmp_path / "orders.parquet"
    assert cli("generate", "--shop", "--lines", 50, "-o", file).status == 0
    assert_refused(cli("generate", "--shop", "-o", file), "--overwrite")
    assert pq.read_metadata(file).num_rows == 50


@pytest.mark.parametrize("flags", [["--lines", 5], ["--shop", "--nodes", 5], ["--shop", "--products", 5]])
def test_flags_that_do_not_fit_are_refused(tmp_path, flags):
    assert_refused(cli("generate", "-o", tmp_path / "orders.csv", *flags), flags[-2].lstrip("-"))
