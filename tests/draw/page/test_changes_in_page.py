"""The page of changes, in a real browser."""

import shutil
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import modmap
from browser import Visit
from modmap.draw import atlas
from modmap.draw.page import tiles
from nights import DATES, FORMULA, MOVER, SIZE, region_of
from support import ROOT, cli, lay_out

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(scope="module")
def page(nights, tmp_path_factory):
    file = tmp_path_factory.mktemp("changes") / "changes.html"
    assert cli("draw", nights.out, "--since", nights.out, "--title", "Tuesday", "-o", file).status == 0
    return file


def press(here, button):
    here.page.get_by_role("button", name=button).click()


def all_in_view(here):
    here.page.locator("#overlay").press("a")
    return {row["node"]: row for row in here.download()}


def test_the_earlier_map_is_what_its_own_page_shows(visit, nights, page, tmp_path):
    old = nights.maps[1]
    old.draw(tmp_path / "own.html")
    here, own = visit(page), visit(tmp_path / "own.html", viewport={"width": 1000, "height": 554})
    expect(here.page.locator("#era")).to_contain_text(f"Map of {DATES[2]}")
    here.page.click("#since")
    press(here, "Whole map")
    expect(here.page.locator("#era")).to_contain_text(f"Earlier map of {DATES[1]}")
    assert "Tuesday" not in here.page.inner_text("body")
    assert np.abs(here.pixels()[46:, 320:] - own.pixels()[:, 320:]).mean() < 0.01
    for part in ("#legend", "#summary", "#verdict", "#scale", "#add-filter", "#size"):
        assert here.page.text_content(part) == own.page.text_content(part)
    rows = all_in_view(here)
    assert {row.pop("map") for row in rows.values()} == {f"earlier {DATES[1]}"}
    assert rows == all_in_view(own)
    assert here.saved("Download CSV")[0] == f"nodes-earlier-{DATES[1]}.csv"

    for one in (here, own):
        one.search(MOVER)
    assert here.page.text_content("#details dl") == own.page.text_content("#details dl")
    assert here.rows("Neighbours").all_text_contents() == own.rows("Neighbours").all_text_contents()
    for one in (here, own):
        one.rows("Its region").first.click()
    assert here.page.text_content(".profile") == own.page.text_content(".profile")

    name, file = here.saved("Save image")
    assert name == f"map-earlier-{DATES[1]}.png"
    assert Image.open(file).convert("RGB").getpixel((2, 2)) == tuple(here.pixels()[2, 322])
    assert any(DATES[1] in name["text"] for name in here.names())


def test_a_moved_node_says_where_it_was_and_the_view_follows_it(visit, nights, page):
    _, old, new = nights.maps
    here = visit(page, reduced_motion="no-preference")
    here.search(MOVER)
    expect(here.page.locator("#details")).to_contain_text(f"beyond chance. On the earlier map of {DATES[1]}")
    expect(here.page.locator("#details")).to_contain_text("it was in “Acorn")
    assert "was here" in [name["text"] for name in here.names()]
    x, y = new.pos[MOVER]
    here = visit(page, f"#x={x}&y={y}&span={here.view[2] / 8}&node={MOVER}", reduced_motion="no-preference")
    span = here.view[2]
    press(here, "Show where it was")
    assert here.view == pytest.approx([*old.pos[MOVER], span], abs=span / 100)
    assert here.fragment["node"] == MOVER
    here.page.click("#since")
    assert here.view == pytest.approx([x, y, span], abs=span / 100)


def test_what_the_other_map_lacks_stays_chosen(visit, nights, page):
    here = visit(page, "#node=f3")
    here.page.click("#since")
    expect(here.page.locator("#details")).to_contain_text("It is not on the earlier map")
    assert here.page.locator("#details dl").count() == 0
    assert here.fragment["node"] == "f3"
    here.page.reload()
    here.settle()
    here.page.click("#since")
    expect(here.page.locator("#details dl")).to_contain_text("price203")

    here.page.goto(f"{page.as_uri()}#module={region_of(nights.maps[2], 'c1')}")
    expect(here.page.locator("#details")).to_contain_text(f"{SIZE + 1} nodes")
    here.page.click("#since")
    expect(here.page.locator("#details")).to_contain_text(f"{SIZE} nodes")
    assert here.fragment["module"] == str(region_of(nights.maps[1], "c1"))


