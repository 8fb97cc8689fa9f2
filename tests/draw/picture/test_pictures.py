"""PNG and SVG, read back as a viewer would."""

import base64
import io
from xml.etree import ElementTree

import fsspec
import numpy as np
import pyarrow as pa
import pytest
from PIL import Image

from modmap.draw.picture import svg as svg_writer
from modmap.metrics import link_rows
from modmap.metrics.closeness import connected_closeness
from modmap_tasks.naming.palette import CATEGORIES, to_rgb
from support import assert_refused, cli, lay_out, links_table

SVG = "{http://www.w3.org/2000/svg}"
ODD_NETWORKS = {
    "one node": ([(1, 1)], {}),
    "one link": ([("a", "b")], {}),
    "three nodes in 3D": ([(1, 2), (3, 3)], {"dims": 3}),
    "ring in 3D": ([(i, (i + 1) % 30) for i in range(30)], {"dims": 3}),
    "no links": ([(i, i) for i in range(100)], {}),
    "many components": ([(2 * i, 2 * i + 1) for i in range(400)], {}),
}


def circles_of(svg):
    return [
        (float(circle.get("cx")), float(circle.get("cy")), float(circle.get("r")), circle.get("fill"))
        for circle in ElementTree.parse(svg).iter(f"{SVG}circle")
    ]


def texts_of(svg):
    return [text.text for text in ElementTree.parse(svg).iter(f"{SVG}text")]


@pytest.mark.parametrize("name", ODD_NETWORKS)
def test_every_node_of_an_odd_network_shows_in_both_formats(name, tmp_path):
    pairs, settings = ODD_NETWORKS[name]
    result = lay_out(links_table(pairs), **settings)
    result.draw(tmp_path / "map.svg", unlinked=True)
    result.draw(tmp_path / "map.png", unlinked=True)
    circles, pixels = circles_of(tmp_path / "map.svg"), np.array(Image.open(tmp_path / "map.png"))
    assert len({circle[:2] for circle in circles}) == len(result.nodes)
    assert all(r < x < pixels.shape[1] - r and r < y < pixels.shape[0] - r for x, y, r, _ in circles)
    alike = [np.abs(pixels[int(y), int(x)] - to_rgb([fill])).max() < 40 for x, y, _, fill in circles]
    assert np.mean(alike) > 0.75
    assert len(list(ElementTree.parse(tmp_path / "map.svg").iter(f"{SVG}path"))) == len(result.edges)


def test_the_command_draws_a_named_picture_of_the_asked_width(shop_folder, tmp_path):
    for name in ("map.PNG", "map.svg"):
        outcome = cli("draw", shop_folder, "-o", tmp_path / "new" / name, "--size", 900)
        assert (outcome.status, outcome.stdout.strip()) == (0, str(tmp_path / "new" / name))
    width, height = Image.open(tmp_path / "new" / "map.PNG").size
    assert width == 900 >= height
    texts = " ".join(texts_of(tmp_path / "new" / "map.svg"))
    # On the map and in the legend.
    assert all(texts.count(aisle) >= 2 for aisle in ("Acorn", "Birch", "Cedar", "Damson", "Elder", "Fennel"))


def test_a_picture_is_the_same_every_time_and_can_go_to_a_url(shop, tmp_path):
    shop.draw(tmp_path / "map.png", size=400)
    shop.draw("memory://pictures/map.png", size=400)
    assert fsspec.filesystem("memory").cat_file("/pictures/map.png") == (tmp_path / "map.png").read_bytes()


def test_links_leave_ink_unless_they_are_left_out(shop, tmp_path):
    shop.draw(tmp_path / "with.png", size=600)
    shop.draw(tmp_path / "without.png", size=600, links=False)
    darker = np.array(Image.open(tmp_path / "without.png"), int) - np.array(Image.open(tmp_path / "with.png"))
    assert (darker.sum(axis=2) > 15).mean() > 0.01


