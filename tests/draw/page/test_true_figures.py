"""The page's figures against those of the tables, in a real browser."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from playwright.sync_api import expect

from modmap.draw import atlas
from modmap.draw.page import tiles
from modmap.draw.page.summaries import summary_of
from modmap_tasks.naming.palette import CATEGORIES, to_rgb
from support import lay_out, regions_of


@pytest.fixture(scope="module")
def nodes(catalogue):
    return catalogue.nodes.to_pandas()


@pytest.fixture(scope="module")
def region(shop):
    return int(regions_of(shop)[0])


@pytest.fixture(scope="module")
def large_page(catalogue, tmp_path_factory):
    """It holds a tenth of the nodes, and loads the others from a folder."""
    file = tmp_path_factory.mktemp("large") / "map.html"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(atlas, "LARGE", 1000)
        for name, value in {"OVERVIEW_NODES": 300, "TILE_NODES": 200, "INDEX_ROWS": 1000}.items():
            patch.setattr(tiles, name, value)
        catalogue.draw(file, columns=["revenue", "genres", "<b>stock</b>", "seen"])
    return file


def passing(here):
    return int(here.page.locator("#filtered-count").text_content().split()[0].replace(",", ""))


def profile(here):
    """For each table of the panel, its rows by their first cells."""
    tables = here.page.locator(".profile table").evaluate_all(
        "all => all.map(table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent)))"
    )
    return {rows[0][0]: {first: rest for first, *rest in rows} for rows in tables}


def filter_on(*rules):
    return f"filter={json.dumps(rules)}"


@pytest.mark.parametrize("name", ["day", "seen", "sold"])
def test_a_range_of_dates_has_its_last_day_as_the_column_tells_it(visit, nodes, catalogue_page, name):
    clock = pd.to_datetime(nodes[name]).dt.tz_localize(None)
    here = visit(catalogue_page, "#" + filter_on({"column": name}))
    here.page.get_by_label(f"{name} from").fill("2024-03-30")
    for last, after in {"2024-03-31": "2024-04-01", "2024-04-02 14:20": "2024-04-02 14:21"}.items():
        here.page.get_by_label(f"{name} to").fill(last)
        assert passing(here) == ((clock >= "2024-03-30") & (clock < after)).sum()
    here.page.get_by_label(f"{name} to").fill("2024-03-31")
    here.settle()
    here.page.reload()
    expect(here.page.get_by_label(f"{name} to")).to_have_value("2024-03-31")
    expect(here.page.locator("fieldset p")).to_contain_text("from 2024-03-30 to 2024-03-31, inclusive")


def test_other_spellings_of_a_date_are_read_or_refused_aloud(visit, nodes, catalogue_page):
    here = visit(catalogue_page, "#" + filter_on({"column": "sold"}, {"column": "price"}))
    box, said = here.page.get_by_label("sold to"), here.page.locator("fieldset p").first
    march = [
        "2024/3/31",
        "20240331",
        "31.3.2024",
        "31/03/2024",
        "3/31/2024",
        "31 Mar 2024",
        "March 31st, 2024",
    ]
    march += ["2024-03", "mar 2024", "2024-03-31 11:59 pm", "2024-03-31T21:59:59Z", "2024-03-31 17:59 -04:00"]
    for text in march:
        box.fill(text)
        assert passing(here) == (nodes.sold.dt.month == 3).sum(), text
    for text in ("3/4/2024", "2024-02-30", "yesterday", "31/3/24", "2024-03-31 25:00", "2024-00", "ma 2024"):
        box.fill(text)
        assert (box.get_attribute("aria-invalid"), text in said.text_content()) == ("true", True), text
    box.fill("2023")
    here.page.get_by_label("sold from").fill("2024")
    expect(said).to_have_text("The range ends before it starts.")
    here.page.get_by_label("price from").press_sequentially("1e")
    expect(here.page.locator("fieldset p").last).to_contain_text("not a number")


def test_panels_and_their_files_follow_a_filter_and_say_so(visit, shop, nodes, catalogue_page, region):
    here = visit(catalogue_page, f"#module={region}&" + filter_on({"column": "price"}))
    here.page.get_by_label("price from").fill("50")
    dear = nodes[nodes.price >= 50]
    members = dear[dear.region == region]
    assert profile(here)["revenue"]["total"] == [f"{some.revenue.sum():,.0f}" for some in (members, dear)]
    assert profile(here)["revenue"]["revenue"] == ["here", "all that pass"]
    expect(here.page.locator("#legend")).to_contain_text(f"{len(members)} of 500")
    expect(here.page.get_by_text("The filter does not apply to these links")).to_be_visible()
    assert here.saved("Download CSV")[0] == "nodes-filtered.csv"

    def check(all_nodes):
        wanted = set(all_nodes) & set(dear.node)
        assert 0 < len(wanted) < len(all_nodes)
        note = f"Filtered by price from 50: {len(wanted):,} of {len(all_nodes):,} pass"
        expect(here.page.locator(".filter-note")).to_contain_text(note)
        assert {row["node"] for row in here.download()} == wanted

    check(nodes.node[nodes.region == region])
    here.page.fill("#search", "kettle")
    check(nodes.node[nodes.title.str.contains("kettle")])
    here.search("sku-1234")
    links = shop.edges.to_pandas()
    check([*links.target[links.source == "sku-1234"], *links.source[links.target == "sku-1234"]])
    here.page.select_option("#colour", "<b>stock</b>")
    here.page.locator("#legend .row").last.click()
    check(nodes.node[nodes["<b>stock</b>"] == "out"])


def test_only_what_adds_up_has_a_total_and_years_have_no_comma(visit, nodes, catalogue_page, region):
    here = visit(catalogue_page, f"#module={region}&table=regions&size=released&color=released")
    tables, members = profile(here), nodes[nodes.region == region]
    assert {name for name, rows in tables.items() if "total" in rows} == {"revenue", "degree"}
    assert "supplier_id" not in tables
    assert tables["released"]["mean"] == [f"{some.released.mean():.0f}" for some in (members, nodes)]
    for name in ("strength", "pagerank", "participation", "fit"):
        assert float(tables["means"][name][0]) == pytest.approx(members[name].mean(), rel=0.02)
    totals = [name for name in here.download("Save table")[0] if name.startswith("total")]
    assert totals == ["total_revenue", "total_degree"]
    expect(here.page.locator("#size-key")).to_contain_text("2024")
    for place in ("aside", "#table"):
        expect(here.page.locator(place)).not_to_contain_text(
            re.compile(r"(?<![\d,])(1,99|2,0[012])\d(?![\d,])")
        )


@pytest.mark.parametrize(
    ("summary", "names"),
    [
        (
            "total",
            ["revenue", "units", "Umsatz", "n_years", "number of ratings", "rating_count", "citations"],
        ),
        (
            "mean",
            ["unit_cost", "price", "Latitude", "orders per day", "market share", "age", "growth %", "rank"],
        ),
        ("mean", ["baskets", "n_orders", "papers", "customer count"]),
        (None, ["customerId", "ZIP", "order_number", "Modularity Class", "product_code"]),
    ],
)
def test_a_name_tells_whether_numbers_add_up(summary, names):
    assert {name: summary_of(name, np.array([1, 2, 2, np.nan, 5, 90])) for name in names} == dict.fromkeys(
        names, summary
    )


@pytest.mark.parametrize("name", ["genres", "listed"])
def test_tags_are_filtered_one_by_one(visit, nodes, catalogue_page, name):
    here = visit(catalogue_page, "#" + filter_on({"column": name}))
    part = here.page.get_by_label(f"{name} contains")
    for typed, tag in (("music", "Music"), ("noir", "<i>Noir</i>")):
        part.fill(typed)
        row = here.page.locator("fieldset label", has=here.page.get_by_text(tag, exact=True))
        expect(row.locator(".amount")).to_have_text(str(sum(tag in some for some in nodes.listed)))
        row.click()
    part.fill("")
    assert passing(here) == sum(bool({"Music", "<i>Noir</i>"} & set(some)) for some in nodes.listed)


def test_the_measures_are_offered_but_stay_out_of_the_tooltip(visit, nodes, catalogue_page):
    node, measures = nodes.iloc[2000], {"strength", "pagerank", "participation", "fit"}
    here = visit(catalogue_page, f"#x={node.x}&y={node.y}&span=6&node={node.node}&size=pagerank")
    for choices in ("#colour option", "#size option", "#add-filter option", "#details dt"):
        assert measures <= set(here.page.locator(choices).all_text_contents())
    here.page.mouse.move(*here.pixel_of(np.array([node.x, node.y])))
    expect(here.page.locator("#tooltip h2")).to_have_text(node.title)
    assert measures & set(here.page.locator("#tooltip dt").all_text_contents()) == {"pagerank"}


def test_partners_are_those_of_region_links_also_where_the_page_lacks_links(visit, shop, region, tmp_path):
    shop.draw(tmp_path / "map.html", max_links=3000, columns=[])
    here = visit(tmp_path / "map.html", f"#module={region}")
    titles = dict(zip(*shop.nodes.select(["node", "title"]).to_pydict().values(), strict=True))
    pairs = [
        (row["weight"], -row[other], row[f"{other}_name"], row["lift"], row[f"{own}_bridges"])
        for row in shop.region_links.to_pylist()
        for own, other in (("source", "target"), ("target", "source"))
        if row[own] == region
    ]
    wanted, outward = [], sum(pair[0] for pair in pairs)
    for weight, _, name, lift, bridges in sorted(pairs, reverse=True):
        wanted += [f"{name}{lift:.2g} times the weight that chance would give{weight / outward:.0%}"]
        wanted += [titles[node] for node in bridges]
    expect(here.rows("Most linked")).to_have_text(wanted)
    here.rows("Submodules").first.click()
    expect(here.page.locator("#details")).to_contain_text("by the links which this page holds")
    expect(
        here.page.locator("body > :not(script)").filter(has_text=re.compile(r"\b[Mm]odule"))
    ).to_have_count(0)


def test_the_legend_has_the_palette_the_sizes_and_the_nodes_without_links(visit, tmp_path):
    links = [(a + start, b + start) for start in (0, 8) for a in range(8) for b in range(a)]
    result = lay_out([*links, (0, 8)], nodes=pa.table({"node": range(20), "units": np.arange(20) ** 3}))
    colours = ["#aa0000", "#0000aa", "#00aa00"]
    result.draw(tmp_path / "map.html", palette=colours, size_by="units")
    here = visit(tmp_path / "map.html", "#table=nodes")
    swatches = here.page.locator("#legend .swatch").evaluate_all(
        "all => all.map(one => one.style.background)"
    )
    assert len(swatches) == 2
    assert set(swatches) < {"rgb({}, {}, {})".format(*rgb) for rgb in to_rgb(colours).astype(int).tolist()}
    for place in ("#legend", "#table-notes"):
        expect(here.page.locator(place)).to_contain_text("4 nodes without links")
    expect(here.page.locator("#size-key > span").first).to_have_text(f"{15**3:,}")
    discs = [disc.bounding_box()["width"] for disc in here.page.locator("#size-key .disc").all()]
    assert discs[0] > 2 * discs[-1] > 0
    here.page.select_option("#size", "number of links")
    expect(here.page.locator("#size-key > span")).to_have_text(["8", "7"])
    here.search("19")
    expect(here.page.locator("#details")).to_contain_text("leaves out 4 nodes without links")


def test_a_page_that_holds_some_nodes_has_the_totals_of_all(visit, nodes, large_page, region):
    here = visit(large_page, f"#module={region}&x=0&y=0&span=1e9&table=regions", is_alone=False)
    expect(here.page.locator("#details")).to_contain_text("of them are loaded")
    tables, sides = profile(here), (nodes[nodes.region == region], nodes)
    assert tables["degree"]["mean"] == [f"{some.degree.mean():.3g}" for some in sides]
    assert tables["revenue"]["total"] == [f"{some.revenue.sum():,.0f}" for some in sides]
    assert tables["seen"]["mean"][1] == str(nodes.seen.mean())
    assert tables["<b>stock</b>"]["<b>stock</b>"] == ["loaded here", "whole map"]
    assert tables["<b>stock</b>"]["out"][1] == f"{(nodes['<b>stock</b>'] == 'out').mean():.0%}"
    assert tables["genres"]["no value"][1] == f"{(nodes.genres == '').mean():.0%}"
    earned = {int(row["region"]): float(row["total_revenue"]) for row in here.download("Save table")}
    assert earned == pytest.approx(nodes.groupby("region").revenue.sum().to_dict())
    assert here.saved("Download CSV")[0] == "nodes-loaded.csv"

    here.page.get_by_role("button", name="Table of nodes").click()
    expect(here.page.locator("#table-notes")).to_contain_text(
        "loaded nodes count here. They include the 10 highest"
    )
    assert here.page.locator("#table tbody th").all_text_contents()[:10] == list(
        nodes.nlargest(10, "revenue").title
    )
    here.page.select_option("#add-filter", "revenue")
    here.page.get_by_label("revenue from").fill("100")
    assert profile(here)["degree"]["degree"] == ["loaded here", "all loaded that pass"]


def test_a_failed_load_is_told_and_tried_again(visit, nodes, large_page, tmp_path):
    node, folder = nodes[nodes.degree == nodes.degree.min()].iloc[-1], large_page.parent / "map_files"
    here = visit(Path(shutil.copy(large_page, tmp_path)), is_alone=False)
    here.search(node.title)
    expect(here.page.locator("#details h2")).to_have_text("The search could not be finished")
    expect(here.page.locator("#failure")).to_contain_text("could not be loaded")

    # The index arrives, but the nodes are cut short.
    shutil.copytree(folder, tmp_path / "map_files")
    for file in (tmp_path / "map_files").glob("*tile*"):
        file.write_bytes(file.read_bytes()[:200] + b'"]]);')
    here.page.get_by_role("button", name="Try again").click()
    here.settle()
    expect(here.page.locator("#failure")).to_be_visible()
    shutil.copytree(folder, tmp_path / "map_files", dirs_exist_ok=True)
    here.page.get_by_role("button", name="Try again").click()
    expect(here.page.locator("#details h2")).to_have_text(node.title)
    expect(here.page.locator("#failure")).to_be_hidden()


def test_the_flows_of_all_nights_have_the_chosen_palette(visit, nights, tmp_path):
    colours = ["#aa0000", "#0000aa", "#00aa00"]
    nights.maps[2].draw(tmp_path / "map.html", since=nights.out, palette=colours)
    picture = visit(tmp_path / "map.html", "#flows=1").page.locator("#flows-picture").inner_html()
    assert [colour for colour in (*colours, *CATEGORIES) if colour in picture] == colours


def test_a_region_that_is_drawn_alone_keeps_its_name_in_files(visit, catalogue, nodes, region, tmp_path):
    catalogue.draw(tmp_path / "map.html", region=region, columns=["day"], size_by="day", color="region_name")
    here = visit(tmp_path / "map.html", "#table=nodes")
    saved = {(int(row["region"]), row["region_name"]) for row in here.download("Save table")}
    assert saved == {(region, nodes.region_name[nodes.region == region].iloc[0])}
    expect(here.page.locator("#size-key")).to_contain_text("2024-")
    here.page.locator("#legend .row").first.click()
    assert profile(here)["degree"]["degree"] == ["here", "whole page"]