def test_filters_test_the_values_of_the_map_that_is_shown(visit, page):
    here = visit(page, '#filter=[{"column":"price","max":109},{"column":"stock","values":["in"]}]')
    expect(here.page.locator("#filtered-count")).to_have_text("0 of 200 nodes")
    here.page.click("#since")
    expect(here.page.locator("#filtered-count")).to_have_text("50 of 200 nodes")
    expect(here.page.locator("#filters")).to_contain_text("This map has no such column")
    here.page.click("#since")
    expect(here.page.locator("fieldset", has_text="stock").locator("input")).to_be_checked()


def test_gone_nodes_and_ended_regions_are_found_seen_and_saved(visit, nights, page):
    _, old, new = nights.maps
    here = visit(page)
    here.page.mouse.click(*here.pixel_of(old.pos["e7"]))
    assert (here.fragment["before"], here.fragment["node"][0]) == ("1", "e")
    here.page.go_back()
    expect(here.page.locator("#era")).to_contain_text(f"Map of {DATES[2]}")

    here.page.fill("#search", "elder")
    expect(here.page.locator("#details h2")).to_have_text("Nothing on this map")
    expect(here.rows("Regions only on the earlier map")).to_contain_text(["ended, with 40 nodes"])
    assert len(here.download("Save the gone ones")) == SIZE - 1
    here.search("sled")
    expect(here.page.locator("#details h2")).to_have_text(FORMULA)
    assert (here.fragment["before"], here.fragment["node"]) == ("1", "e1")

    press(here, f"Gone ({SIZE})")
    rows, diff = here.download(), modmap.diff(old, new)
    wanted = {row["node"]: row for row in diff.nodes.to_pylist() if row["change"] == "removed"}
    assert {row["node"]: row["beyond_chance"] == "true" for row in rows} == {
        node: row["beyond_chance"] for node, row in wanted.items()
    }
    surprises = [float(row["surprise"]) for row in rows]
    assert surprises == sorted(surprises, reverse=True)
    sled = next(row for row in rows if row["node"] == "e1")
    assert [sled[key] for key in ("title", "price", "change", "map_change", "old_region", "new_region")] == [
        f"'{FORMULA}",
        "101",
        "coins",
        "removed",
        str(region_of(old, "e1")),
        "",
    ]

    press(here, "Ended regions (1)")
    (ended,) = here.download()
    assert (ended["old_regions"], ended["old_size"]) == (str(region_of(old, "e1")), str(SIZE))
    press(here, "Whole map")
    assert "Elder" in [name["text"] for name in here.names()]
    here.rows("Ended regions").first.click()
    assert here.fragment["module"] == ended["old_regions"]
    assert here.page.locator("b").count() == 0


def test_changes_beyond_chance_come_first(visit, nights, page):
    diff, here = modmap.diff(*nights.maps[1:]), visit(page)
    beyond = [row for row in diff.nodes.to_pylist() if row["beyond_chance"]]
    assert MOVER in [row["node"] for row in beyond]
    expect(here.page.locator("#changes p")).to_contain_text(f"and {len(beyond)} of nodes")
    expect(here.rows("Nodes beyond chance").first).to_contain_text(beyond[0]["node"])
    expect(here.page.locator("#legend .row").first).to_have_text("in another regionbeyond chance1")
    press(here, "Changes of regions (")
    assert [(row["change"], row["beyond_chance"] == "true") for row in here.download()] == [
        (row["change"], row["beyond_chance"]) for row in diff.regions.to_pylist()
    ]


