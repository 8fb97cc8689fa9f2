"""`--significance` against exact answers and random baskets, and the agreement of two halves."""

import itertools
import json

import numba
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse, stats

from modmap import InputError, project
from modmap.baskets import counting
from modmap.baskets.significance import planned_test, with_whole
from modmap_tasks.baskets import chance
from modmap_tasks.baskets.kernels import halves_by_hash
from support import assert_refused, cli

# A helper can be called only from compiled code.
p_value, binomial_tail = (numba.njit(helper.py_func) for helper in (chance.p_value, chance._binomial_tail))


def dealt(seed, baskets=3000, items=400, spread=1.2):
    """Baskets from one item to hundreds, and items from rare to a third of all baskets, with no affinity."""
    rng = np.random.default_rng(seed)
    sizes = np.ceil(rng.lognormal(1.8, spread, baskets)).astype(int).clip(max=300)
    sales = rng.lognormal(0, 1.4, items)
    order = np.repeat(np.arange(baskets), sizes)
    return pa.table({"order": order, "item": rng.choice(items, len(order), p=sales / sales.sum())})


def planted(seed, count=30):
    """Items 1000 and 1001, 1002 and 1003, and so on, share 8 of their 20 baskets."""
    rng = np.random.default_rng(seed)
    chosen = np.array([rng.choice(3000, 32, replace=False) for _ in range(count)])
    order = np.hstack([chosen[:, :20], chosen[:, 12:]]).ravel()
    added = pa.table({"order": order, "item": np.repeat(1000 + np.arange(2 * count), 20)})
    return pa.concat_tables([dealt(seed), added]), {(i, i + 1) for i in range(1000, 1000 + 2 * count, 2)}


def links_of(orders, **settings):
    try:
        links, _ = project(orders, quiet=True, **{"max_basket": 0, "top_k": 0} | settings)
    except InputError as error:
        assert "no pair of items is beyond chance" in str(error)  # noqa: PT017
        return set()
    return set(zip(links["source"].to_pylist(), links["target"].to_pylist(), strict=True))


def record_of(links):
    return json.loads(links.schema.metadata[b"modmap:projection"])


def incidence(orders):
    ids, items = np.unique(orders["item"], return_inverse=True)
    return ids, sparse.coo_array((np.ones(len(items)), (orders["order"], items))).toarray() > 0


def p_values(held):
    """For a matrix of baskets by items, those of all pairs in the order of `np.triu_indices`."""
    sizes = held.sum(axis=1)
    members = chance.size_classes(sizes)[:, None] == np.arange(16)
    classes, profiles = np.zeros((2, 3, 16), int), np.zeros((held.shape[1], 2, 16), np.uint32)
    classes[0] = np.array([np.ones_like(sizes), sizes, sizes * (sizes - 1)]) @ members
    profiles[:, 0] = held.T.astype(int) @ members
    test = planned_test(classes, with_whole(profiles.sum(axis=2).T), 1)
    both = held.T.astype(float) @ held
    ends = np.transpose(np.triu_indices(len(both), 1))
    return np.array([p_value(test, profiles, 0, i, j, int(both[i, j])) if both[i, j] else 1 for i, j in ends])


@pytest.mark.parametrize("seed", range(6))
def test_items_dealt_at_random_leave_almost_no_link_where_a_plain_null_leaves_thousands(seed):
    orders = dealt(seed)
    assert len(links_of(orders, significance=0.05)) <= 1
    held = incidence(orders)[1].astype(float)
    sales, upper = held.sum(axis=0), np.triu_indices(held.shape[1], 1)
    plain = stats.poisson.sf((held.T @ held)[upper] - 1, np.outer(sales, sales)[upper] / len(held))
    assert np.count_nonzero(stats.false_discovery_control(plain) <= 0.05) > 2000


@pytest.mark.parametrize(("items", "spread"), [(12, 0.3), (60, 1.0)])
def test_few_items_in_many_baskets_leave_no_link_either(items, spread):
    """As at a coarse level, where counts are so large that a small bias of the mean would show."""
    assert not links_of(dealt(1, 100_000, items, spread), significance=0.05)


def test_items_that_only_wholesalers_buy_are_not_linked_for_that():
    orders = dealt(2)
    large = np.flatnonzero(incidence(orders)[1].sum(axis=1) >= 32)
    baskets, items = np.nonzero(np.random.default_rng(0).random((len(large), 10)) < 0.4)
    orders = pa.concat_tables([orders, pa.table({"order": large[baskets], "item": 1000 + items})])
    assert not links_of(orders, significance=0.05)
    assert (1000, 1001) in links_of(orders, top_k=10)


@pytest.mark.parametrize("seed", range(3))
def test_planted_pairs_are_kept_and_little_else(seed):
    orders, pairs = planted(seed)
    found = links_of(orders, significance=0.05)
    assert pairs <= found
    assert len(found - pairs) <= 2


def test_p_values_are_no_lower_than_the_exact_ones_even_in_a_tiny_shop():
    """All 2,040 ways to deal five items to five baskets of two, with these sales, are equally likely."""
    choices = [np.isin(range(5), pair) for pair in itertools.combinations(range(5), 2)]
    deals = np.array(choices)[np.indices([10] * 5).reshape(5, -1).T]
    deals = deals[(deals.sum(axis=1) == 2).all(axis=1)]
    assert len(deals) == 2040
    shared = (deals[:, :, 0] & deals[:, :, 1]).sum(axis=1)
    for both in (1, 2):
        exact = np.mean(shared >= both)
        assert exact <= p_values(deals[np.argmax(shared == both)])[0] <= 4 * exact


