"""Which nodes a picture names, its keys, its links, and how it turns the map."""

import re
from itertools import combinations

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import modmap
from modmap.draw import raster
from modmap.draw.options import Options
from modmap.draw.picture import room
from modmap.draw.picture.canvas import lay_out_canvas
from modmap.draw.picture.frame import best_angle
from modmap.draw.picture.region_links import OPACITY, heaviest_pairs
from modmap.draw.picture.shapes import Disc, Line, Text, box_of
from modmap.draw.scene import scene_of
from modmap_tasks.naming.palette import INK, PLAIN, to_rgb
from support import lay_out, links_table

AISLES = {"Acorn", "Birch", "Cedar", "Damson", "Elder", "Fennel"}


def laid_out(result, **options):
    options = Options(**{"width": 1600} | options)
    scene = scene_of(result, options)
    return scene.atlas, lay_out_canvas(scene, options)


def changed(result, **columns):
    nodes = pa.table(dict(zip(result.nodes.column_names, result.nodes.columns, strict=True)) | columns)
    return modmap.Result(nodes, result.modules, result.run, lambda: [result.edges])


def texts_of(canvas):
    return [shape for shape in canvas.shapes if isinstance(shape, Text)]


def corners(texts):
    return np.array([(x, y, x + width, y + height) for x, y, width, height, _ in map(box_of, texts)])


def names_by_leader(atlas, canvas):
    """As a reader finds them: for each leader, the node whose ring it touches, and the text at its end."""
    texts, points = [text for text in texts_of(canvas) if text.halo], canvas.frame.pixels(atlas.positions)
    rings = [shape for shape in canvas.shapes if isinstance(shape, Disc) and shape.colour == INK]
    boxes, found = corners(texts), {}
    for line in canvas.shapes:
        if isinstance(line, Line) and line.colour == INK and len(line.points) == 2:
            start, end = np.array(line.points)
            for ring in rings:
                if abs(np.hypot(*(start - ring[:2])) - ring.radius) < 1e-6:
                    text = texts[np.hypot(*(end - end.clip(boxes[:, :2], boxes[:, 2:])).T).argmin()]
                    found[int(np.hypot(*(points - ring[:2]).T).argmin())] = text.text
    return found


def key_under(canvas, title, kind):
    """The samples of a key, each with the text beside it."""
    start = [getattr(shape, "text", "").startswith(title) for shape in canvas.shapes].index(True)
    rest = canvas.shapes[start:]
    rest = rest[[isinstance(shape, kind) for shape in rest].index(True) :]
    return [(sample, text.text) for sample, text in zip(rest[:6:2], rest[1:6:2], strict=False)]


@pytest.mark.parametrize("seed", range(3))
def test_the_ten_leading_nodes_of_one_crowd_are_named_beside_all_regions(shop, seed):
    rng, count = np.random.default_rng(seed), len(shop.nodes)
    crowd = np.argsort(np.hypot(*(shop.positions - shop.positions[rng.integers(count)]).T))[:150]
    leading, sold = rng.choice(crowd, 10, replace=False), rng.uniform(1, 50, count)
    sold[leading] += 100
    result = changed(shop, sold=sold, code=[f"No. {row}" for row in range(count)])
    atlas, canvas = laid_out(result, size_by="sold", label="code")
    named = names_by_leader(atlas, canvas)
    assert set(leading) <= set(named)
    assert named == {row: f"No. {row}" for row in named}
    assert len(named) <= 20 + len(AISLES)
    on_map = [text for text in texts_of(canvas) if text.halo]
    assert len({text.colour for text in on_map if text.bold}) == len(AISLES)
    boxes = corners(on_map)
    assert (np.triu(room.overlaps(boxes, boxes), 1) < 1e-6).all()
    points = canvas.frame.pixels(atlas.positions[list(named)])
    assert not room.overlaps(room.around(points, np.ones(2)), boxes).any()


def test_a_large_network_names_its_hubs_and_a_filter_names_those_that_pass():
    graph = nx.barabasi_albert_graph(6000, 1, seed=0)
    halves = pa.table({"node": list(graph), "half": [node % 2 for node in graph]})
    modules = halves.rename_columns(["node", "module"])
    result = lay_out(links_table(list(graph.edges)), nodes=halves, modules=modules, iterations=20)
    hubs = sorted(graph, key=graph.degree, reverse=True)
    assert set(map(str, hubs[:6])) <= set(names_by_leader(*laid_out(result)).values())
    odd = set(map(int, names_by_leader(*laid_out(result, where="half = 1")).values()))
    assert set([hub for hub in hubs if hub % 2][:4]) <= odd
    assert all(node % 2 for node in odd)


