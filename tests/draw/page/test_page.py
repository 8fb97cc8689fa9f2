"""The page in a real browser. Any console error, and any request, fails a test."""

from itertools import combinations
from urllib.parse import parse_qsl
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect

import modmap.draw
from modmap.metrics import link_rows
from modmap.metrics.closeness import connected_closeness
from modmap_tasks.naming.palette import CATEGORIES, to_rgb
from support import cli, lay_out, links_table, public_data


@pytest.fixture(scope="module")
def shop_page(shop_folder, tmp_path_factory):
    file = tmp_path_factory.mktemp("page") / "shop & co.html"
    assert cli("draw", shop_folder, "-o", file, "--label", "title").status == 0
    return file


def row_of(result, node):
    row = result.nodes["node"].to_pylist().index(node)
    return result.nodes.slice(row, 1).to_pylist()[0], result.positions[row]


def links_of(result, node):
    ends = [(link["source"], link["target"], link["weight"]) for link in result.edges.to_pylist()]
    return {
        target if source == node else source: weight
        for source, target, weight in ends
        if node in (source, target)
    }


def test_search_flies_to_a_node_and_lists_its_neighbours_by_weight(visit, shop, shop_page):
    here = visit(shop_page, reduced_motion="no-preference")
    whole = here.view
    here.search("1234 CEDAR")
    assert here.fragment["node"] == "sku-1234"
    assert here.view[:2] == pytest.approx(row_of(shop, "sku-1234")[1], abs=0.05)
    assert here.view[2] < whole[2] / 2
    rows = here.rows("Neighbours")
    weights = [float(text) for text in rows.locator(".amount").all_text_contents()]
    assert weights == sorted(weights, reverse=True)
    listed = dict(zip(rows.locator(".name").all_text_contents(), weights, strict=True))
    assert listed == {
        row_of(shop, node)[0]["title"]: weight for node, weight in links_of(shop, "sku-1234").items()
    }

    here.search("sku-12")
    assert here.fragment["node"] == "sku-12"
    here.search("creme BRULEE")
    assert here.fragment["node"] == "sku-7"
    here.page.fill("#search", "kettle")
    expect(here.page.locator("#details h2")).to_have_text("492 nodes found")
    expect(here.rows("Regions").first).to_contain_text("Acorn")
    here.search("no such (thing")
    expect(here.page.locator("#details h2")).to_have_text("Nothing found")


def test_hover_shows_attributes_and_a_click_selects(visit, shop, shop_page):
    node, position = row_of(shop, "sku-2000")
    here = visit(shop_page, f"#x={position[0] + 0.5}&y={position[1] + 0.5}&span=6")
    here.page.mouse.move(*here.pixel_of(position))
    expect(here.page.locator("#tooltip h2")).to_have_text(node["title"])
    facts = [here.page.locator(f"#tooltip {tag}").all_text_contents() for tag in ("dt", "dd")]
    shown = dict(zip(*facts, strict=True))
    assert float(shown.pop("confidence")) == pytest.approx(node["confidence"], abs=0.01)
    assert shown == {name: str(node[name]) for name in ("node", "price", "<b>stock</b>", "degree")}
    here.page.mouse.click(*here.pixel_of(position))
    assert here.fragment["node"] == "sku-2000"
    here.page.keyboard.press("Escape")
    assert "node" not in here.fragment


def test_detail_follows_the_zoom_and_names_never_collide(visit, shop, shop_page):
    here = visit(shop_page)
    overview = here.names()
    assert {"Acorn", "Birch", "Cedar", "Damson", "Elder", "Fennel"} <= {name["text"] for name in overview}
    birch = next(name for name in overview if name["text"] == "Birch")
    here.page.mouse.click(here.page.locator("#overlay").bounding_box()["x"] + birch["x"], birch["y"])
    module = int(here.fragment["module"])
    assert {row["node"] for row in here.download()} == {
        node["node"] for node in shop.nodes.to_pylist() if module in node["path"]
    }
    expect(here.rows("Members").first).to_contain_text("Birch")
    expect(here.rows("Submodules")).to_have_count(5)

    def target_of(name):
        here.page.mouse.move(here.page.locator("#overlay").bounding_box()["x"] + name["x"], name["y"])
        return here.page.locator("#tooltip").text_content()

    x, y = row_of(shop, "sku-600")[1]
    seen = [overview]
    for zoom, expected in ((2.2, "Submodule"), (30, "price")):
        here = visit(shop_page, f"#x={x}&y={y}&span={np.ptp(shop.positions, axis=0).max() * 1.08 / zoom}")
        seen.append(here.names())
        assert expected in target_of(seen[-1][0])
    assert "Birch" not in {name["text"] for name in seen[-1]}
    expect(here.page.locator("#whereabouts")).to_contain_text("Birch")
    for names in seen:
        assert len(names) > 5
        for a, b in combinations(names, 2):
            assert abs(a["y"] - b["y"]) > 11 or abs(a["x"] - b["x"]) >= (a["width"] + b["width"]) / 2


