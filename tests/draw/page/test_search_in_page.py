"""The search box, with the punctuation of real catalogues."""

import pyarrow as pa
from playwright.sync_api import expect

from browser import Visit
from modmap.draw import atlas
from modmap.draw.page import tiles
from support import lay_out

CHAIN, STAND, HOLDER = "PAPER CHAIN KIT 50'S CHRISTMAS", "REGENCY CAKESTAND 3 TIER", "HEART T-LIGHT HOLDER"
CURLY, SPLIT, DASHED = "Children’s apron", "Glass cake stand", "Jean–Luc (signed)"
TITLES = [
    *(CHAIN, STAND, HOLDER, CURLY, SPLIT, DASHED),
    *("NIGHT LIGHT", "The rest", "Jug 1.5 l", "Jug 15 l", "C++", "C#", "AC/DC", "ISBN 978-0-14", "?!"),
]
FOUND = {
    "50s christmas": [CHAIN],
    "50’s christmas": [CHAIN],
    "christmas, 50-s": [CHAIN],
    "regency-cakestand": [STAND],
    "cakestand/regency": [STAND],
    "regencycakestand": [STAND],
    "regency cake stand": [STAND],
    "regency-cakestnad": [STAND],
    "glass & cakestand": [SPLIT],
    "tlight": [HOLDER],
    "tlig": [HOLDER],
    "t-light": [HOLDER],
    "t light": [HOLDER, "NIGHT LIGHT"],
    "childrens": [CURLY],
    "children's": [CURLY],
    '"jean-luc" signed': [DASHED],
    "acdc": ["AC/DC"],
    "978014": ["ISBN 978-0-14"],
    "jug 1.5": ["Jug 1.5 l"],
    "jug 15": ["Jug 15 l"],
    "c++": ["C++"],
    "?!": ["?!"],
    "there": [],
    "[\\": [],
    "long-" * 2000: [],
}


def test_punctuation_may_be_joined_split_or_left_out_on_either_side(visit, tmp_path):
    nodes = pa.table({"node": range(len(TITLES)), "title": TITLES})
    lay_out([(0, node) for node in range(1, len(TITLES))], nodes=nodes).draw(tmp_path / "map.html")
    here = visit(tmp_path / "map.html")
    for query, titles in FOUND.items():
        here.page.fill("#search", query)
        here.page.press("#search", "ArrowDown")
        assert here.rows("Nodes").locator(".name").all_text_contents() == titles, query


def test_regions_are_ranked_by_whole_words(visit, tmp_path):
    groups = {"Hearts": ["heart"] * 12, "Prints": ["wall art"] * 4, "Both": ["art"] * 3 + ["party"] * 6}
    members = [(name, title) for name, titles in groups.items() for title in titles]
    links = [(a, b) for a in range(len(members)) for b in range(a) if members[a][0] == members[b][0]]
    ids, (names, titles) = range(len(members)), zip(*members, strict=True)
    nodes, modules = pa.table({"node": ids, "title": titles}), pa.table({"node": ids, "module": names})
    lay_out([*links, (0, 12), (12, 16)], nodes=nodes, modules=modules).draw(
        tmp_path / "map.html", label="title"
    )
    here = visit(tmp_path / "map.html")
    here.page.fill("#search", "art")
    expect(here.rows("Regions, by")).to_have_text(["Prints4", "Both3"])
    expect(here.page.locator("#details h2")).to_have_text("25 nodes found")
    # Half a word still leads somewhere.
    here.page.fill("#search", "hear")
    expect(here.rows("Regions, by")).to_have_text(["Hearts12"])


def test_nodes_that_are_not_loaded_are_found_whatever_the_punctuation(browser, shop, tmp_path, monkeypatch):
    monkeypatch.setattr(atlas, "LARGE", 1000)
    for name, value in {"OVERVIEW_NODES": 300, "TILE_NODES": 200, "INDEX_ROWS": 500}.items():
        monkeypatch.setattr(tiles, name, value)
    shop.draw(tmp_path / "map.html", label="title")
    cedars = [row for row in shop.nodes.to_pylist() if row["title"].startswith("Cedar")]
    # It has too few links for the overview.
    item = min(cedars, key=lambda row: row["degree"])["node"][4:]
    with browser.new_context(viewport={"width": 1000, "height": 600}, reduced_motion="reduce") as context:
        here = Visit(context.new_page())
        here.page.goto((tmp_path / "map.html").as_uri())
        here.settle()
        for query, key in {f"sku {item}": f"sku-{item}", f"cedar-item{item}": f"cedar ~ item {item}"}.items():
            here.search(query)
            expect(here.rows("Elsewhere").locator(".name")).to_have_text([key])
            expect(here.page.locator("#details h2")).to_have_text("Found elsewhere in the map")
        here.rows("Elsewhere").click()
        expect(here.page.locator("#details h2")).to_have_text(f"Cedar ~ item {item}")