@pytest.mark.parametrize(("least", "trials", "share"), [(2, 2, 1e-4), (9, 40, 0.05), (5300, 10**6, 0.005)])
def test_the_binomial_tail(least, trials, share):
    assert binomial_tail(least, trials, share) == pytest.approx(
        stats.binom.sf(least - 1, trials, share), rel=1e-6
    )


def test_p_values_of_random_baskets_are_not_too_small_nor_far_too_large():
    found = np.concatenate([p_values(incidence(dealt(seed, items=70))[1]) for seed in range(2)])
    for level in (0.01, 0.05, 0.2):
        assert level / 20 < np.mean(found <= level) <= level


@pytest.mark.parametrize("rate", [0.01, 0.3])
def test_the_links_are_those_of_benjamini_and_hochberg_over_all_pairs(rate, monkeypatch):
    monkeypatch.setattr(counting, "RANGE_ENTRIES", 5000)
    monkeypatch.setattr(counting, "ROUND_RANGES", 3)
    rng = np.random.default_rng(0)
    order = np.repeat(np.arange(500), rng.integers(1, 8, 500))
    orders = pa.table({"order": order, "item": (5 * (order % 20) + rng.geometric(0.3, len(order))) % 100})
    ids, held = incidence(orders)
    found, ends = p_values(held), ids[np.transpose(np.triu_indices(len(ids), 1))]
    assert np.mean(found == 1) > 0.5

    def passing(tested):
        return set(map(tuple, ends[tested][stats.false_discovery_control(found[tested]) <= rate].tolist()))

    links = links_of(orders, significance=rate, min_support=1)
    assert links == passing(found <= 1) != passing(found < 1)
    assert len(links) > 50


def test_top_k_chooses_among_the_pairs_that_pass():
    orders, pairs = planted(0)
    assert pairs <= links_of(orders, significance=0.05, top_k=1, weighting="count")
    assert not pairs <= links_of(orders, top_k=1, weighting="count")


@pytest.mark.parametrize(
    "settings",
    [
        {"top_k": 3},
        {"top_k": 0, "weighting": "lift"},
        {"top_k": 2, "significance": 0.2},
        {"succession": True},
    ],
    ids=str,
)
def test_the_agreement_is_that_of_two_projections_of_the_halves(settings, monkeypatch):
    monkeypatch.setattr(counting, "PART_LINES", 20_000)
    monkeypatch.setattr(counting, "RANGE_ENTRIES", 500_000)
    orders = planted(1)[0]
    keys = orders["order"].to_numpy()
    if "succession" in settings:
        orders, keys = orders.append_column("time", orders["order"]), keys % 200
        orders = orders.append_column("customer", pa.array(keys))
    settings = {"max_basket": 60, "top_k": 5} | settings
    first, second = (
        links_of(orders.filter(halves_by_hash(keys.copy()) == half), **settings) for half in (0, 1)
    )
    record = record_of(project(orders, quiet=True, **settings)[0])
    assert record["links_in_halves"] == [len(first), len(second)]
    assert record["links_in_both"] == len(first & second) > 0
    assert record["agreement"] == pytest.approx(
        2 * len(first & second) / (len(first) + len(second)), abs=1e-4
    )


def test_baskets_of_one_item_have_no_pair_to_test():
    assert not links_of(pa.table({"order": [1, 2, 3], "item": [1, 2, 1]}), significance=0.05)


def test_thin_baskets_get_advice_and_firm_ones_do_not(tmp_path):
    pq.write_table(dealt(0, 1000, 3000, 0.5), tmp_path / "thin.parquet")
    outcome = cli(
        "project", tmp_path / "thin.parquet", "-o", tmp_path / "links.parquet", "--log-format", "json"
    )
    summary, warning = (
        line for line in map(json.loads, outcome.stderr.splitlines()) if "halves" in line["message"]
    )
    stored = record_of(pq.read_table(tmp_path / "links.parquet"))
    assert summary["agreement"] == stored["agreement"] < 0.25
    assert f"share {stored['agreement']:.0%} of their links" in summary["message"]
    assert warning["level"] == "warning"
    assert all(flag in warning["message"] for flag in ("--significance 0.05", "--items"))

    order = np.repeat(np.arange(400), 3)
    pq.write_table(pa.table({"order": order, "item": np.arange(1200) % 30}), tmp_path / "firm.parquet")
    outcome = cli("project", tmp_path / "firm.parquet", "-o", tmp_path / "links.csv")
    assert "share 100% of their links" in outcome.stderr
    assert "try" not in outcome.stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--significance", 5], "between 0 and 1"),
        (["--significance", 0], "between 0 and 1"),
        (["--significance", "nan"], "between 0 and 1"),
        (["--significance", 0.05, "--succession"], "--succession"),
        (["--significance", 1e-300], "no pair of items is beyond chance"),
    ],
)
def test_rates_that_cannot_work_are_refused(tmp_path, flags, words):
    pq.write_table(dealt(0, 100), tmp_path / "orders.parquet")
    assert_refused(
        cli("project", tmp_path / "orders.parquet", "-o", tmp_path / "links.parquet", *flags), words
    )