def test_the_geometry_of_leaders_agrees_with_points_along_them():
    rng = np.random.default_rng(0)
    lines, centres, radii = (
        rng.uniform(0, 10, (30, 4)),
        rng.uniform(0, 10, (20, 2)),
        rng.uniform(0.5, 2, (20, 1)),
    )
    lines[0, 2] = lines[0, 0]
    along = np.linspace(lines[:, :2], lines[:, 2:], 3000)[:, :, None] - centres
    boxes = room.around(centres, radii)
    assert (room.cuts(lines, boxes) == (np.abs(along) < radii).all(axis=3).any(axis=0)).all()
    assert (room.pierces(lines, boxes) == (np.linalg.norm(along, axis=3) < radii.T).any(axis=0)).all()
    for first, second in combinations(lines, 2):
        steps = np.column_stack([first[2:] - first[:2], second[:2] - second[2:]])
        shares = np.linalg.solve(steps, second[:2] - first[:2])
        assert room.crossings(first[None], second[None]) == ((shares > 0) & (shares < 1)).all()


def test_the_key_has_discs_as_large_as_those_of_its_values(with_columns):
    result = with_columns(sold=pa.array([100, 400, 900]), paint=pa.array(["#000100", "#000400", "#000900"]))
    _, canvas = laid_out(result, size_by="sold", color="paint")
    radii = {
        canvas.palette[code][4:]: radius for code, radius in zip(canvas.codes, canvas.radii, strict=True)
    }
    key = key_under(canvas, "sold", Disc)
    assert {text: disc.radius for disc, text in key if disc.colour == PLAIN} == pytest.approx(radii)


def test_links_have_the_widths_and_colours_of_their_keys_and_unlinked_nodes_are_counted():
    ring = np.arange(12)
    links = {"source": ring, "target": (ring + 1) % 12, "weight": np.resize([2.0, 4, 8], 12)}
    links["kind"] = np.resize(["bus", "rail", "ship"], 12)
    result = lay_out(pa.table(links), nodes=pa.table({"node": range(15)}), link_columns=["kind"])
    _, canvas = laid_out(result, link_width="weight", link_color="kind")
    widths = {text: line.width for line, text in key_under(canvas, "Link width: weight", Line)}
    for kind, weight in (("bus", "2"), ("rail", "4"), ("ship", "8")):
        swatch = canvas.shapes[[getattr(shape, "text", "") for shape in canvas.shapes].index(kind) + 1]
        own = canvas.links.widths[canvas.links.codes == canvas.links.palette.index(swatch.colour)]
        assert own == pytest.approx([widths[weight]] * 4)
    assert "3 nodes without links are not drawn" in [text.text for text in texts_of(canvas)]


@pytest.mark.parametrize("end", [(50, 10), (10, 50), (45, 38), (3, 47)])
def test_a_stroke_covers_its_length_times_its_width(end):
    image, start = np.zeros((60, 60, 3), np.float32), np.array([[10.0, 10.0]])
    raster.paint_strokes(
        image, start, np.array([end], float), np.array([3.3]), np.ones((1, 3)), np.array([0.5])
    )
    assert image[:, :, 0].sum() == pytest.approx(0.5 * 3.3 * np.hypot(*(end - start[0])), rel=1e-3)


def test_arcs_join_the_regions_with_most_weight_between_them_as_their_key_says(shop):
    atlas, canvas = laid_out(shop, region_links=True)
    group_of = dict(zip(shop.nodes["node"].to_pylist(), atlas.regions.groups.tolist(), strict=True))
    exact = np.zeros((6, 6))
    for link in shop.edges.to_pylist():
        exact[tuple(sorted((group_of[link["source"]], group_of[link["target"]])))] += link["weight"]
    exact = np.triu(exact / exact.sum(), 1)
    pairs, shares = heaviest_pairs(atlas)
    assert shares == pytest.approx(exact[tuple(pairs.T)])
    assert shares[:3] == pytest.approx(np.sort(exact, axis=None)[:-4:-1])
    arcs = [mark for mark in canvas.marks if isinstance(mark, Line) and mark.opacity == OPACITY]
    ends = canvas.frame.pixels(atlas.regions.anchors)[pairs]
    assert np.allclose([[arc.points[0], arc.points[-1]] for arc in arcs], ends)
    for line, text in key_under(canvas, "Links between regions", Line)[:2]:
        per_share = line.width / float(re.match(r"[\d.]+", text)[0]) * 100
        assert [arc.width for arc in arcs] == pytest.approx(per_share * shares, rel=0.05)


def test_a_single_region_has_no_arcs_and_a_warning(caplog):
    _, canvas = laid_out(lay_out([("a", "b")]), region_links=True)
    assert not canvas.marks
    assert "--region-links: no link joins" in caplog.text


