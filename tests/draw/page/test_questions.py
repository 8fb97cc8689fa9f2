"""An analyst's questions, asked of the page in a real browser."""

import json
import re
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect

import modmap
from browser import Visit
from modmap.draw import atlas
from modmap.draw.page import tiles
from support import cli, lay_out, links_table, regions_of


@pytest.fixture(scope="module")
def page_of_shop(shop, tmp_path_factory):
    file = tmp_path_factory.mktemp("questions") / "shop.html"
    shop.draw(file)
    return file


def ink_around(here, position):
    x, y = map(int, here.pixel_of(position))
    patch = here.pixels()[y - 14 : y + 15, x - 14 : x + 15]
    return int((np.abs(patch - patch[14, 14]).sum(axis=2) < 10).sum()), patch[14, 14]


def test_what_sells_is_large_and_given_colours_are_kept(visit, tmp_path):
    orders = {
        "order": [1, 1, 2, 2, 2],
        "item": list("ababc"),
        "quantity": [1, 2, 3, 1, 1],
        "price": [9, 0.5, 9, 0.5, 2],
    }
    links, nodes = modmap.project(pa.table(orders), quiet=True)
    assert nodes.select(["units", "revenue"]).to_pydict() == {"units": [4, 3, 1], "revenue": [36, 1.5, 2]}
    result = lay_out(links, nodes=nodes.append_column("paint", [["#FF0000", "#00f", None]]))
    result.draw(tmp_path / "map.html", color="paint")
    here = visit(tmp_path / "map.html")
    (before, red), (_, blue) = (ink_around(here, position) for position in result.positions[:2])
    assert [red.tolist(), blue.tolist()] == [[255, 0, 0], [0, 0, 255]]
    here.page.select_option("#size", "revenue")
    assert (
        ink_around(here, result.positions[0])[0] > 3 * before > 6 * ink_around(here, result.positions[1])[0]
    )
    assert here.fragment["size"] == "revenue"

    here.search("a")
    expect(here.rows("Neighbours").locator("small")).to_have_text(["in 2 baskets", "in 1 basket"])
    assert [(row["node"], row["link_support"]) for row in here.download()] == [("b", "2"), ("c", "1")]


def test_filters_combine_dim_or_hide_and_stay_in_the_address(visit, shop, page_of_shop):
    here = visit(page_of_shop)
    whole = here.pixels()[60:540, 330:]
    here.page.select_option("#add-filter", "price")
    here.page.get_by_label("price from").fill("80")
    here.page.select_option("#add-filter", "<b>stock</b>")
    here.page.locator("fieldset label", has_text="out").click()
    wanted = {
        row["node"]
        for row in shop.nodes.to_pylist()
        if (row["price"] or 0) >= 80 and row["<b>stock</b>"] == "out"
    }
    expect(here.page.locator("#filtered-count")).to_have_text(f"{len(wanted)} of 3,000 nodes")
    dimmed = here.pixels()[60:540, 330:]
    here.page.check("#hide")
    assert whole.mean() < dimmed.mean() < here.pixels()[60:540, 330:].mean()
    here.page.reload()
    here.settle()
    assert {row["node"] for row in here.download("Save these as CSV")} == wanted
    assert here.page.locator("b, i").count() == 0

    box = here.page.locator(".brush .histogram").bounding_box()
    here.page.mouse.move(box["x"] + 1, box["y"] + 20)
    here.page.mouse.down()
    here.page.mouse.move(box["x"] + 0.49 * box["width"], box["y"] + 20, steps=2)
    here.page.mouse.up()
    assert json.loads(here.fragment["filter"])[0] == {"column": "price", "max": pytest.approx(50.5, abs=0.5)}
    assert "filter" not in visit(page_of_shop, '#filter=[{"column":"gone"},3,null]').fragment


