"""Which names the page writes on the map, what a click on them opens, and how large the nodes are."""

from itertools import combinations

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect

import modmap
from modmap.draw.atlas import Atlas
from modmap.draw.sizes import sizes_by_amount, sizes_by_degree
from support import lay_out

# Notes the sizes that WebGL is given, which are its only numbers of 16 bits.
WATCH_SIZES = """() => {
  const gl = WebGLRenderingContext.prototype, { bufferData } = gl;
  gl.bufferData = function (target, values, use) {
    if (values instanceof Uint16Array) window.sizes = [...values];
    bufferData.call(this, target, values, use);
  };
}"""


@pytest.fixture(scope="module")
def sold(shop):
    """The shop with units, of which a few items sell most."""
    units = np.random.default_rng(1).pareto(1.5, len(shop.nodes)) * 100
    return modmap.Result(
        shop.nodes.append_column("units", [units]), shop.modules, shop.run, lambda: [shop.edges]
    )


@pytest.fixture(scope="module")
def page(sold, tmp_path_factory):
    file = tmp_path_factory.mktemp("names") / "shop.html"
    sold.draw(file, label="title")
    return file


def texts_of(here):
    return {name["text"][:30] for name in here.names()}


def first_by(result, values, count, among=slice(None)):
    rows = np.arange(len(result.nodes))[among]
    best = rows[np.argsort(-np.asarray(values)[rows])[:count]]
    return {title[:30] for title in result.nodes["title"].take(best).to_pylist()}


@pytest.mark.parametrize(
    "graph",
    [nx.les_miserables_graph(), nx.barabasi_albert_graph(140, 2, seed=1)],
    ids=["Les Misérables", "hubs"],
)
def test_a_small_network_opens_with_all_its_names(visit, tmp_path, graph):
    lay_out(graph).draw(tmp_path / "map.html")
    here = visit(tmp_path / "map.html")
    for width, height in ((1000, 600), (1400, 900)):
        here.page.set_viewport_size({"width": width, "height": height})
        expect(here.page.locator("#overlay")).to_have_attribute("width", str(width - 320))
        assert set(map(str, graph)) - texts_of(here) == set()
        for a, b in combinations(here.names(), 2):
            assert abs(a["y"] - b["y"]) > 11 or abs(a["x"] - b["x"]) >= (a["width"] + b["width"]) / 2


def test_the_most_important_nodes_are_named_at_any_zoom(visit, sold, page):
    here = visit(page)
    assert first_by(sold, Atlas(sold).importance, 5) <= texts_of(here)
    here.page.select_option("#size", "units")
    assert first_by(sold, sold.nodes["units"], 7) | {"Acorn", "Birch", "Cedar", "Damson"} <= texts_of(here)

    (x, y), whole = sold.pos["sku-600"], here.view[2]
    for zoom in (3, 12):
        here = visit(page, f"#x={x}&y={y}&span={whole / zoom}&size=units")
        pixels = np.array(here.pixel_of(sold.positions))
        in_view = ((pixels > [320, 0]) & (pixels < [1000, 600])).all(axis=1)
        assert first_by(sold, sold.nodes["units"], 7, in_view) <= texts_of(here)


def test_the_most_important_nodes_are_those_of_the_filter(visit, sold, page):
    here = visit(page, '#size=units&filter=[{"column":"price","min":90}]')
    assert first_by(sold, sold.nodes["units"], 7, sold.nodes["price"].to_numpy() >= 90) <= texts_of(here)
    assert not first_by(sold, sold.nodes["units"], 7, sold.nodes["price"].to_numpy() < 90) & texts_of(here)


def test_the_page_sizes_nodes_as_a_picture_does(visit, with_columns, tmp_path):
    rng = np.random.default_rng(0)
    columns = {
        "sales": pa.array(rng.pareto(1.2, 120) * 50, mask=rng.random(120) < 0.1),
        "outlier": pa.array([1e9, *rng.uniform(1, 9, 119)]),
        "profit": pa.array(rng.normal(0, 40, 120)),
        "year": pa.array(rng.integers(1990, 2020, 120)),
        "alike": pa.array([3.5] * 120),
    }
    result = with_columns(**columns)
    result.draw(tmp_path / "map.html", size_by="alike")
    here = visit(tmp_path / "map.html")
    here.page.evaluate(WATCH_SIZES)
    wanted = {name: sizes_by_amount(name, column) for name, column in columns.items()}
    for choice, (sizes, key) in {
        "number of links": sizes_by_degree(result.nodes["degree"].to_numpy()),
        **wanted,
    }.items():
        here.page.select_option("#size", choice)
        assert sorted(here.page.evaluate("window.sizes")) == pytest.approx(np.sort(100 * sizes), abs=0.51)
        texts = here.page.locator("#size-key > span").all_text_contents()
        assert ("not in proportion" in here.page.text_content("#size-key")) == (choice == "outlier")
        if choice != "outlier":
            assert texts == [text for text, _ in (key.samples if key else [])]


def test_the_rim_of_a_large_disc_is_its_node(visit, sold, page):
    row = int(sold.nodes["units"].to_numpy().argmax())
    x, y = sold.positions[row]
    here = visit(page, f"#x={x}&y={y}&span=1&size=units")
    column, line = map(int, here.pixel_of(sold.positions[row]))
    pixels = here.pixels()
    assert np.abs(pixels[line + 23, column] - pixels[line, column]).max() < 10
    here.page.mouse.click(column, line + 23)
    assert here.fragment["node"] == sold.nodes["node"][row].as_py()


def test_a_regions_name_wins_over_the_nodes_under_it(visit, sold, tmp_path):
    # All nodes are large, so that some lie right under each name.
    nodes = sold.nodes.append_column("alike", [np.ones(len(sold.nodes))])
    modmap.Result(nodes, sold.modules, sold.run, lambda: [sold.edges]).draw(
        tmp_path / "map.html", label="title", size_by="alike"
    )
    here = visit(tmp_path / "map.html")
    name = next(name for name in here.names() if name["text"] == "Birch")
    pixels = np.array(here.pixel_of(sold.positions))
    under = pixels[(np.abs(pixels - [320 + name["x"], name["y"]]) < [name["width"] / 2 - 1, 5]).all(axis=1)]
    here.page.mouse.move(*under[0])
    expect(here.page.locator("#tooltip h2")).to_contain_text("Birch")
    expect(here.page.locator("#tooltip")).to_contain_text("Region")
    here.page.mouse.click(*under[0])
    assert "module" in here.fragment
    expect(here.page.locator("#details h2")).to_contain_text("Birch")


@pytest.mark.parametrize("width", [360, 701])
def test_the_toolbars_fit_a_narrow_map(visit, nights, tmp_path, width):
    _, old, new = nights.maps
    new.draw(tmp_path / "map.html", since=old)
    here = visit(tmp_path / "map.html", viewport={"width": width, "height": 740})
    stage = here.page.locator("#stage").bounding_box()
    for bar in ("nav", "#era"):
        boxes = [button.bounding_box() for button in here.page.locator(f"{bar} button").all()]
        assert len({box["y"] for box in boxes}) == 1
        assert stage["x"] + 4 <= boxes[0]["x"] < boxes[-1]["x"] + boxes[-1]["width"] <= width - 4
    boxes = here.page.locator("html, aside, #scroller")
    assert boxes.evaluate_all("all => all.map((box) => box.scrollWidth - box.clientWidth)") == [0, 0, 0]