def test_the_flows_are_drawn_and_saved(visit, nights, tmp_path):
    ended, name = region_of(nights.maps[1], "e1"), "=<b>Oak</b> & \x07co"
    names = {region_of(nights.maps[2], "a1"): name}
    nights.maps[2].draw(tmp_path / "map.html", since=nights.out, names=names)
    here = visit(tmp_path / "map.html", viewport={"width": 360, "height": 700})
    press(here, "Flows")
    assert here.fragment["flows"] == "1"
    rows = here.download("Save CSV")
    wanted = Counter()
    for date, old, new in zip(DATES, nights.maps, nights.maps[1:], strict=False):
        before, after = (
            dict(zip(*m.nodes.select(["node", "region"]).to_pydict().values(), strict=True))
            for m in (old, new)
        )
        wanted.update((date, str(before.get(node, "")), str(after.get(node, ""))) for node in before | after)
    assert {
        (row["old_date"], row["old_region"], row["new_region"]): int(row["nodes"]) for row in rows
    } == wanted
    assert "'=<b>Oak</b> & co" in {row["old_region_name"] for row in rows}

    picture = ElementTree.parse(here.saved("Save SVG")[1]).getroot()
    texts = [text.text.strip("\u2068\u2069") for text in picture.iter(f"{SVG}text")]
    assert {"1 Mar", "2 Mar", "3 Mar", "Birch", "Fennel", f"+{SIZE}"} <= set(texts)
    bars = [bar for bar in picture.iter(f"{SVG}rect") if len(bar)]
    colours = {row["color"] for one in nights.maps for row in one.modules.to_pylist() if row["color"]}
    assert {bar.get("fill") for bar in bars} == colours
    units = [float(bar.get("height")) / int(bar[0].text.split()[-2]) for bar in bars]
    assert len(units) == 15
    assert units == pytest.approx([units[0]] * 15, rel=1e-3)
    assert Image.open(here.saved("Save PNG")[1]).width == 2 * int(picture.get("width"))

    here.page.locator("#flows text", has_text="Birch").first.click()
    for name, opacity in (("Birch", "1"), ("Damson", "0.08")):
        expect(here.page.locator("#flows rect", has_text=name).first).to_have_attribute("opacity", opacity)
    here.page.locator("#flows rect.opens", has_text="Elder").click()
    assert here.fragment.items() >= {"before": "1", "module": str(ended)}.items()
    assert "flows" not in here.fragment


def test_a_copy_without_links_says_so_and_judges_nothing(visit, nights, tmp_path):
    shutil.copytree(nights.folders[1], tmp_path / "old", ignore=shutil.ignore_patterns("edges"))
    outcome = cli("draw", nights.out, "--since", tmp_path / "old", "-o", tmp_path / "map.html")
    assert outcome.status == 0
    assert "are not known" in outcome.stderr
    here = visit(tmp_path / "map.html", f"#before=1&node={MOVER}")
    for part in ("#era", "#summary", "#details", "#changes"):
        expect(here.page.locator(part)).to_contain_text("not known")
    assert here.rows("Neighbours").count() == 0
    assert "beyond chance" not in here.page.inner_text("aside")
    expect(here.page.locator("#legend")).to_contain_text("Elder")


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"region": "Cedar"}, lambda node: node[0] == "c"),
        ({"where": "price > 135", "hide": True}, lambda node: int(node[1:]) > 35),
    ],
    ids=["a region", "a filter"],
)
def test_a_part_is_beside_the_same_part_of_the_earlier_map(visit, nights, tmp_path, options, wanted):
    _, old, new = nights.maps
    new.draw(tmp_path / "map.html", since=old, **options)
    here = visit(tmp_path / "map.html", f"#node={MOVER}")
    here.page.click("#since")
    expect(here.page.locator("#details")).to_contain_text("outside the part that this page shows")
    press(here, "Whole map")
    assert all_in_view(here).keys() == set(filter(wanted, old.pos))