def test_a_region_shows_its_totals_its_partners_and_its_bridges(visit, shop, page_of_shop):
    regions, rows = regions_of(shop), shop.nodes.to_pylist()
    region_of = dict(zip(shop.nodes["node"].to_pylist(), regions.tolist(), strict=True))
    region = region_of["sku-600"]
    here = visit(page_of_shop, f"#module={region}")
    prices, degrees = (np.array([row[name] for row in rows], float) for name in ("price", "degree"))
    sides = (regions == region, slice(None))
    expect(here.page.locator(".profile table", has_text="price").locator("td")).to_have_text(
        ["mean", *(f"{np.nanmean(prices[some]):.3g}" for some in sides)]
    )
    totals = here.page.locator(".profile table", has_text="degree").locator("tr", has_text="total")
    expect(totals.locator("td")).to_have_text(["total", *(f"{degrees[some].sum():,.0f}" for some in sides)])
    outward = [
        (link[end], region_of[link[other]], link["weight"])
        for link in shop.edges.to_pylist()
        for end, other in (("source", "target"), ("target", "source"))
        if region_of[link[end]] == region != region_of[link[other]]
    ]
    partners = Counter()
    for _, other, weight in outward:
        partners[other] += weight
    ((partner, weight),) = partners.most_common(1)
    expect(here.rows("Most linked").first).to_contain_text(f"{weight / partners.total():.0%}")
    here.rows("Most linked").nth(1).click()
    bridged = Counter()
    for node, other, amount in outward:
        bridged[node] += amount * (other == partner)
    assert bridged[here.fragment["node"]] == max(bridged.values())


def test_direction_and_kept_columns_show_on_a_link(visit, tmp_path):
    links = pa.table(
        {"source": list("abca"), "target": list("baad"), "note": ["<i>x</i>", "<i>x</i>", "=y", None]}
    )
    lay_out(links, directed=True, link_columns="note").draw(tmp_path / "map.html")
    here = visit(tmp_path / "map.html", "#node=a")
    notes = dict(
        zip(
            *(here.rows("Neighbours").locator(part).all_text_contents() for part in (".name", "small")),
            strict=True,
        )
    )
    assert {name[0]: note for name, note in notes.items()} == {
        "b": "↔ both ways, note: <i>x</i>",
        "c": "← from, note: =y",
        "d": "→ to",
    }
    assert {row["node"]: row["link_note"] for row in here.download()}["c"] == "'=y"


def test_a_new_name_is_saved_and_serves_later_drawings(visit, shop, page_of_shop, tmp_path):
    region = int(regions_of(shop)[0])
    here = visit(page_of_shop, f"#module={region}")
    here.page.get_by_label("Rename this region").fill("<b>Tea & co")
    here.page.keyboard.press("Enter")
    expect(here.page.locator("#details h2")).to_have_text("<b>Tea & co")
    names = here.saved("Save names")[1]
    assert json.loads(names.read_text()) == {str(region): "<b>Tea & co"}
    later = lay_out(shop.edges[100:], nodes=shop.nodes.select(["node", "title"]), previous=shop)
    for ending in ("html", "svg"):
        later.draw(tmp_path / f"later.{ending}", names=names)
    assert "&lt;b&gt;Tea &amp; co" in (tmp_path / "later.svg").read_text()
    assert "<b>Tea & co" in [name["text"] for name in visit(tmp_path / "later.html").names()]


