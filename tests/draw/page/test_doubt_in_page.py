"""How the page shows doubt, in a real browser."""

import io

import numpy as np
from PIL import Image
from playwright.sync_api import expect

import modmap
from modmap.draw.doubt import HEADINGS, KEY
from support import regions_of

AISLES = {"Acorn", "Birch", "Cedar", "Damson", "Elder", "Fennel"}


def place_of(result, node):
    return result.positions[result.nodes["node"].to_pylist().index(node)]


def test_the_page_tells_firm_regions_from_doubtful_ones_at_every_zoom(visit, judged, tmp_path):
    result = judged(Birch=0.3, Cedar=0.6, shelves=0.2)
    result.draw(tmp_path / "map.html")
    here = visit(tmp_path / "map.html")
    assert {name["text"] for name in here.names()} & AISLES == AISLES - {"Birch"}
    expect(here.page.locator("#verdict")).to_have_text(f"{HEADINGS['clear']} It is <b>clear</b>.")
    expect(here.page.locator("#warning")).to_be_hidden()
    expect(here.page.locator("#scale-sentence")).to_contain_text("1,200 links hidden")
    expect(here.page.locator("#key p")).to_have_text([KEY[look] for look in ("solid", "dashed", "striped")])
    expect(here.page.locator("#legend .row")).to_have_count(6)
    here.page.locator("#legend .row:has(.striped)").click()
    expect(here.page.locator("#details h2")).to_contain_text("Cedar")
    expect(here.page.locator("#details")).to_contain_text("Stability 0.60: it may change")
    here.page.locator("#legend .row", has_text="in no lasting region").click()
    expect(here.page.locator("#details")).to_contain_text("500 nodes")

    # At the zoom of the shelves, which do not come again, the aisles keep the names.
    (x, y), extent = place_of(result, "sku-1200"), np.ptp(result.positions, axis=0).max()
    here.page.goto(f"{(tmp_path / 'map.html').as_uri()}#x={x}&y={y}&span={extent / 2}")
    here.page.reload()
    assert {"Cedar"} <= here.module_names() <= {*AISLES, "kettle"} - {"Birch"}
    here.search("sku-600")
    here.settle()
    expect(here.page.locator("#whereabouts")).to_be_hidden()


def test_a_page_of_mere_chance_warns_and_shows_no_region(visit, judged, tmp_path):
    judged("none").draw(tmp_path / "map.html")
    here = visit(tmp_path / "map.html")
    expect(here.page.locator("#warning")).to_contain_text(f"{HEADINGS['none']} It is <b>none</b>.")
    expect(here.page.locator("#scale-row")).to_be_hidden()
    expect(here.page.locator("#legend .row, #key p")).to_have_count(0)
    assert not {name["text"] for name in here.names()} & AISLES
    with here.page.expect_download() as download:
        here.page.click("#save-image")
    saved = np.array(Image.open(io.BytesIO(download.value.path().read_bytes())).convert("RGB"), int)
    assert saved[-1, -1].tolist() == [255, 243, 209]
    warning_starts = (saved[:, 0] == saved[-1, -1]).all(axis=1).argmax()
    assert warning_starts > 900
    assert np.ptp(saved[: warning_starts - 1], axis=2).max() < 40
    here.search("sku-600")
    expect(here.rows("Its region")).to_have_count(0)
    here.page.select_option("#colour", "<b>stock</b>")
    expect(here.page.locator("#legend .row")).to_have_count(2)


def test_confidence_is_shown_and_fades_nodes_but_is_never_summed(visit, judged, shop, tmp_path):
    is_doubtful = np.array(shop.nodes["node"].to_pylist()) == "sku-2000"
    made = judged(confidence=np.where(is_doubtful, 0.799, 1), names=("our region", "confidence"))
    nodes = made.nodes.append_column("region", [["north", "south"] * 1500])
    result = modmap.Result(nodes, made.modules, made.run, made._edge_parts)
    result.draw(tmp_path / "map.html", fade=True, links=False)
    position = place_of(result, "sku-2000")
    here = visit(tmp_path / "map.html", f"#x={position[0]}&y={position[1]}&span=6")
    x, y = map(int, here.pixel_of(position))
    faded = here.pixels()[y, x]
    expect(here.page.locator("#key p").last).to_have_text(KEY["pale"])
    here.page.uncheck("#fade")
    assert (255 - here.pixels()[y, x]).sum() > 4 * (255 - faded).sum()
    assert here.fragment["fade"] == "0"
    here.page.reload()
    here.settle()
    expect(here.page.locator("#fade")).not_to_be_checked()

    here.search("sku-2000")
    facts = dict(
        zip(*(here.page.locator(f"#details {tag}").all_text_contents() for tag in ("dt", "dd")), strict=True)
    )
    assert (facts["confidence"], "our region" in facts, "region" in facts) == ("0.79", False, True)
    expect(here.page.locator("#size option")).to_have_text(["number of links", "price"])
    for choices in ("#colour", "#add-filter"):
        listed = here.page.locator(f"{choices} option").all_text_contents()
        assert (listed.count("region"), listed.count("confidence"), listed.count("our region")) == (1, 1, 0)
    here.rows("Its region").first.click()
    expect(here.page.locator(".profile table", has_text="confidence").locator("tr")).to_have_count(2)
    expect(here.page.locator(".profile")).not_to_contain_text("our region")
    rows = here.download()
    assert {row["region"] for row in rows} == {"north", "south"}
    assert {row["our region"] for row in rows} == {str(regions_of(result)[is_doubtful][0])}