def test_mouse_and_keys_move_the_view(visit, shop_page):
    here = visit(shop_page)
    whole, scale, mouse = here.view, here.scale, here.page.mouse
    mouse.move(600, 300)
    mouse.down()
    mouse.move(700, 250, steps=2)
    mouse.up()
    assert here.view == pytest.approx(whole + np.array([-100, -50, 0]) / scale, abs=0.1)

    under = here.view[:2] + np.array([700 - 660, 300 - 250]) / scale
    mouse.wheel(0, -300)
    here.page.wait_for_url(lambda url: float(dict(parse_qsl(url))["span"]) < 0.6 * whole[2])
    assert here.pixel_of(under) == pytest.approx([700, 250], abs=1)

    before = here.view
    for key in ("ArrowRight", "ArrowUp", "+"):
        here.page.keyboard.press(key)
    assert (here.view[:2] > before[:2]).all()
    assert here.view[2] == pytest.approx(before[2] / 2, rel=1e-3)
    here.page.keyboard.press("0")
    assert here.view == pytest.approx(whole)


def test_fingers_pinch_drag_and_tap_on_a_phone(visit, shop, shop_page):
    position = row_of(shop, "sku-2000")[1]
    phone = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "device_scale_factor": 2}
    here = visit(shop_page, f"#x={position[0]}&y={position[1]}&span=12", **phone)
    session = here.page.context.new_cdp_session(here.page)

    def touch(*moments):
        for kind, points in zip(("touchStart", "touchMove", "touchEnd"), (*moments, []), strict=True):
            fingers = [{"x": x, "y": y, "id": index} for index, (x, y) in enumerate(points)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    touch([(155, 240), (235, 240)], [(115, 240), (275, 240)])
    assert here.view == pytest.approx([*position, 6], abs=0.02)
    touch([(100, 100)], [(165, 100)])
    assert here.view == pytest.approx([position[0] - 1, position[1], 6], abs=0.02)
    here.page.touchscreen.tap(*here.pixel_of(position))
    assert here.fragment["node"] == "sku-2000"


def test_recolouring_changes_the_nodes_and_the_legend_and_survives_a_reload(visit, shop, shop_page):
    node, position = row_of(shop, "sku-2000")
    here = visit(shop_page, f"#x={position[0]}&y={position[1]}&span=6&node=sku-2000")
    here.page.keyboard.press("Escape")
    x, y = map(int, here.pixel_of(position))
    before = here.pixels()[y, x]
    here.page.select_option("#colour", "price")
    assert np.abs(here.pixels()[y, x] - before).max() > 10
    expect(here.page.locator("#legend .ticks span")).to_have_count(5)
    expect(here.page.locator("#legend .row")).to_have_text("no value30")

    here.page.select_option("#colour", "<b>stock</b>")
    expect(here.page.locator("#legend .name")).to_have_text(["<i>in</i>", "out"])
    assert here.pixels()[y, x].tolist() == to_rgb(CATEGORIES)[int(node["<b>stock</b>"] == "out")].tolist()
    here.page.locator("#legend .row").last.click()
    assert len(here.download()) == shop.nodes["<b>stock</b>"].to_pylist().count("out")

    here.search("sku-42")
    fragment = here.fragment
    here.page.reload()
    assert here.fragment == fragment
    expect(here.page.locator("#details h2")).to_have_text("Acorn ~ kettle 42")
    expect(here.page.locator("#colour")).to_have_value("<b>stock</b>")
    assert visit(shop_page, "#x=NaN&span=-1&node=%ZZ&color=gone&module=x").fragment.keys() == {
        "x",
        "y",
        "span",
    }


def test_an_area_downloads_as_csv_with_exactly_its_nodes(visit, shop, shop_page):
    here = visit(shop_page)
    here.page.click("#select")
    here.page.mouse.move(420, 100)
    here.page.mouse.down()
    here.page.mouse.move(700, 450, steps=2)
    here.page.mouse.up()
    rows = {row["node"]: row for row in here.download()}
    pixels = np.array(here.pixel_of(shop.positions))
    margin = np.minimum(pixels - [420, 100], [700, 450] - pixels).min(axis=1)
    ids = np.array(shop.nodes["node"].to_pylist())
    assert set(ids[margin > 0.1]) <= rows.keys() <= set(ids[margin > -0.1])
    assert 100 < len(rows) < len(ids)
    for node in shop.nodes.to_pylist():
        if row := rows.get(node["node"]):
            assert [
                float(row[name] or 0) for name in ("x", "y", "module", "degree", "price")
            ] == pytest.approx(
                [node[name] or 0 for name in ("x", "y", "module", "degree", "price")], abs=1e-3
            )


def test_awkward_names_show_as_typed_and_stay_text_in_a_spreadsheet(visit, shop_page, awkward_names):
    here = visit(shop_page)
    for name in awkward_names:
        here.search(name.replace("\n", " "))
        assert here.page.locator("#details h2").text_content() == name
        assert name.replace("\n", " ")[:30] in [drawn["text"][:30] for drawn in here.names()]
        is_rtl = here.page.locator("#details h2:dir(rtl)").count()
        assert is_rtl == (name in awkward_names[4:6])
    assert here.page.title() == "shop & co"
    assert here.page.locator("img, b, i").count() == 0
    here.page.click("#whole")
    here.page.keyboard.press("-")
    here.page.keyboard.press("a")
    titles = {row["node"]: row["title"] for row in here.download()}
    assert [titles[f"sku-{index}"] for index in range(len(awkward_names))] == [
        "'" * name.startswith("=") + name for name in awkward_names
    ]


def test_the_scale_bar_and_legend_agree_with_the_measure_and_the_picture(visit, shop, shop_page, tmp_path):
    closeness = connected_closeness(shop.positions, *link_rows(shop)[:2])
    here = visit(shop_page)
    expect(here.page.locator("#scale-name")).to_have_text(closeness.beside_bar())
    assert here.page.locator("#scale-bar").bounding_box()["width"] == pytest.approx(
        closeness.delta_max * here.scale, abs=1
    )

    shop.draw(tmp_path / "map.svg", label="title")
    shapes = list(ElementTree.parse(tmp_path / "map.svg").find(".//*[@id='text']"))
    # A row has its count, which is set to the right, and then the lines of its name and its swatch.
    counts = [index for index, shape in enumerate(shapes) if shape.get("text-anchor") == "end"]
    in_picture = [
        (to_rgb([shape.get("fill")])[0].tolist(), shapes[max(at for at in counts if at < index) + 1].text)
        for index, shape in enumerate(shapes)
        if shape.tag.endswith("rect") and shape.get("fill") in CATEGORIES
    ]
    in_page = here.rows("Regions").evaluate_all(
        """rows => rows.map(row => [
             row.firstChild.style.background.match(/\\d+/g).map(Number),
             row.children[1].firstChild.data.split("\\n")[0]])"""
    )
    assert list(map(tuple, in_page)) == in_picture


def test_a_page_says_which_links_it_lacks_and_holds_only_the_chosen_columns(visit, shop, tmp_path):
    shop.draw(tmp_path / "map.html", max_links=5000, columns=[], color="module")
    here = visit(tmp_path / "map.html", "#node=sku-1234")
    expect(here.page.locator("#summary")).to_contain_text("each node's 2 strongest")
    weights = sorted(links_of(shop, "sku-1234").values(), reverse=True)
    assert here.rows("Neighbours").locator(".amount").all_text_contents()[:2] == [
        f"{w:g}" for w in weights[:2]
    ]
    expect(here.page.locator("#details")).to_contain_text(f"of its {len(weights)} links")
    expect(here.page.locator("#details dt")).to_have_text(["node", "confidence", "degree"])
    expect(here.page.locator("#colour")).to_have_value("finest submodules")


@pytest.mark.parametrize(
    ("pairs", "settings"),
    [
        ([(2**60 + 1, 2**60 + 1)], {}),
        ([(i, (i + 1) % 30) for i in range(30)], {"dims": 3}),
        ([(2 * i, 2 * i + 1) for i in range(400)] + [(i, i) for i in range(900, 950)], {}),
    ],
    ids=["one node", "3D", "many components"],
)
def test_odd_maps_open(visit, tmp_path, pairs, settings):
    result = lay_out(links_table(pairs), **settings)
    result.draw(tmp_path / "map.html", unlinked=True)
    here = visit(tmp_path / "map.html")
    assert ("projected from 3D" in here.page.locator("#summary").text_content()) == bool(settings)
    here.page.keyboard.press("a")
    assert sorted(int(row["node"]) for row in here.download()) == sorted(result.nodes["node"].to_pylist())
    here.search(str(pairs[0][0]))
    assert here.fragment["node"] == str(pairs[0][0])


@pytest.mark.parametrize("method", ["gsne", "lda-nerv", "icm-nerv", "fr", "linlog"])
def test_every_methods_result_opens(visit, tmp_path, method):
    options = {"color": "component", "shrink": "entropy"} if "nerv" in method else {}
    result = lay_out(modmap.generate(nodes=80, modules=4, degree=6)[0], method=method)
    result.draw(tmp_path / "map.html", **options)
    here = visit(tmp_path / "map.html")
    assert sum(map(int, here.page.locator("#legend .amount").all_text_contents())) == 80
    here.search("7")
    assert here.view[:2] == pytest.approx(row_of(result, 7)[1], abs=here.view[2] / 1000)
    assert "7" in [name["text"] for name in here.names()]


def test_columns_of_any_type_open(visit, with_columns, tmp_path):
    columns = {
        "tags": pa.array([["a", "b"]]),
        "none": pa.nulls(1),
        "text": pa.array(["\ufeffa\0b"]),
        "block": pa.array([1.5]),
    }
    with_columns(**columns).draw(tmp_path / "map.html")
    here = visit(tmp_path / "map.html", "#node=5")
    assert here.page.locator("#details dd").all_text_contents()[:3] == ['["a", "b"]', "\ufeffa\ufffdb", "1.5"]


def test_a_large_map_fills_in_over_frames_and_only_what_is_in_view_is_drawn(visit, tmp_path):
    links, planted = modmap.generate(nodes=70_000, modules=200, degree=4)
    result = lay_out(links, modules=planted, iterations=10)
    result.draw(tmp_path / "map.html")
    here = visit(tmp_path / "map.html")
    here.page.evaluate("""() => {
        const gl = WebGLRenderingContext.prototype, { clear, drawElements } = gl;
        gl.clear = function (bits) { window.runs = []; clear.call(this, bits); };
        gl.drawElements = function (mode, count, type, offset) {
            if (mode === this.POINTS) window.runs.push([offset / 4, count]);
            drawElements.call(this, mode, count, type, offset);
        };
    }""")

    def drawn_after(*keys):
        for key in keys:
            here.page.keyboard.press(key)
        here.settle()
        return [
            item for start, count in here.page.evaluate("window.runs") for item in range(start, start + count)
        ]

    assert sorted(drawn_after("0")) == list(range(len(result.nodes)))
    drawn, pixels = drawn_after("+", "+", "+"), np.array(here.pixel_of(result.positions))
    assert ((pixels >= [320, 0]) & (pixels <= [1000, 600])).all(axis=1).sum() <= len(drawn) < len(pixels) / 4
    here.page.evaluate("window.runs = []")
    here.page.mouse.move(660, 300, steps=5)
    assert drawn_after() == []


def test_without_webgl_the_page_says_why_it_is_empty(launch, shop_page):
    with launch("--disable-3d-apis") as browser:
        page = browser.new_page()
        page.goto(shop_page.as_uri())
        expect(page.locator("#notice")).to_contain_text("drawn with WebGL", timeout=60_000)
        expect(page.locator("#notice")).to_be_visible()


def test_the_map_comes_back_after_the_graphics_card_is_lost(visit, shop_page):
    here = visit(shop_page)
    before = here.pixels()
    here.page.evaluate("""() => new Promise((done) => {
        const canvas = document.getElementById("network");
        const card = canvas.getContext("webgl").getExtension("WEBGL_lose_context");
        canvas.addEventListener("webglcontextlost", () => setTimeout(() => card.restoreContext()));
        canvas.addEventListener("webglcontextrestored", () => done());
        card.loseContext();
    })""")
    assert np.abs(here.pixels() - before).mean() < 0.1


def test_a_result_shows_itself_in_a_notebook(visit, shop, tmp_path, monkeypatch):
    (tmp_path / "notebook.html").write_text(
        f'<meta charset="utf-8">{modmap.draw.notebook_html(shop)}', "utf-8"
    )
    here = visit(tmp_path / "notebook.html", settles=False)
    frame = here.page.frame_locator("iframe")
    here.settle(frame)
    frame.locator("#search").fill("sku-1234")
    frame.locator("#search").press("Enter")
    expect(frame.locator("#details h2")).to_have_text("Cedar ~ item 1234")
    here.settle(frame)
    monkeypatch.setattr(modmap.draw, "_NOTEBOOK_NODES", 100)
    assert modmap.draw.notebook_html(shop).startswith("<img")


def test_the_jazz_is_named_on_the_overview_of_a_record_shop(visit, tmp_path):
    links, titles = (public_data(f"graphs/amazon-cd{part}.parquet") for part in ("", ".titles"))
    lay_out(links, nodes=titles).draw(tmp_path / "map.html", label="title")
    assert (tmp_path / "map.html").stat().st_size < 10e6
    here = visit(tmp_path / "map.html", viewport={"width": 1400, "height": 900})
    assert any("Jazz" in name["text"] for name in here.names())
    here.search("miles davis kind of blue")
    expect(here.rows("Neighbours").filter(has_text="Coltrane").first).to_be_visible()