def test_the_switch_moves_the_nodes_back_and_the_changes_are_listed(visit, tmp_path):
    rings = [(f"{kind}{a}", f"{kind}{b}") for kind in "pqr" for a in range(8) for b in range(a)]
    old = lay_out(
        links_table([*rings, ("p0", "q0"), ("q0", "r0"), ("gone", "p1"), ("mover", "p2")]),
        out=tmp_path / "old",
    )
    born = [(f"s{a}", f"s{b}") for a in range(8) for b in range(a)]
    ties = [("p0", "q0"), ("q0", "r0"), ("s0", "r1"), ("mover", "r2"), ("mover", "r3")]
    new = lay_out(links_table(rings + born + ties), previous=old, out=tmp_path / "new")
    for ending in ("html", "svg"):
        assert (
            cli(
                "draw", tmp_path / "new", "--since", tmp_path / "old", "-o", tmp_path / f"map.{ending}"
            ).status
            == 0
        )
    assert "in another region" in (tmp_path / "map.svg").read_text()
    here = visit(tmp_path / "map.html", reduced_motion="no-preference")
    expect(here.page.locator("#changes")).to_contain_text("8 nodes came, 1 went and 1 changed region")
    expect(here.rows("Main changes").first).to_contain_text("was born")

    def node_at(position):
        here.settle()
        here.page.keyboard.press("Escape")
        here.page.mouse.click(*here.pixel_of(position))
        return here.fragment.get("node")

    assert [node_at(new.pos[node]) for node in ("mover", "s3")] == ["mover", "s3"]
    here.page.click("#since")
    assert here.fragment["before"] == "1"
    assert node_at(old.pos["mover"]) == "mover"
    assert node_at(new.pos["s3"]) != "s3"
    here.page.get_by_role("button", name="Gone (1)").click()
    expect(here.rows("Gone")).to_have_text([re.compile("^gonegone from “.+”$")])


def test_search_ranks_leads_and_whole_words_forgives_a_typo_and_reads_attributes(visit, tmp_path):
    titles = [
        "Prince of Praise",
        "Prince ~ Purple Rain",
        "Princess",
        "REMASTERED",
        "R.E.M. ~ Green",
        "Supreme",
    ]
    nodes = pa.table({"node": range(6), "title": titles, "label_name": ["Motown", "", "", "", "", "Motown"]})
    lay_out([(0, 3), (0, 2), (0, 5), (3, 1), (3, 4)], nodes=nodes).draw(tmp_path / "map.html")
    here = visit(tmp_path / "map.html")
    for query, wanted in {
        "prince": [1, 0, 2],
        "rem": [4, 3, 5],
        "purpel rain": [1],
        "motown": [0, 5],
    }.items():
        here.page.fill("#search", query)
        expect(here.rows("Nodes").locator(".name")).to_have_text([titles[node] for node in wanted])
    assert [row["title"] for row in here.download()] == [titles[0], titles[5]]


def test_keys_enter_and_leave_the_results_and_back_returns_to_the_last_node(visit, page_of_shop):
    here = visit(page_of_shop)
    here.search("sku-42")
    view = here.view
    here.rows("Neighbours").first.click()
    second = here.fragment["node"]
    here.page.fill("#search", "1234 cedar")
    here.page.keyboard.press("ArrowDown")
    expect(here.rows("Nodes").first).to_be_focused()
    here.page.keyboard.press("Enter")
    assert here.fragment["node"] == "sku-1234"
    for node in (second, "sku-42"):
        # The results of the search are a step of their own.
        here.page.go_back()
        if node == second:
            expect(here.page.locator("#details h2")).to_have_text("1 node found")
            here.page.go_back()
        expect(here.page.locator("#details dd").first).to_have_text(node)
    assert here.view == pytest.approx(view)
    here.page.focus("#search")
    here.page.keyboard.press("Escape")
    expect(here.page.locator("#overlay")).to_be_focused()


def test_a_node_lists_nested_modules_of_one_name_once(visit, tmp_path):
    links, planted = modmap.generate(nodes=400, modules=8)
    modules = planted["module"].to_pylist()
    paths = [f"{module // 4 + 1}:{module // 2 % 2 + 1}:{module % 2 + 1}" for module in modules]
    (tmp_path / "modules.tree").write_text(
        "".join(f'{path}:{node + 1} 0.1 "{node}" {node}\n' for node, path in enumerate(paths))
    )
    result = lay_out(links, modules=tmp_path / "modules.tree")
    region, middle, finest = result.nodes["path"][0].as_py()
    (tmp_path / "names.json").write_text(json.dumps({region: "Opera", middle: "Opera", finest: "Verdi"}))
    result.draw(tmp_path / "map.html", names=tmp_path / "names.json")
    rows = visit(tmp_path / "map.html", "#node=0").rows("Its region")
    expect(rows).to_contain_text(["Opera", "Verdi"])
    expect(rows).to_have_count(2)


