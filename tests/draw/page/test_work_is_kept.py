"""Names, filters, the search and the keyboard's place outlast what the user does next, in a real browser."""

import json

import pytest
from playwright.sync_api import expect

import modmap
from support import lay_out, regions_of


@pytest.fixture(scope="module")
def region(shop):
    return str(regions_of(shop)[0])


def rename(here, name):
    here.page.get_by_label("Rename this region").press("End")
    here.page.keyboard.type(name)


def press_slowly(here, button):
    """As a hand does: the page has time to change between the press and the release."""
    with here.page.expect_download() as download:
        here.page.get_by_role("button", name=button).click(delay=60)
    return download.value.path().read_text("utf-8-sig")


def test_the_first_click_after_typing_counts_and_esc_takes_a_name_back(visit, catalogue_page, region):
    here = visit(catalogue_page, f"#module={region}&table=regions")
    title = here.page.locator("#details h2")
    before = title.text_content()
    rename(here, "Oops")
    here.page.keyboard.press("Escape")
    expect(here.page.get_by_label("Rename this region")).to_have_value("")
    expect(title).to_have_text(before)
    expect(here.page.locator("aside")).not_to_contain_text("Oops")

    # This name takes two lines, and so moves the buttons.
    name = "=Tea, and all that goes with WWWWWW"
    rename(here, name)
    assert json.loads(press_slowly(here, "Save names")) == {region: name}
    expect(title).to_have_text(name)
    expect(here.page.locator("#table tbody")).to_contain_text(name)
    rename(here, "!")
    assert press_slowly(here, "Download CSV").count(f'"\'{name}!"') == 500
    rename(here, "?")
    here.page.keyboard.press("Tab")
    expect(title).to_have_text(f"{name}!?")
    expect(here.page.get_by_role("button", name="Save names")).to_be_focused()


def test_names_outlast_a_reload_and_leaving_warns_until_they_are_saved(visit, catalogue_page, region):
    rule = json.dumps([{"column": "region_name", "values": [region]}])
    here, asked = visit(catalogue_page, f"#module={region}&filter={rule}", is_alone=False), []
    here.page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.accept()))
    rename(here, "Tea")
    here.page.reload()
    expect(here.page.locator("#details h2")).to_have_text("Tea")
    expect(here.page.locator(".filter-note")).to_contain_text("region_name: Tea: 500 of 500 pass")
    assert asked == ["beforeunload"]
    here.page.get_by_role("button", name="Close", exact=True).click()
    expect(here.page.locator("#unsaved")).to_contain_text("1 name not saved")
    assert json.loads(press_slowly(here, "Save names")) == {region: "Tea"}
    here.page.reload()
    expect(here.page.locator("#legend")).to_contain_text("Tea")
    expect(here.page.locator("#unsaved")).to_be_hidden()
    assert asked == ["beforeunload"]


def test_back_keeps_the_filters_and_returns_to_the_search_which_the_address_holds(visit, catalogue_page):
    here = visit(catalogue_page)
    here.page.fill("#search", "kettle")
    here.rows("Nodes").first.click()
    here.page.select_option("#add-filter", "price")
    here.page.get_by_label("price from").fill("80")
    here.page.select_option("#colour", "revenue")
    chosen = here.fragment
    assert chosen["search"] == "kettle"
    for step in (here.page.go_back, here.page.reload):
        step()
        expect(here.page.locator("#details h2")).to_have_text("492 nodes found")
        expect(here.page.locator("#search")).to_have_value("kettle")
        expect(here.page.get_by_label("price from")).to_have_value("80")
        assert [here.fragment[name] for name in ("filter", "color")] == [chosen["filter"], "revenue"]

    # An address that is pasted brings its own filters, and Back brings the earlier ones again.
    here.page.goto(catalogue_page.as_uri() + "#search=birch")
    expect(here.page.locator("#details h2")).to_have_text("500 nodes found")
    assert "filter" not in here.fragment
    here.page.go_back()
    expect(here.page.get_by_label("price from")).to_have_value("80")


def test_the_focus_stays_in_the_list_after_enter(visit, catalogue_page):
    here = visit(catalogue_page)
    here.page.fill("#search", "kettle")
    here.page.keyboard.press("ArrowDown")
    for _ in range(2):
        here.page.keyboard.press("Enter")
        expect(here.page.locator("#details .row:focus")).to_have_count(1)
    here.search("sku-1234")
    here.rows("Neighbours").nth(1).press("Enter")
    expect(here.rows("Neighbours").first).to_be_focused()
    first = here.fragment["node"]
    here.page.keyboard.press("ArrowDown")
    here.page.keyboard.press("Enter")
    assert "sku-1234" != first != here.fragment["node"]
    here.page.select_option("#add-filter", "price")
    here.page.get_by_label("Remove the filter").press("Enter")
    expect(here.page.locator("#add-filter")).to_be_focused()


@pytest.fixture(scope="module")
def small_maps():
    """Two maps whose regions have the same ids."""
    return [lay_out(modmap.generate(nodes=60, modules=3, degree=6, seed=seed)[0]) for seed in (1, 2)]


def test_names_stay_with_their_region_and_their_map(visit, small_maps, tmp_path):
    file = tmp_path / "map.html"
    small_maps[0].draw(file)
    here = visit(file, "#module=0", is_alone=False)
    here.page.on("dialog", lambda dialog: dialog.accept())
    title = here.page.locator("#details h2")
    rename(here, "Tea")
    here.page.locator("#legend .row", has_not_text="Tea").last.click()
    # Not every browser has this event for a box that is taken away.
    here.page.evaluate("addEventListener('blur', (event) => event.stopPropagation(), true)")
    rename(here, "Coffee")
    here.page.go_back()
    expect(title).to_have_text("Tea")
    rename(here, "pots")
    here.page.keyboard.press("Escape")
    assert sorted(json.loads(press_slowly(here, "Save names")).values()) == ["Coffee", "Tea"]

    small_maps[1].draw(file)
    here.page.reload()
    expect(here.page.get_by_label("Rename this region")).to_have_value("")
    expect(here.page.locator("aside")).not_to_contain_text("Coffee")
