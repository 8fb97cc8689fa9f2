"""Projections against counts made one pair at a time."""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from modmap import project
from modmap.baskets import counting

WEIGHTS = {
    "count": lambda both, one, other, total: both,
    "cosine": lambda both, one, other, total: both / math.sqrt(one * other),
    "jaccard": lambda both, one, other, total: both / (one + other - both),
    "lift": lambda both, one, other, total: both * total / (one * other),
}


def random_orders(seed, lines=1500):
    rng = np.random.default_rng(seed)
    order = (300 * rng.random(lines) ** 2).astype(int)
    return pa.table(
        {
            "order": order,
            "item": (60 * rng.random(lines) ** 2).astype(int) * 7 - 20,
            "customer": order % 41,
            "time": rng.integers(12, size=300)[order],
        }
    )


def by_hand(occasions, weighting, min_support, top_k):
    """Links from pairs of sets, where each item of the first set meets each of the second."""
    chances = Counter(item for own, _ in occasions for item in own)
    support = Counter(p for own, others in occasions for p in itertools.product(own, others) if p[0] != p[1])
    ranked = defaultdict(list)
    for (one, other), both in support.items():
        if both >= min_support:
            weight = WEIGHTS[weighting](both, chances[one], chances[other], len(occasions))
            ranked[one].append((-weight, -both, other))
    links = {
        (min(one, other), max(one, other), -weight, -both)
        for one, partners in ranked.items()
        for weight, both, other in sorted(partners)[: top_k or None]
    }
    return sorted(links)


def sets_by(orders, *columns):
    sets = defaultdict(set)
    for row in orders.to_pylist():
        sets[tuple(row[column] for column in columns)].add(row["item"])
    return sets


def rows(table):
    return [tuple(row.values()) for row in table.to_pylist()]


@pytest.fixture
def small_tasks(monkeypatch):
    """Several parts, ranges and rounds, as on a large input."""
    monkeypatch.setattr(counting, "PART_LINES", 400)
    monkeypatch.setattr(counting, "RANGE_ENTRIES", 2000)
    monkeypatch.setattr(counting, "ROUND_RANGES", 3)


@pytest.mark.usefixtures("small_tasks")
@pytest.mark.parametrize("weighting", WEIGHTS)
@pytest.mark.parametrize(("min_support", "top_k", "largest"), [(1, 0, 0), (2, 3, 12), (3, 1, 0), (1, 7, 9)])
class TestExact:
    def test_bought_together(self, weighting, min_support, top_k, largest):
        orders = random_orders(top_k)
        baskets = [b for b in sets_by(orders, "order").values() if len(b) <= (largest or len(b))]
        links, nodes = project(
            orders, weighting=weighting, min_support=min_support, top_k=top_k, max_basket=largest, quiet=True
        )
        assert rows(links) == by_hand([(b, b) for b in baskets], weighting, min_support, top_k)
        assert nodes["baskets"].to_pylist() == [
            sum(n in b for b in baskets) for n in nodes["node"].to_pylist()
        ]

    def test_bought_in_succession(self, weighting, min_support, top_k, largest):
        orders = random_orders(top_k)
        visits = sorted(sets_by(orders, "customer", "time").items())
        steps = [
            (one, other)
            for (first, one), (second, other) in itertools.pairwise(visits)
            if first[0] == second[0] and max(len(one), len(other)) <= (largest or math.inf)
        ]
        rule = {"weighting": weighting, "min_support": min_support, "top_k": top_k}
        links, _ = project(orders, succession=True, max_basket=largest, quiet=True, **rule)
        assert rows(links) == by_hand(steps + [step[::-1] for step in steps], **rule)


@pytest.mark.parametrize("succession", [False, True])
def test_row_order_files_threads_and_task_sizes_change_nothing(tmp_path, request, succession):
    orders = random_orders(5)
    orders = orders.append_column("description", pa.array([f"n{i % 3}" for i in range(len(orders))]))
    expected = project(orders, succession=succession, threads=1, quiet=True)
    shuffled = orders.take(np.random.default_rng(0).permutation(len(orders)))
    for part in range(10):
        piece = shuffled.slice(150 * part, 150)
        if part % 2:
            pq.write_table(piece, tmp_path / f"{part}.parquet")
        else:
            piece.to_pandas().to_csv(tmp_path / f"{part}.csv", index=False)
    request.getfixturevalue("small_tasks")
    assert project(tmp_path, succession=succession, threads=3, quiet=True) == expected


@pytest.mark.usefixtures("small_tasks")
@pytest.mark.parametrize("is_thin", [False, True])
def test_a_cluster_writes_the_same_bytes_and_leaves_no_scratch(tmp_path, is_thin):
    kinds = pa.table({"item": np.arange(55) * 7 - 20, "kind": np.arange(55) // 2})
    thin = {"items": kinds, "item": "kind", "basket": ["customer", "time"], "significance": 0.5}
    settings = {"quiet": True} | (thin if is_thin else {})
    orders = random_orders(6)
    # Each item from the 40th on brings one that is bought with it.
    more = orders.filter(orders["item"].to_numpy() >= 260)
    more = more.set_column(1, "item", pa.array(more["item"].to_numpy() - 70))
    pq.write_table(pa.concat_tables([orders, more]), tmp_path / "orders.parquet", row_group_size=500)
    project(tmp_path / "orders.parquet", out=tmp_path / "a" / "edges.parquet", **settings)
    project(tmp_path / "orders.parquet", out=tmp_path / "b" / "edges.parquet", workers=2, **settings)
    written = [{file.name: file.read_bytes() for file in (tmp_path / name).iterdir()} for name in "ab"]
    assert written[0] == written[1]
    assert set(written[0]) == {"edges.parquet", "edges.nodes.parquet"}


def test_a_dask_dataframe_and_a_pandas_one():
    import dask.dataframe

    orders = random_orders(7)
    expected = project(orders, quiet=True)
    assert project(orders.to_pandas(), quiet=True) == expected
    assert project(dask.dataframe.from_pandas(orders.to_pandas(), npartitions=3), quiet=True) == expected


def test_a_basket_of_10000_items_is_skipped_or_else_counted_within_top_k(capsys):
    usual = random_orders(8).select(["order", "item"])
    orders = pa.concat_tables([usual, pa.table({"order": np.full(10_000, -1), "item": np.arange(10_000)})])
    assert project(orders)[0] == project(usual, quiet=True)[0]
    assert "1 baskets of over 100 items skipped (--max-basket)" in capsys.readouterr().err
    links, nodes = project(orders, max_basket=0, min_support=1, top_k=5, quiet=True)
    assert 10_000 <= len(links) <= 5 * len(nodes)


def test_large_baskets_stay_where_they_are_the_rule():
    orders = pa.table({"order": np.repeat([1, 2, 3], 300), "item": np.tile(np.arange(300), 3)})
    assert len(project(orders, top_k=0, quiet=True)[0]) == 300 * 299 // 2