def test_the_caption_names_the_region_of_a_chosen_node_among_strangers(visit, tmp_path):
    links, planted = modmap.generate(nodes=1200, modules=8)
    modules = planted["module"].to_numpy().copy()
    modules[0] = (modules[0] + 1) % 8
    result = lay_out(links, modules=modules.tolist())
    regions, (x, y) = regions_of(result), result.positions[0]
    around = regions[np.argsort(np.linalg.norm(result.positions - (x, y), axis=1))[:30]]
    host = Counter(around.tolist()).most_common(1)[0][0]
    assert host != regions[0]
    result.draw(tmp_path / "map.html", names={int(regions[0]): "Guest", host: "Host"})
    view = f"#x={x}&y={y}&span={np.ptp(result.positions, axis=0).max() / 8}"
    for chosen, name in (("", "Host"), ("&node=0", "Guest")):
        expect(visit(tmp_path / "map.html", view + chosen).page.locator("#whereabouts")).to_have_text(name)


def test_the_largest_regions_are_named_on_a_phone(visit, tmp_path):
    links, planted = modmap.generate(nodes=3000, modules=25, variation=0.5)
    names = [f"Department number {module} of the shop" for module in planted["module"].to_pylist()]
    lay_out(links, modules=pa.table({"node": planted["node"], "module": names})).draw(tmp_path / "map.html")
    shown = {
        name["text"] for name in visit(tmp_path / "map.html", viewport={"width": 390, "height": 800}).names()
    }
    assert {name for name, _ in Counter(names).most_common(3)} <= shown


@pytest.mark.parametrize("served", [False, True], ids=["from disk", "from a server"])
def test_a_large_map_loads_its_detail_from_a_folder(
    browser, tmp_path, monkeypatch, shop, served, static_server
):
    monkeypatch.setattr(atlas, "LARGE", 1000)
    for name, value in {"OVERVIEW_NODES": 300, "TILE_NODES": 40, "INDEX_ROWS": 500}.items():
        monkeypatch.setattr(tiles, name, value)
    file = tmp_path / "my map.html"
    for colour in ("price", None):
        shop.draw(file, color=colour)
    assert len({part.name[:12] for part in (tmp_path / "my map_files").iterdir()}) == 1
    with browser.new_context(viewport={"width": 1000, "height": 600}, reduced_motion="reduce") as context:
        here, requests, faults = Visit(context.new_page()), [], []
        here.page.on("request", lambda request: requests.append(request.url))
        here.page.on("pageerror", lambda error: faults.append(error.stack))
        here.page.goto(f"{static_server}/my%20map.html" if served else file.as_uri())
        here.settle()
        assert len(requests) == 1
        assert sum(map(int, here.page.locator("#legend .amount").all_text_contents())) == 3000
        node = min(shop.nodes.to_pylist()[100:], key=lambda row: row["degree"] + 99 * (row["degree"] < 3))
        here.search(node["title"])
        expect(here.page.locator("#details h2")).to_have_text(node["title"])
        assert here.fragment["node"] == node["node"]
        graph = nx.from_pandas_edgelist(shop.edges.to_pandas(), edge_attr="weight")
        listed = {row["node"]: float(row["link_weight"]) for row in here.download()}
        assert (
            listed.items() <= {other: link["weight"] for other, link in graph[node["node"]].items()}.items()
        )
        assert len(listed) >= node["degree"] / 2
        here.page.reload()
        expect(here.page.locator("#details h2")).to_have_text(node["title"])
        here.settle()
        here.page.locator("#overlay").press("a")
        pixels = np.array(here.pixel_of(shop.positions))
        assert len(here.download()) == pytest.approx(
            ((pixels >= [320, 0]) & (pixels <= [1000, 600])).all(axis=1).sum(), abs=1
        )

        (tmp_path / "my map_files").rename(tmp_path / "elsewhere")
        here.page.reload()
        expect(here.page.locator("#failure")).to_have_text(re.compile("my map_files, which must lie beside"))
        assert not faults
