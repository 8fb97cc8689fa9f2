"""What "Save image" puts on a slide."""

import numpy as np
import pyarrow as pa
import pytest
from PIL import Image

from modmap.draw.doubt import HEADINGS, KEY
from modmap.metrics import link_rows
from modmap.metrics.closeness import connected_closeness
from support import regions_of

PHONE = {"viewport": {"width": 360, "height": 740}, "device_scale_factor": 3}
# Notes every text that is written from now on.
WATCH_TEXTS = """() => {
  const pen = CanvasRenderingContext2D.prototype, { fillText } = pen;
  window.texts = [];
  pen.fillText = function (text, x, y) {
    window.texts.push(text.slice(1, -1));
    fillText.call(this, text, x, y);
  };
}"""


@pytest.fixture(scope="module")
def page(judged, tmp_path_factory):
    file = tmp_path_factory.mktemp("slide") / "shop.html"
    judged(Birch=0.6).draw(file, label="title", title="<b>Our shop", size_by="price")
    return file


def slide_of(here):
    """Its pixels and its texts."""
    here.settle()
    here.page.evaluate(WATCH_TEXTS)
    pixels = np.array(Image.open(here.saved("Save image")[1]).convert("RGB"), int)
    return pixels, here.page.evaluate("window.texts")


def test_a_slide_has_the_title_the_legend_the_keys_and_the_scale_bar(visit, page):
    here = visit(page)
    before = here.pixels()[50:]
    pixels, texts = slide_of(here)
    assert pixels.shape == (1080, 1920, 3)
    sizes = here.page.locator("#size-key > span").all_text_contents()
    assert len(sizes) > 1
    wanted = {"<b>Our shop", "Regions", "price", *sizes, KEY["dashed"], KEY["striped"]}
    assert wanted | {here.page.text_content("#scale-name")} <= set(texts)
    assert texts.count("500") == 6
    colours = set(map(tuple, pixels[:, 1440:].reshape(-1, 3).tolist()))
    swatches = here.page.locator("#legend .swatch").evaluate_all(
        "all => all.map(({ style }) => style.background.match(/\\d+/g).map(Number))"
    )
    assert set(map(tuple, swatches)) <= colours
    assert np.array_equal(here.pixels()[50:], before)


def test_a_phone_saves_the_same_slide(visit, page):
    (on_desk, texts), (on_phone, own) = (slide_of(visit(page, **window)) for window in ({}, PHONE))
    assert own == texts
    # Letters are smoothed otherwise on a fine screen.
    assert np.abs(on_desk - on_phone).mean() < 0.5


def test_the_scale_bar_is_true_to_the_slide(visit, with_columns, tmp_path):
    paint = np.full(120, "#dddddd")
    plain = with_columns()
    ends = [plain.positions[:, 0].argmin(), plain.positions[:, 0].argmax()]
    paint[ends] = ["#ff0000", "#00ff00"]
    with_columns(paint=pa.array(paint)).draw(tmp_path / "map.html", color="paint")
    pixels = slide_of(visit(tmp_path / "map.html"))[0][:, :1400]
    red, green = (
        np.nonzero((pixels == colour).all(axis=2))[1].mean() for colour in ([255, 0, 0], [0, 255, 0])
    )
    scale = (green - red) / np.ptp(plain.positions[:, 0])
    is_ink = (pixels[-90:, 35:] == [32, 38, 46]).all(axis=2)
    length = connected_closeness(plain.positions, *link_rows(plain)[:2]).delta_max
    assert is_ink.argmin(axis=1).max() == pytest.approx(length * scale, rel=0.03)


def test_a_slide_tells_of_a_filter_a_choice_and_the_colours_of_a_column(visit, shop, page):
    here = visit(page, '#color=price&fade=1&hide=1&filter=[{"column":"price","min":80}]&node=sku-600')
    texts = slide_of(here)[1]
    passing = (shop.nodes["price"].to_numpy() >= 80).sum()
    assert f"Filter: price from 80. It keeps {passing} of 3,000 nodes, and the others are hidden." in texts
    assert "Highlighted: Birch ~ item 600 and its neighbours." in texts
    assert {*here.page.locator("#legend .ticks span").all_text_contents(), KEY["pale"]} <= set(texts)


def test_a_close_view_is_saved_with_only_its_own_regions(visit, shop, page):
    x, y = shop.pos["sku-600"]
    here = visit(page, f"#x={x}&y={y}&span=6&size=")
    pixels, texts = slide_of(here)
    column, line = map(int, here.pixel_of(np.array([x, y])))
    # The node in the middle of the window is in the middle of the slide's map.
    assert (pixels[525:560, 712:728] == here.pixels()[line, column]).all(axis=2).sum() > 50
    assert "Birch ~ item 600" in texts
    assert 1 <= texts.count("500") < 4


def test_a_slide_keeps_the_warning(visit, judged, tmp_path):
    judged("none").draw(tmp_path / "map.html")
    here = visit(tmp_path / "map.html")
    warning = here.page.text_content("#warning")
    assert warning.startswith(f"{HEADINGS['none']} It is <b>none</b>.")
    assert warning in " ".join(slide_of(here)[1])


def test_a_slide_of_changes_has_their_key_and_both_dates(visit, nights, tmp_path):
    _, old, new = nights.maps
    new.draw(tmp_path / "map.html", since=old)
    here = visit(tmp_path / "map.html")
    assert {here.page.text_content("#era-text"), "in another region", "new", "gone"} <= set(slide_of(here)[1])


def test_a_slide_calls_the_chosen_region_by_its_new_name(visit, shop, page):
    here = visit(page, f"#module={regions_of(shop)[0]}")
    here.page.get_by_label("Rename this region").fill("<b>Tea")
    assert "Highlighted: <b>Tea." in slide_of(here)[1]