def test_a_long_cloud_is_laid_along_the_room_and_a_round_one_stays():
    along = np.linspace(-1, 1, 200)[:, None]
    for degrees in (0, 30, 90, 140):
        cloud = along * [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]
        turned = np.radians(degrees + best_angle(cloud, np.array([400, 100]), 0.5))
        assert abs(np.sin(turned)) < 0.1
    circle = np.hstack([np.cos(np.pi * along), np.sin(np.pi * along)])
    assert best_angle(circle, np.array([400, 100]), 0.1) == 0


@pytest.mark.parametrize("size", [(1600, 700), (700, 1600)])
def test_a_turned_map_is_larger_and_keeps_its_ground_and_its_scale(shop, size):
    x, y = shop.positions.T
    result = changed(shop, x=x + 2 * y, y=2 * x + y * 1.5)
    sides = dict(zip(("width", "height"), size, strict=True))
    _, canvas = laid_out(result, **sides)
    result.run = result.run | {"update": {"previous": "yesterday"}}
    _, fixed = laid_out(result, **sides)
    assert (fixed.frame.angle, canvas.frame.scale > 1.1 * fixed.frame.scale) == (0, True)
    assert ((canvas.points > canvas.frame.low) & (canvas.points < canvas.frame.high)).all()

    def tints(canvas):
        image, box = canvas.ground
        columns, rows = ((canvas.points - box[:2]) / box[2:4] * image.size).astype(int).T
        return np.array(image, int)[rows, columns]

    assert (np.abs(tints(canvas) - tints(fixed)).max(axis=1) < 6).mean() > 0.8

    def bar_per_distance(canvas):
        (bar,) = (shape for shape in canvas.shapes if isinstance(shape, Line) and len(shape.points) == 4)
        return np.ptp(bar.points, axis=0)[0] / np.hypot(*(canvas.points - canvas.points[0]).T).mean()

    assert bar_per_distance(canvas) == pytest.approx(bar_per_distance(fixed))
    # Turned, and not mirrored.
    assert np.linalg.det(np.linalg.lstsq(*(one.points - one.points[0] for one in (fixed, canvas)))[0]) > 0


@pytest.mark.parametrize("size", [(1600, 500), (1600, None), (900, 1300), (200, 200)])
def test_all_keys_fit_the_picture_and_no_text_lies_on_another(shop, size):
    options = {"size_by": "price", "link_width": "weight", "link_color": "weight", "region_links": True}
    _, canvas = laid_out(shop, width=size[0], height=size[1], curve=True, title="Shop", **options)
    texts = texts_of(canvas)
    boxes = room.grown(corners(texts), -0.2 * canvas.frame.em)
    assert ((boxes >= 0) & (boxes <= [canvas.width, canvas.height] * 2)).all()
    assert not np.triu(room.overlaps(boxes, boxes), 1).any()
    assert {"Regions", "price", "Link width: weight", "Link colour: weight"} <= {text.text for text in texts}


def test_names_and_curves_take_the_chosen_palette(shop):
    _, canvas = laid_out(shop, palette=["#c80000", "#900000"], curve=True)
    inks = to_rgb([text.colour for text in texts_of(canvas) if text.halo and text.bold])
    assert (inks[:, 0] > 3 * inks[:, 1:].max(axis=1)).all()
    assert {"#c80000", "#900000"} <= {shape.colour for shape in canvas.shapes if isinstance(shape, Line)}


def test_a_tight_region_is_not_hidden_under_its_own_name(shop):
    regions = np.unique(shop.nodes["region"].to_numpy(), return_inverse=True)[1]
    angles, noise = regions * 2 * np.pi / (regions.max() + 1), np.random.default_rng(0).normal
    x, y = (100 * along(angles) + noise(size=len(regions)) for along in (np.cos, np.sin))
    # The most important nodes, which names keep clear of anyway, are all in one region.
    atlas, canvas = laid_out(changed(shop, x=x, y=y, rank=1 + 1e-3 * regions), size_by="rank")
    boxes = corners([text for text in texts_of(canvas) if text.halo and text.bold])
    points = canvas.frame.pixels(atlas.positions)[:, None]
    is_hidden = ((points > boxes[:, :2]) & (points < boxes[:, 2:])).all(axis=2).any(axis=1)
    assert len(boxes) >= len(AISLES)
    assert is_hidden.mean() < 0.15


@pytest.mark.parametrize(("hide", "rule"), [(False, "Dimmed"), (True, "Not drawn")])
def test_a_picture_says_which_filter_it_shows(shop, hide, rule):
    canvas = laid_out(shop, where="degree > 3", hide=hide)[1]
    assert f"{rule} unless degree > 3" in [text.text for text in texts_of(canvas)]
