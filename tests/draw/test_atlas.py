"""Regions, names, colours and the choice of links."""

import datetime
import decimal
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import modmap
from modmap.draw import raster
from modmap.draw.atlas import Atlas
from modmap.draw.colouring import RAMP_STEPS, colour_by
from modmap.draw.ground import claim_ground
from modmap.draw.page.links import heaviest_partners, strongest_links
from modmap_tasks.naming import palette
from reference import hierarchy_of
from support import lay_out, links_table

DAY = datetime.datetime(2024, 1, 1)


def random_links(rng, size, count):
    pairs = np.unique(np.sort(rng.integers(size, size=(count, 2)), axis=1), axis=0)
    sources, targets = pairs[pairs[:, 0] != pairs[:, 1]].T
    return sources, targets, rng.random(len(sources)) + 0.1


@given(st.integers(0, 1000))
def test_tiers_of_a_ragged_hierarchy_nest_and_end_with_the_finest_modules(seed):
    rng = np.random.default_rng(seed)
    hierarchy = hierarchy_of(rng.integers(30, size=200), [rng.geometric(0.6, 30), rng.geometric(0.5, 30)])
    tiers = [cut[hierarchy.finest] for cut in hierarchy.cuts()]
    assert (tiers[-1] == hierarchy.finest).all()
    for coarse, fine in pairwise(tiers):
        assert ((fine == coarse) | (hierarchy.parents[fine] == coarse)).all()
        assert (fine != coarse).any()


def test_a_module_that_holds_nearly_everything_gives_way_to_its_submodules():
    groups = np.arange(100)
    hierarchy = hierarchy_of(np.repeat(groups, 5), [(groups >= 98).astype(int), groups // 10])
    assert sorted(np.unique(hierarchy.regions(), return_counts=True)[1]) == [10, 40, *[50] * 9]


def test_the_palette_is_distinct_to_every_kind_of_eye():
    differences = palette.differences(palette.to_rgb([*palette.CATEGORIES, palette.OTHER]))
    assert differences[np.triu_indices(len(differences), 1)].min() > 15
    # A red and a green that are far apart to most eyes, so the measure does see colour blindness.
    assert palette.differences(palette.to_rgb(["#d62728", "#2ca02c"]))[0, 1] < 15


def test_regions_that_share_a_border_never_share_a_colour():
    links, planted = modmap.generate(nodes=3000, modules=100, degree=8)
    atlas = Atlas(lay_out(links, modules=planted))
    first, second = atlas.ground.borders()
    assert len(atlas.regions.sizes) == 100
    assert len(np.unique(first)) > 3 * len(palette.CATEGORIES)
    assert (atlas.region_colours[first] != atlas.region_colours[second]).all()


def test_the_ground_agrees_with_the_exact_densities():
    rng = np.random.default_rng(0)
    groups = rng.integers(4, size=4000)
    positions = (np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])[groups] + rng.normal(0, 0.5, (4000, 2))).clip(
        -3, 3
    )
    ground = claim_ground(positions, groups, 6.0)
    reach = (ground.side - 6.0) / 2
    pixels = rng.integers(200, 824, (500, 2))
    spots = ground.corner + (pixels + 0.5) * ground.side / len(ground.owner)
    pull = np.maximum(1 - ((spots[:, None] - positions) ** 2).sum(axis=2) / reach**2, 0) ** 2
    density = pull @ np.eye(4)[groups]
    held = density.max(axis=1) > 2
    assert (ground.owner[pixels[:, 1], pixels[:, 0]] == density.argmax(axis=1))[held].mean() > 0.97


def test_lines_and_discs_lay_down_ink_in_proportion_to_their_size():
    ink, image = np.zeros((60, 60), np.float32), np.zeros((60, 60, 3), np.float32)
    points = np.array([[10.2, 10.7], [40.2, 50.7]])
    raster.add_lines(ink, points, np.array([0]), np.array([1]), np.array([0.5]))
    raster.paint_discs(image, points, np.array([2.5, 2.0]), np.ones((2, 3)))
    assert ink.sum() == pytest.approx(25, rel=1e-4)
    assert image[:, :, 0].sum() == pytest.approx(np.pi * (2.5**2 + 2**2), rel=0.05)


def test_a_module_is_named_after_its_most_central_members():
    pairs = [(f"hub of {star}", f"leaf {leaf} of {star}") for star in "AB" for leaf in range(8)]
    pairs += [(f"leaf 3 of {star}", f"leaf {leaf} of {star}") for star in "AB" for leaf in (4, 5)]
    atlas = Atlas(lay_out(links_table([*pairs, ("x", "x"), ("y", "y")])))
    assert sorted(name.lines for name in atlas.names(atlas.regions)) == [
        ["Nodes without links"],
        ["hub of A", "leaf 3 of A"],
        ["hub of B", "leaf 3 of B"],
    ]


def test_a_region_is_named_after_a_shared_lead_with_its_typical_words(shop):
    atlas = Atlas(shop)
    names = {name.lines[0]: name.words for name in atlas.names(atlas.regions)}
    assert names == {"Acorn": "Kettle", "Birch": "", "Cedar": "", "Damson": "", "Elder": "", "Fennel": ""}


def test_modules_keep_the_names_that_the_user_gave_them():
    modules = pa.table({"node": [1, 2, 3, 4], "module": ["Tea", "Tea", "Coffee", "Coffee"]})
    atlas = Atlas(lay_out(links_table([(1, 2), (2, 3), (3, 4)]), modules=modules))
    assert sorted(name.lines for name in atlas.names(atlas.regions)) == [["Coffee"], ["Tea"]]