def test_a_large_svg_holds_the_network_as_an_image_and_keeps_its_text(shop, tmp_path, monkeypatch):
    shop.draw(tmp_path / "vector.svg", size=600)
    monkeypatch.setattr(svg_writer, "MOST_ELEMENTS", 1000)
    shop.draw(tmp_path / "image.svg", size=600)
    assert texts_of(tmp_path / "image.svg") == texts_of(tmp_path / "vector.svg")
    assert not circles_of(tmp_path / "image.svg")
    (image,) = ElementTree.parse(tmp_path / "image.svg").iter(f"{SVG}image")
    content = base64.b64decode(image.get("{http://www.w3.org/1999/xlink}href").split(",")[1])
    assert Image.open(io.BytesIO(content)).width == 600


def test_names_stay_text(tmp_path):
    names = ["</text><script>", 'a & b "c"', "🫖", "שלום!", "nul\x00 \x1b\uffff bell"]
    result = lay_out(links_table([(name, "hub") for name in names]))
    result.draw(tmp_path / "map.svg")
    result.draw(tmp_path / "map.png")
    assert {*names[:3], "\u2067שלום!\u2069", "nul bell"} <= set(texts_of(tmp_path / "map.svg"))


def test_the_scale_bar_is_as_long_as_delta_max_and_the_curve_is_on_request(with_columns, tmp_path):
    result = with_columns()
    closeness = connected_closeness(result.positions, *link_rows(result)[:2])
    result.draw(tmp_path / "plain.svg")
    result.draw(tmp_path / "curve.svg", curve=True)

    def lines_of(name):
        lines = ElementTree.parse(tmp_path / name).iter(f"{SVG}polyline")
        return [np.array([point.split(",") for point in line.get("points").split()], float) for line in lines]

    # The lines of the key are straight.
    (bar,) = (line for line in lines_of("plain.svg") if len(line) > 2)
    scale = np.ptp([x for x, *_ in circles_of(tmp_path / "plain.svg")]) / np.ptp(result.positions[:, 0])
    assert np.ptp(bar[:, 0]) == pytest.approx(closeness.delta_max * scale, rel=0.01)
    assert closeness.beside_bar() in " ".join(texts_of(tmp_path / "plain.svg"))
    links, pairs, _ = (line for line in lines_of("curve.svg") if len(line) == len(closeness.distances))
    for line, shares in ((links, closeness.link_curve), (pairs, closeness.pair_curve)):
        assert np.corrcoef(-line[:, 1], shares)[0, 1] > 0.999


def test_nodes_of_high_entropy_shrink(with_columns, tmp_path):
    result = with_columns(entropy=pa.array([0.0, 1.0, 2.0]), component=pa.array([0, 1, 2]))
    result.draw(tmp_path / "map.svg", color="component", shrink="entropy")
    radii = {fill: radius for _, _, radius, fill in circles_of(tmp_path / "map.svg")}
    certain, mixed, uncertain = (radii[colour] for colour in CATEGORIES[:3])
    assert certain > mixed > uncertain > 0


@pytest.mark.parametrize(
    ("file", "flags", "words"),
    [
        ("map.jpg", [], ["map.jpg", ".png, .svg, .pdf or .html"]),
        ("map.png", ["--color", "prize"], ["'prize'", "price"]),
        ("map.html", ["--label", "name"], ["'name'", "title"]),
        ("map.html", ["--columns", "price", "cost"], ["'cost'"]),
        ("map.svg", ["--shrink", "title"], ["'title'", "not numbers"]),
        ("map.png", ["--size", 5], ["--size", "200"]),
        ("map.html", ["--curve"], ["--curve", ".png"]),
        ("map.png", ["--max-links", 9], ["--max-links", ".html"]),
        ("map.html", ["--max-links", 0], ["at least 1"]),
    ],
)
def test_bad_options_are_refused_and_the_old_file_stays(shop_folder, tmp_path, file, flags, words):
    (tmp_path / file).write_text("old")
    assert_refused(cli("draw", shop_folder, "-o", tmp_path / file, *flags), *words)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
