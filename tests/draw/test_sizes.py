"""Sizes, their keys, importance, and how numbers are printed."""

import datetime

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import modmap
from modmap.draw.amounts import holds_years
from modmap.draw.atlas import Atlas
from modmap.draw.colouring import colour_by
from modmap.draw.parts import only
from modmap.draw.sizes import shrunk_sizes, sizes_by_amount, sizes_by_degree, widths_by_amount


def value_in(text):
    return float(
        text.removesuffix(" or less").translate(str.maketrans({",": "", "M": "e6", "B": "e9", "T": "e12"}))
    )


def test_the_best_sellers_differ_and_their_areas_are_in_proportion():
    values = np.sort(np.random.default_rng(0).lognormal(5, 1.3, 4000))
    sizes, key = sizes_by_amount("units", pa.array(values))
    assert sizes[-200:] ** 2 / values[-200:] == pytest.approx(sizes[-1] ** 2 / values[-1])
    assert key.title == "units"


def test_one_outlier_does_not_make_all_others_alike():
    sizes, key = sizes_by_amount("units", pa.array([*range(1, 500), 10**9]))
    assert (np.diff(sizes[10:]) > 0).all()
    assert sizes[-1] > 2 * sizes[-2] > 3 * sizes[0]
    assert key.title == "units (not in proportion)"


@pytest.mark.parametrize("rule", [sizes_by_amount, widths_by_amount, shrunk_sizes])
@pytest.mark.parametrize("seed", range(20))
def test_sizes_keep_the_order_of_the_values_and_agree_with_their_key(rule, seed):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(0, rng.uniform(0.2, 4), rng.integers(2, 300)) - rng.choice([0, 0, 0.1, 1, 1e3])
    values = np.sort(values * 10.0 ** rng.integers(-6, 7))
    sizes, key = rule("v", pa.array([*values, None, np.nan]))
    sign = -1 if rule is shrunk_sizes else 1
    assert (sign * np.diff(sizes[:-2]) >= 0).all()
    assert sizes[-1] == sizes[-2] == sign * (sign * sizes).min()
    assert 0.4 <= sizes.min() < sizes.max() <= 8
    assert [key.samples[0][1], key.samples[-1][1]] == pytest.approx([sizes.max(), sizes[:-2].min()])
    for text, size in key.samples:
        value = value_in(text)
        below, above = (
            sign * sizes[:-2][some]
            for some in (values < value - abs(value) / 100, values > value + abs(value) / 100)
        )
        assert below.max(initial=-9) <= sign * size <= above.min(initial=9)


def test_many_negative_values_are_measured_from_the_least_and_a_few_are_just_small():
    assert (np.diff(sizes_by_amount("score", pa.array([-9, -5, -3, -1])).sizes) > 0).all()
    sizes, key = sizes_by_amount("revenue", pa.array([-5000, *range(1, 101)]))
    assert sizes[25] == pytest.approx(sizes[100] / 2)
    assert sizes[0] == sizes.min()
    assert key.samples[-1][0].endswith("or less")


@pytest.mark.parametrize("values", [[3, 3, 3], [0, 0], [None, None], [-2, -2], [np.inf, np.inf]])
def test_values_that_are_all_alike_have_no_key(values):
    sizes, key = sizes_by_amount("v", pa.array(values, pa.float64()))
    assert (np.ptp(sizes), key) == (0, None)


def test_the_usual_sizes_tell_the_largest_hubs_apart():
    sizes, key = sizes_by_degree(np.array([*[3] * 99, 200, 900, 5000]))
    assert 1 == sizes[0] < sizes[-3] < sizes[-2] < sizes[-1] == pytest.approx(3)
    assert (key.title, key.samples[0][0]) == ("Links of a node", "5,000")


def test_years_and_dates_print_as_such_in_ramps_and_keys(with_columns):
    days = [datetime.date(2026, 1, day) for day in range(1, 32)]
    result = with_columns(
        released=pa.array(range(1990, 2025)), units=pa.array(range(990, 2025, 30)), day=pa.array(days)
    )
    atlas = Atlas(result, size_by="released")
    assert colour_by(atlas, "released").ticks == ["1990", "1998", "2007", "2016", "2024"]
    assert [text for text, _ in atlas.size_key.samples[::2]] == ["2024", "1990"]
    assert atlas.node_sizes.max() > 5 * atlas.node_sizes.min()
    assert colour_by(atlas, "units").ticks[-1] == "2,010"
    assert [text for text, _ in Atlas(result, size_by="day").size_key.samples[::2]] == [
        "2026-01-31",
        "2026-01-01",
    ]


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("year", [1605, 2020, None], True),
        ("founded", [1990.0, 2020.0], True),
        ("birth_year", [0, 1990], True),
        ("years_active", [3, 40], False),
        ("price", [1999.5, 2020], False),
        ("units", [1200, 2020], False),
        ("year", ["1990"], False),
    ],
)
def test_years_are_told_from_amounts(name, values, expected):
    assert holds_years(name, pa.array(values)) is expected


def test_importance_weighs_degree_and_strength_also_in_a_map_that_stores_no_strength(shop):
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*shop.edges.to_pydict().values(), strict=True))
    nodes = shop.nodes["node"].to_pylist()
    exact = np.sqrt([graph.degree(node) * graph.degree(node, "weight") for node in nodes])
    older = modmap.Result(shop.nodes, shop.modules, shop.run | {"columns": {}}, lambda: [shop.edges])
    assert Atlas(shop).importance == pytest.approx(exact)
    assert Atlas(older).importance == pytest.approx(exact)
    kept = np.arange(len(exact)) % 2 == 0
    assert np.corrcoef(Atlas(only(older, kept)).importance, exact[kept])[0, 1] > 0.8


def test_importance_follows_the_sizes_with_unknown_values_last(with_columns):
    importance = Atlas(with_columns(v=pa.array([5, None, -7, np.inf, 9])), size_by="v").importance[:5]
    assert importance[1] < importance[2] < importance[0] < importance[4] <= importance[3] < np.inf
