"""The tables of the nodes and of the regions, in a real browser."""

from importlib.resources import files

import pyarrow as pa
import pytest
from playwright.sync_api import expect

import modmap


def column(here, title):
    """The texts in the rows of the table."""
    place = here.page.locator("#table thead th").all_text_contents().index(title) + 1
    return here.page.locator(f"#table tbody tr > :nth-child({place})").all_text_contents()


def figures(here, title):
    return [float(text.replace(",", "")) for text in column(here, title)]


def sort_by(here, title):
    here.page.locator("#table thead").get_by_role("button", name=title, exact=True).click()


def test_the_best_sellers_lead_the_nodes_and_any_column_sorts_them(visit, catalogue, catalogue_page):
    nodes = catalogue.nodes.to_pandas()
    here = visit(catalogue_page)
    here.page.get_by_role("button", name="Table of nodes").click()
    best = nodes.nlargest(100, "revenue")
    assert (column(here, "title"), figures(here, "revenue")) == (list(best.title), list(best.revenue))
    assert column(here, "released") == list(best.released.astype(str))
    assert column(here, "region_name") == list(best.region_name)
    sort_by(here, "revenue")
    here.page.get_by_role("button", name="Show more (2,900 left)").click()
    assert figures(here, "revenue") == sorted(nodes.revenue.dropna())[:200]
    saved = [row["revenue"] for row in here.download("Save table")]
    assert list(map(float, saved[:-60])) == sorted(nodes.revenue.dropna())
    assert saved[-60:] == [""] * 60

    sort_by(here, "pagerank")
    assert figures(here, "pagerank") == pytest.approx(list(nodes.pagerank.nlargest(100)), rel=0.005)
    sort_by(here, "node")
    assert column(here, "node") == [f"sku-{number}" for number in range(100)]
    assert here.page.locator("img, b, i").count() == 0
    here.page.locator("#table tbody tr").nth(42).locator("td").first.click()
    assert {"node": "sku-42", "table": "nodes", "sort": "node"}.items() <= here.fragment.items()
    here.page.reload()
    expect(here.page.locator("#table tr[aria-current]")).to_contain_text("kettle 42")


def test_the_region_that_earns_most_leads_and_both_tables_follow_the_filters(
    visit, catalogue, catalogue_page
):
    nodes = catalogue.nodes.to_pandas()
    here = visit(catalogue_page, "#table=regions")
    earned = nodes.groupby("region_name").revenue.sum().sort_values(ascending=False)
    assert column(here, "region") == list(earned.index)
    assert figures(here, "total revenue") == pytest.approx(list(earned), abs=0.5)
    here.page.select_option("#add-filter", "price")
    here.page.get_by_label("price to").fill("20")
    cheap = nodes[nodes.price <= 20]
    expect(here.page.locator("#table-notes")).to_contain_text("Filtered by price to 20.")
    expect(here.page.locator("#table tfoot")).to_contain_text(f"{cheap.revenue.sum():,.0f}")
    assert here.saved("Save table")[0] == "regions-filtered.csv"
    rows = here.download("Save table")
    wanted = cheap.groupby("region").revenue.agg(["sum", "mean", "size"]).sort_values("sum", ascending=False)
    assert [int(row["region"]) for row in rows] == list(wanted.index)
    for name, figure in {"total_revenue": "sum", "mean_revenue": "mean", "nodes": "size"}.items():
        assert [float(row[name]) for row in rows] == pytest.approx(list(wanted[figure]))
    here.page.get_by_label("Means").check()
    assert figures(here, "mean revenue") == pytest.approx(sorted(wanted["mean"], reverse=True), abs=0.5)

    here.page.get_by_role("button", name="Table of nodes").click()
    expect(here.page.locator("#table-notes")).to_have_text(
        f"{len(cheap)} of 3,000 nodes. Filtered by price to 20."
    )
    assert {row["node"] for row in here.download("Save table")} == set(cheap.node)


