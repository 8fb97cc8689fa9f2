"""Pictures for a report or a slide, and for a notebook."""

import base64
import io
from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from jupyter_client.manager import run_kernel
from PIL import Image

from modmap.draw.atlas import Atlas
from modmap.draw.picture import fonts
from support import assert_refused, cli, lay_out, regions_of

SVG = "{http://www.w3.org/2000/svg}"


def drawn(result, tmp_path, **options):
    result.draw(tmp_path / "map.svg", **options)
    root = ElementTree.parse(tmp_path / "map.svg").getroot()
    circles = np.array(
        [[float(circle.get(key)) for key in ("cx", "cy", "r")] for circle in root.iter(f"{SVG}circle")]
    )
    return root, circles, [text.text for text in root.iter(f"{SVG}text")]


def test_a_slide_has_its_title_and_size_and_nothing_that_was_left_out(shop, shop_folder, tmp_path):
    root, circles, texts = drawn(
        shop, tmp_path, title="Q1 <sales>", width=1920, height=1080, legend=False, footer=False
    )
    assert (root.get("width"), root.get("height")) == ("1920", "1080")
    assert "Q1 <sales>" in texts
    assert not any("links" in text or text == "Regions" for text in texts)
    assert circles[:, 0].mean() == pytest.approx(960, abs=120)
    for spelling in (["sku-600", "sku-700"], ["sku-600,Birch ~ item 700"]):
        flags = "--region", "birch", "--highlight", *spelling, "--quiet"
        assert cli("draw", shop_folder, "-o", tmp_path / "one.svg", *flags).status == 0
        root = ElementTree.parse(tmp_path / "one.svg").getroot()
        regions = regions_of(shop)
        region = regions[shop.nodes["node"].to_pylist().index("sku-600")]
        assert len(list(root.iter(f"{SVG}circle"))) == (regions == region).sum()
        bold = {text.text for text in root.iter(f"{SVG}text") if text.get("font-weight")}
        assert {"Birch ~ item 600", "Birch ~ item 700"} <= bold
    for flags, words in (
        (["--region", "oak"], "fits no region"),
        (["--highlight", "oak"], "'oak'"),
        (["--font", "oak"], "--font"),
    ):
        assert_refused(cli("draw", shop_folder, "-o", tmp_path / "one.png", *flags), words)


def test_areas_follow_a_column_and_a_filter_dims_or_hides(with_columns, tmp_path):
    result = with_columns(sold=pa.array([16, 64, None]), paint=pa.array(["#ff0000", "#00ff00", "#0000ff"]))
    root, circles, _ = drawn(result, tmp_path, size_by="sold", color="paint", where="sold is not null")
    radii = {circle.get("fill"): float(circle.get("r")) for circle in root.iter(f"{SVG}circle")}
    assert radii.keys() == {"#ff0000", "#00ff00", "#ccccff"}
    assert radii["#00ff00"] == pytest.approx(2 * radii["#ff0000"], rel=0.01)
    assert (len(circles), len(drawn(result, tmp_path, where="sold > 20", hide=True)[1])) == (120, 40)
    result.export(tmp_path / "map.gexf", color="paint")
    assert nx.read_gexf(tmp_path / "map.gexf").nodes["0"]["viz"]["color"] == {
        "r": 255,
        "g": 0,
        "b": 0,
        "a": 1,
    }


@pytest.mark.parametrize(
    "graph",
    [nx.les_miserables_graph(), nx.relabel_nodes(nx.balanced_tree(4, 4), "team {}".format)],
    ids=["Les Misérables", "tree"],
)
def test_a_small_network_is_named_fills_the_canvas_and_has_no_overlaps(graph, tmp_path):
    root, circles, texts = drawn(lay_out(graph), tmp_path, legend=False, footer=False)
    assert set(texts) == set(graph)
    assert all(np.hypot(*(a - b)[:2]) >= a[2] + b[2] for a, b in combinations(circles, 2))
    assert (
        np.ptp(circles[:, :2], axis=0) > 0.8 * np.array([int(root.get(side)) for side in ("width", "height")])
    ).all()
    opacities = {path.get("stroke-opacity") for path in root.iter(f"{SVG}path")}
    assert len(opacities) == 1 or nx.is_weighted(graph)


def test_regions_are_named_by_the_words_that_fit_many_of_their_members():
    kinds = ["hot water bottle", "cake stand"]
    graph = nx.planted_partition_graph(2, 30, 0.4, 0.01, seed=0)
    graph.add_edges_from((60, node) for node in range(30))
    titles = [f"{'red and' if node % 2 else 'the blue'} {kinds[node // 30]} {node}" for node in range(60)] + [
        "POSTAGE"
    ]
    result = lay_out(graph, nodes=pa.table({"node": range(61), "name": titles}), regions=2)
    assert sorted(result.modules["label"].drop_null().to_pylist()) == ["Cake stand", "Hot water bottle"]
    atlas = Atlas(result)
    assert sorted(name.lines for name in atlas.names(atlas.regions)) == [["Cake stand"], ["Hot water bottle"]]


def test_a_character_that_the_font_lacks_comes_from_another_or_is_reported(tmp_path):
    if not any("DejaVuSerif" in file for file in fonts._installed()):
        pytest.skip("DejaVu Serif is not installed")
    with fonts.using_font("DejaVu Serif"):
        assert [font.getname()[0] for _, font in fonts.runs("tea", 12, False)] == ["DejaVu Serif"]
        assert all(font.getname()[0] != "DejaVu Serif" for _, font in fonts.runs("שלום", 12, False))
    lay_out([("שלום", "\U000f1234")], out=tmp_path / "out")
    outcome = cli("draw", tmp_path / "out", "-o", tmp_path / "map.png", "--font", "DejaVu Serif")
    assert "warning: no installed font has \U000f1234 (U+F1234), so" in outcome.stderr
    assert cli("draw", tmp_path / "out", "-o", tmp_path / "map.png", "--quiet").stderr == ""


def test_a_real_kernel_shows_one_bar_and_the_picture():
    messages = []
    with run_kernel() as client:
        code = "import modmap\nmodmap.layout(modmap.generate(nodes=200, modules=4)[0]).draw(width=400)"
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=200)
    assert reply["content"]["status"] == "ok"
    said = "".join(message["content"].get("text", "") for message in messages)
    assert said.count("\n") == 1
    assert "done: 100%" in said
    (shown,) = (message["content"]["data"] for message in messages if message["msg_type"] == "execute_result")
    assert Image.open(io.BytesIO(base64.b64decode(shown["image/png"]))).width == 400