def test_a_new_region_alone_has_no_earlier_map(visit, nights, tmp_path):
    nights.maps[2].draw(tmp_path / "map.html", since=nights.out, region="Fennel")
    here = visit(tmp_path / "map.html", "#before=1")
    expect(here.page.locator("#since")).to_be_disabled()
    here.search("f3")
    expect(here.page.locator("#details")).to_contain_text("New")
    press(here, "Flows")
    assert [row["nodes"] for row in here.download("Save CSV")] == [str(SIZE)]


def test_a_map_that_was_laid_out_apart_is_turned_and_keeps_its_own_coordinates(visit, nights, tmp_path):
    old, new = nights.maps[1:]
    x, y = old.positions.T
    nodes = old.nodes.drop_columns(["x", "y"]).append_column("x", [3 * y + 500]).append_column("y", [-3 * x])
    run = old.run | {"id": "apart", "date": None, "carried": {}}
    apart = modmap.Result(nodes, old.modules, run, lambda: [old.edges])
    new.draw(tmp_path / "map.html", since=apart, columns=["price"])
    here = visit(tmp_path / "map.html", "#before=1")
    expect(here.page.locator("#era")).to_contain_text("Earlier map. It is turned")
    rows = all_in_view(here)
    assert np.array([[float(rows[node][axis]) for axis in "xy"] for node in apart.pos]) == pytest.approx(
        apart.positions, abs=0.01
    )
    assert "change" not in rows[MOVER]


def test_results_of_earlier_releases_serve_on_either_side(visit, tmp_path):
    stored = ROOT / "tests" / "stored"
    old = modmap.load(stored / "format-1" / "result")
    lay_out(old.edges[20:], previous=old).draw(tmp_path / "first.html", since=old)
    modmap.load(stored / "versions-1").draw(tmp_path / "second.html", since=stored / "versions-1")
    for name in ("first", "second"):
        here = visit(tmp_path / f"{name}.html", "#before=1")
        expect(here.page.locator("#era strong")).to_have_text("Earlier map.")
        press(here, "Flows")
        assert {row["old_date"] for row in here.download("Save CSV")} == {"earlier map"}


def test_a_large_page_loads_the_detail_of_both_maps(browser, nights, tmp_path, monkeypatch):
    monkeypatch.setattr(atlas, "LARGE", 100)
    for name, value in {"OVERVIEW_NODES": 20, "TILE_NODES": 2, "INDEX_ROWS": 50}.items():
        monkeypatch.setattr(tiles, name, value)
    for since in nights.folders[:2]:
        nights.maps[2].draw(tmp_path / "map.html", since=since)
    assert len({part.name[:12] for part in (tmp_path / "map_files").iterdir()}) == 1
    with browser.new_context(viewport={"width": 1000, "height": 600}, reduced_motion="reduce") as context:
        here, faults = Visit(context.new_page()), []
        here.page.on("pageerror", lambda error: faults.append(error.stack))
        here.page.goto((tmp_path / "map.html").as_uri())
        here.settle()
        press(here, f"Gone ({SIZE})")
        expect(here.page.locator("#details")).to_contain_text("Only loaded nodes")
        here.page.click("#since")
        degrees = dict(
            zip(*nights.maps[1].nodes.select(["node", "degree"]).to_pydict().values(), strict=True)
        )
        for node in (MOVER, min((node for node in degrees if node[0] == "b"), key=degrees.get)):
            here.search(node)
            expect(here.page.locator("#details dl")).to_contain_text(f"price{200 + int(node[1:])}")
            here.settle()
            here.page.click("#since")
            expect(here.page.locator("#details dl")).to_contain_text(f"price{100 + int(node[1:])}")
            assert here.fragment["node"] == node
            here.page.click("#since")
            here.settle()
        here.search(min((node for node in degrees if node[0] == "e"), key=degrees.get))
        expect(here.page.locator("#details")).to_contain_text("Gone")
        assert not faults