def test_keys_sort_choose_and_close(visit, catalogue, catalogue_page):
    earned = catalogue.nodes.to_pandas().groupby("region").revenue.sum().sort_values()
    here = visit(catalogue_page)
    opener = here.page.get_by_role("button", name="Table of regions")
    opener.press("Enter")
    for key in ("Enter", "ArrowDown", "ArrowDown", "Enter"):
        here.page.keyboard.press(key)
    expect(here.page.locator("#table th[aria-sort=ascending]")).to_have_text("total revenue")
    assert here.fragment["module"] == str(earned.index[1])
    expect(here.page.locator("#table tr[aria-current] button")).to_be_focused()
    here.page.keyboard.press("Escape")
    expect(opener).to_be_focused()
    assert ("table" in here.fragment, "module" in here.fragment) == (False, True)


def test_the_first_rows_are_those_of_a_full_sort_and_cost_about_one_comparison_each(browser):
    source = files("modmap.draw.page").joinpath("viewer", "sorting.js").read_text().replace("export ", "")
    check = """
        let seed = 1;
        const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
        const rowsOf = (size) => new Uint32Array(size).map((_, row) => row);
        const agree = [0, 1, 7, 200, 5000].flatMap((size) => [true, false].map((isAscending) => {
            const values = Array.from(rowsOf(size), () => (random() < 0.1 ? NaN : Math.floor(50 * random())));
            const rank = (row) => (Number.isNaN(values[row]) ? 99 : values[row] * (isAscending ? 1 : -1));
            const wanted = Array.from(rowsOf(size)).sort((a, b) => rank(a) - rank(b)).slice(0, 100);
            const found = firstOf(rowsOf(size), 100, (row) => values[row], isAscending);
            return `${found}` === `${wanted}`;
        }));
        const values = new Float64Array(1e6).map(random);
        let comparisons = 0;
        // A comparison asks each of its two keys for its number.
        const keyOf = (row) => ({ valueOf: () => ((comparisons += 0.5), values[row]) });
        firstOf(rowsOf(1e6), 100, keyOf, true);
        return [agree, comparisons];
    """
    with browser.new_page() as page:
        agree, comparisons = page.evaluate(f"() => {{ {source} {check} }}")
    assert agree == [True] * 10
    assert 0.99e6 < comparisons < 1.05e6


# For each figure that can be seen at some places of the scroll bar, whether both its ends are in sight.
ARE_WHOLE = """async (frame) => {
  const found = [], text = new Range();
  for (const place of [0, 25, 130, 215, 9999]) {
    frame.scrollLeft = place;
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    for (const cell of frame.querySelectorAll("tbody tr:first-child .figure")) {
      text.selectNodeContents(cell);
      const { left, right, top } = text.getBoundingClientRect();
      const ends = [left + 2, right - 2].filter((x) => document.elementFromPoint(x, top + 5) === cell);
      if (ends.length && getComputedStyle(cell).color !== "rgba(0, 0, 0, 0)") found.push(ends.length === 2);
    }
  }
  return found;
}"""


def test_no_figure_is_shown_without_its_first_or_last_digits(visit, catalogue_page):
    here = visit(catalogue_page, "#table=regions", viewport={"width": 360, "height": 740})
    assert set(here.page.locator("#table-frame").evaluate(ARE_WHOLE)) == {True}


def test_a_rounded_measure_gets_no_false_zero(visit, with_columns, tmp_path):
    result = with_columns()
    strengths = pa.array([3.93771, 0.71334] * (len(result.nodes) // 2))
    nodes = result.nodes.drop_columns("strength").append_column("strength", strengths)
    modmap.Result(nodes, result.modules, result.run, lambda: [result.edges]).draw(tmp_path / "map.html")
    assert set(column(visit(tmp_path / "map.html", "#table=nodes"), "strength")) == {"3.938", "0.7133"}
