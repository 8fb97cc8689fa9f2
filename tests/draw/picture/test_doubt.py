"""How pictures and exports show doubt."""

import csv
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pytest

import modmap
from modmap.draw import raster
from modmap.draw.atlas import Atlas
from modmap.draw.borders import countries
from modmap.draw.doubt import HEADINGS, KEY
from modmap_tasks.naming.palette import CATEGORIES, OTHER, PLAIN, paled
from networks import lattice
from support import ROOT, cli, lay_out, regions_of

SVG = "{http://www.w3.org/2000/svg}"
AISLES = {"Acorn", "Birch", "Cedar", "Damson", "Elder", "Fennel"}


class Drawn:
    """What a reader finds in an SVG."""

    def __init__(self, result, folder, **options):
        result.draw(folder / "map.svg", links=False, **options)
        root = ElementTree.parse(folder / "map.svg")
        self.texts = [text.text for text in root.iter(f"{SVG}text")]
        self.fills = [circle.get("fill") for circle in root.iter(f"{SVG}circle")]
        self.has_ground = root.find(f".//{SVG}image") is not None


def region_of(result, node):
    return int(regions_of(result)[result.nodes["node"].to_pylist().index(node)])


def inked_share(result, node, part=np.s_[:]):
    """Of the border around this node's region, within this part of the ground."""
    atlas = Atlas(result)
    group = atlas.regions.groups[result.nodes["node"].to_pylist().index(node)]
    border = atlas.ground.rims() & (atlas.ground.owner == group)
    darkness = (255 - np.array(countries(atlas).image, int)).sum(axis=2)[part][border[part]]
    return (darkness > darkness.max() / 2).mean()


def blank_shares(atlas):
    """Of each region's ground, to one digit."""
    is_white, owner = (np.array(countries(atlas).image) > 250).all(axis=2), atlas.ground.owner
    return [round(is_white[owner == group].mean(), 1) for group in range(len(atlas.regions.sizes))]


def test_gaps_cut_a_line_of_any_direction_into_even_dashes():
    for line in (np.s_[50, :], np.s_[:, 50], (np.arange(100), np.arange(100)[::-1])):
        lines = np.zeros((100, 100), bool)
        lines[line] = True
        gaps = raster.gaps_along(lines, 10.0, 2.5)
        assert not gaps[~lines].any()
        assert 0.3 < gaps[line].mean() < 0.6
        assert np.ptp(np.diff(np.flatnonzero(np.diff(gaps[line].astype(int)) < 0))) == 0


def test_a_border_is_dashed_if_its_region_may_change_although_its_nodes_are_sure(judged):
    assert inked_share(judged(confidence=0.8), "sku-600") > 0.9
    assert 0.3 < inked_share(judged(Birch=0.6), "sku-600") < 0.7


def test_only_the_stretch_along_doubtful_nodes_is_dashed(judged, shop):
    atlas = Atlas(shop)
    middle = np.median(atlas.positions[regions_of(shop) == region_of(shop, "sku-600"), 0])
    result = judged(confidence=np.where(atlas.positions[:, 0] < middle, 0.6, 1))
    column = int((middle - atlas.ground.corner[0]) / atlas.ground.side * len(atlas.ground.owner))
    assert inked_share(result, "sku-600", np.s_[:, :column]) < 0.7
    assert inked_share(result, "sku-600", np.s_[:, column:]) > 0.9


def test_a_region_that_does_not_come_again_has_no_ground_no_colour_and_no_name(judged, tmp_path):
    result = judged(Birch=0.3, Cedar=0.6)
    drawn = Drawn(result, tmp_path)
    assert AISLES & set(drawn.texts) == AISLES - {"Birch"}
    assert drawn.fills.count(OTHER) == 500
    assert {KEY["solid"], KEY["dashed"], KEY["striped"], "in no lasting region"} <= set(drawn.texts)
    assert sorted(blank_shares(Atlas(result))) == [0, 0, 0, 0, 0, 1]
    assert any("1,200 links hidden" in text and "87%" in text and "3.4%" in text for text in drawn.texts)
    assert not set(HEADINGS.values()) & set(drawn.texts)


def test_a_weak_map_has_a_notice_no_ground_and_names_only_for_firm_regions(judged, tmp_path):
    drawn = Drawn(judged("weak", Birch=0.7, Cedar=0.6), tmp_path, legend=False)
    assert drawn.texts[drawn.texts.index(HEADINGS["weak"]) + 1].startswith("It is <b>weak</b>.")
    assert AISLES & set(drawn.texts) == AISLES - {"Birch", "Cedar"}
    assert not drawn.has_ground


def test_regions_of_mere_chance_are_drawn_only_as_far_as_the_user_asks(judged, tmp_path):
    made = judged("none")
    modules = made.modules
    for name in ("label", "subtitle"):
        modules = modules.set_column(modules.column_names.index(name), name, pa.nulls(len(modules), "string"))
    result = modmap.Result(made.nodes, modules, made.run, made._edge_parts)
    drawn = Drawn(result, tmp_path)
    assert (set(drawn.fills), drawn.has_ground) == ({PLAIN}, False)
    assert HEADINGS["none"] in drawn.texts
    assert not {*AISLES, "Regions", *KEY.values()} & set(drawn.texts)
    assert not any("no longer than" in text for text in drawn.texts)

    assert set(Drawn(result, tmp_path, color="<b>stock</b>").fills) == set(CATEGORIES[:2])
    by_region = Drawn(result, tmp_path, color="region")
    assert (len(set(by_region.fills)), AISLES & set(by_region.texts)) == (6, set())
    named = Drawn(result, tmp_path, names={region_of(result, "sku-600"): "Mine"})
    assert (named.texts.count("Mine"), named.fills.count(PLAIN), len(set(named.fills))) == (2, 0, 2)