def test_the_order_of_the_rows_does_not_matter(shop):
    order = np.random.default_rng(0).permutation(len(shop.nodes))
    modules = shop.modules.take(np.arange(len(shop.modules))[::-1])
    shuffled = Atlas(modmap.Result(shop.nodes.take(order), modules, shop.run, lambda: [shop.edges]))
    atlas = Atlas(shop)
    for tier, other in zip(atlas.tiers, shuffled.tiers, strict=True):
        assert (
            atlas.hierarchy.ids[tier.modules][tier.groups][order]
            == shuffled.hierarchy.ids[other.modules][other.groups]
        ).all()
        names = (
            dict(zip(one.hierarchy.ids[cut.modules], one.names(cut), strict=True))
            for one, cut in ((atlas, tier), (shuffled, other))
        )
        assert next(names) == next(names)


def test_a_3d_map_is_seen_from_its_widest_side():
    result = lay_out(links_table([(i, i + 1) for i in range(40)]), dims=3)
    spreads = np.linalg.eigvalsh(np.cov(result.positions.T))
    assert np.var(Atlas(result).positions, axis=0, ddof=1) == pytest.approx(spreads[:0:-1], rel=1e-6)


@pytest.mark.parametrize(
    ("column", "names"),
    [
        (pa.array([True, False, None]), ["false", "true", "no value"]),
        (pa.array([10, 9, 9]), ["9", "10"]),
        (pa.array([float("nan"), 2.5]), ["2.5", "no value"]),
        (pa.array(["b", "", "a"]).dictionary_encode(), ["(empty)", "a", "b"]),
        (pa.array(["b", "a"], pa.string_view()), ["a", "b"]),
        (pa.array([b"\xff\x00"]), ["ff00"]),
        (pa.array([["é", "b"], None]), ['["é", "b"]', "no value"]),
        (pa.array([{"on": DAY.date()}]), ['{"on": "2024-01-01"}']),
        (pa.array([DAY]), ["2024-01-01 00:00:00"]),
        (pa.nulls(1), ["no value"]),
        (pa.array([None], pa.float64()), ["no value"]),
        (pa.array([f"v{i:02}" for i in range(15)]), [*(f"v{i:02}" for i in range(12)), "3 other values"]),
    ],
)
def test_a_column_of_any_type_can_colour_the_nodes(with_columns, column, names):
    result = with_columns(value=column)
    colouring = colour_by(Atlas(result), "value")
    assert [entry.name.lines[0] for entry in colouring.entries] == names
    colours = np.array(colouring.palette)[colouring.codes]
    assert [(colours == entry.colour).sum() for entry in colouring.entries] == [
        entry.nodes for entry in colouring.entries
    ]


@pytest.mark.parametrize(
    ("column", "ends"),
    [
        (pa.array(np.arange(41) * 2.5), ["0", "100"]),
        (pa.array(10.0 ** np.arange(-30, 30)), ["1e-30", "1e+29"]),
        (pa.array([0] * 100 + list(range(1, 20)) + [5000]), ["0", "5,000"]),
        (pa.array([decimal.Decimal(i) / 4 for i in range(21)]), ["0", "5"]),
        (pa.array([DAY.date() + datetime.timedelta(i) for i in range(31)]), ["2024-01-01", "2024-01-31"]),
        (
            pa.array([DAY + datetime.timedelta(hours=i) for i in range(20)]),
            ["2024-01-01 00:00", "2024-01-01 19:00"],
        ),
    ],
)
def test_amounts_spread_over_the_ramp_in_their_order(with_columns, column, ends):
    colouring = colour_by(Atlas(with_columns(value=column)), "value")
    codes = colouring.codes[: len(column)].astype(int)
    assert (np.diff(codes) >= 0).all()
    assert (codes[0], codes[-1]) == (0, RAMP_STEPS - 1)
    assert len(set(codes)) >= 5
    assert [colouring.ticks[0], colouring.ticks[-1]] == ends


@given(st.integers(0, 1000), st.integers(1, 200))
def test_each_node_keeps_its_strongest_links(seed, most):
    rng = np.random.default_rng(seed)
    links = sources, targets, weights = random_links(rng, 30, 200)

    def strongest(each):
        ranked = [np.sort(weights[(sources == node) | (targets == node)])[::-1] for node in range(30)]
        return {weight for own in ranked for weight in own[:each]}

    kept, each = strongest_links(links, rng.random((30, 2)), most)
    if each is None:
        assert len(kept[2]) == len(weights) <= most
    else:
        assert set(kept[2]) == strongest(each)
        assert each == 1 or len(kept[2]) <= most
        assert len(strongest(each + 1)) > most


def test_a_modules_partners_are_those_with_most_weight(shop):
    atlas = Atlas(shop)
    tier, (sources, targets, weights) = atlas.tiers[-1], atlas.links
    summed = np.zeros((len(tier.sizes),) * 2)
    np.add.at(summed, (tier.groups[sources], tier.groups[targets]), weights)
    summed += summed.T
    np.fill_diagonal(summed, 0)
    partners, shares = heaviest_partners(tier, atlas.links)
    assert np.allclose(shares * summed.max(), -np.sort(-summed, axis=1)[:, :3])
    assert np.allclose(
        shares * summed.max(), np.take_along_axis(summed, partners.astype(int), axis=1) * (shares > 0)
    )