def test_the_users_modules_are_drawn_whatever_the_verdict(tmp_path):
    links, planted = modmap.generate(nodes=120, modules=4, degree=6)
    names = [f"Team {module}" for module in planted["module"].to_pylist()]
    result = lay_out(links, modules=pa.table({"node": planted["node"], "module": names}), iterations=20)
    result.run["evidence"] = {"verdict": "none", "summary": "No."}
    drawn = Drawn(result, tmp_path)
    assert {*names, HEADINGS["none"]} <= set(drawn.texts)
    assert drawn.has_ground


def test_doubtful_nodes_fade_on_request(judged, tmp_path):
    result = judged(confidence=np.resize([0.79, 0.8, np.nan, 1], 3000))
    pale = set(paled(list(CATEGORIES)))
    assert not pale & set(Drawn(result, tmp_path).fills)
    drawn = Drawn(result, tmp_path, fade=True)
    assert sum(fill in pale for fill in drawn.fills) == 750
    assert KEY["pale"] in drawn.texts


def test_a_map_of_an_earlier_release_has_its_regions_and_makes_no_claim(tmp_path):
    folder = ROOT / "tests/stored/format-1/result"
    drawn = Drawn(modmap.load(folder), tmp_path)
    assert (len(set(drawn.fills)), drawn.has_ground) == (6, True)
    assert "This map has not been tested against chance." in drawn.texts
    assert not set(KEY.values()) & set(drawn.texts)
    outcome = cli("draw", folder, "-o", tmp_path / "map.png", "--fade", "--size", 300)
    assert (outcome.status, "warning: --fade" in outcome.stderr) == (0, True)


@pytest.mark.parametrize(("color", "colours"), [(None, 1), ("ours", 6)])
def test_an_export_has_the_doubt_as_columns_and_the_colours_of_a_picture(judged, tmp_path, color, colours):
    judged("none", confidence=0.25, names=("ours", "sure")).export(tmp_path / "nodes.csv", color=color)
    with open(tmp_path / "nodes.csv", encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [len({row[name] for row in rows}) for name in ("color", "ours")] == [colours, 6]
    assert {row["sure"] for row in rows} == {"0.25"}


def test_regions_without_a_stored_colour_differ_from_neighbours_that_have_one():
    links, planted = modmap.generate(nodes=4000, modules=400, degree=6, mixing=0.05)
    result = lay_out(links, modules=planted, iterations=20)
    atlas = Atlas(result)
    stored = np.array(result.modules["color"].take(atlas.regions.modules).to_pylist())
    is_free = np.array([colour is None for colour in stored])
    assert (np.array(CATEGORIES)[atlas.region_colours] == stored)[~is_free].all()
    first, second = atlas.ground.borders()
    beside_free = is_free[first] | is_free[second]
    assert beside_free.any()
    assert (atlas.region_colours[first] != atlas.region_colours[second])[beside_free].all()


def test_planted_groups_are_countries_and_a_random_network_and_a_mesh_are_not(tmp_path):
    planted = Drawn(lay_out(modmap.generate(nodes=800, modules=5, mixing=0.1)[0], iterations=20), tmp_path)
    assert (len(set(planted.fills) & set(CATEGORIES)), planted.has_ground) == (5, True)
    assert not set(HEADINGS.values()) & set(planted.texts)
    random = np.random.default_rng(0).integers(800, size=(4000, 2))
    for pairs, verdict in ((random, "none"), (lattice(30, 30), "weak")):
        drawn = Drawn(lay_out(pairs, iterations=20), tmp_path)
        assert (set(drawn.fills), drawn.has_ground) == ({PLAIN}, False)
        assert HEADINGS[verdict] in drawn.texts


def test_the_heap_of_small_components_is_no_country_and_a_large_region_stays_whole():
    rng = np.random.default_rng(0)
    groups = [rng.integers(start, stop, (6 * (stop - start), 2)) for start, stop in ((0, 700), (700, 1000))]
    crumbs = np.arange(1000, 1060).reshape(-1, 2)
    result = lay_out(np.vstack([*groups, [(0, 700)], crumbs]), iterations=20, regions=2)
    atlas = Atlas(result)
    assert (atlas.hierarchy.ids[atlas.regions.modules][atlas.regions.groups] == result.nodes["region"]).all()
    assert atlas.regions.sizes.tolist() == [700, 300, 60]
    assert [name.lines == ["Small components"] for name in atlas.names(atlas.regions)] == [False, False, True]
    assert blank_shares(atlas) == [0, 0, 1]


def test_a_region_alone_shows_its_submodules_by_their_own_stability(judged, tmp_path):
    for shelves, colours in ((0.9, 5), (0.2, 1)):
        assert len(set(Drawn(judged(shelves=shelves), tmp_path, region="birch").fills)) == colours
