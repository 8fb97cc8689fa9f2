"""PDF, and pictures without a ground, as viewers show them."""

import base64
import io
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pyarrow as pa
import pypdfium2 as pdfium
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from PIL import Image

import modmap
from modmap.draw.picture import svg
from support import lay_out, links_table

SVG = "{http://www.w3.org/2000/svg}"
WIDTH = 800


@pytest.fixture(scope="module")
def town():
    """Large enough to have ground and leaders."""
    links, _ = modmap.generate(nodes=450, modules=3, degree=7, mixing=0.05)
    names = pa.table({"node": range(450), "name": [f"House {node}" for node in range(450)]})
    return lay_out(links, nodes=names, iterations=20)


def page_of(file):
    return pdfium.PdfDocument(file.read_bytes())[0]


def pixels_of(file):
    """With their opacity."""
    if file.suffix == ".png":
        return np.array(Image.open(file).convert("RGBA"), float)
    image = page_of(file).render(scale=96 / 72, fill_color=(0, 0, 0, 0)).to_pil()
    return np.array(image.convert("RGBA"), float)


def on(pixels, paper):
    return paper + pixels[..., 3:] / 255 * (pixels[..., :3] - paper)


def difference(first, second):
    """The share of the blocks of 4 × 4 pixels that clearly differ."""
    rows, columns = np.minimum(first.shape[:2], second.shape[:2]) // 4
    blocks = (first[: 4 * rows, : 4 * columns] - second[: 4 * rows, : 4 * columns]).reshape(
        rows, 4, columns, 4, 3
    )
    return (np.abs(blocks.mean(axis=(1, 3))).max(axis=2) > 40).mean()


def test_a_pdf_looks_like_the_png_is_vectors_and_has_the_same_bytes_under_any_style(town, tmp_path):
    options = {"width": WIDTH, "link_width": "weight", "link_color": "weight", "region_links": True}
    for name in ("map.png", "map.pdf"):
        town.draw(tmp_path / name, **options)
    assert difference(*(on(pixels_of(tmp_path / name), 255) for name in ("map.png", "map.pdf"))) < 0.01
    assert len(list(page_of(tmp_path / "map.pdf").get_objects())) > len(town.nodes) + len(town.edges)
    with matplotlib.rc_context({"savefig.bbox": "tight", "figure.facecolor": "black", "text.usetex": True}):
        town.draw(tmp_path / "again.pdf", **options)
    content = (tmp_path / "map.pdf").read_bytes()
    assert content == (tmp_path / "again.pdf").read_bytes()
    assert (b"/FontFile2" in content, b"/Type3" in content, b"CreationDate" in content) == (
        True,
        False,
        False,
    )


def test_a_large_pdf_holds_the_network_as_an_image_and_keeps_its_text(town, tmp_path, monkeypatch):
    town.draw(tmp_path / "vector.pdf", width=WIDTH)
    monkeypatch.setattr(svg, "MOST_ELEMENTS", 100)
    town.draw(tmp_path / "image.pdf", width=WIDTH)
    files = tmp_path / "vector.pdf", tmp_path / "image.pdf"
    assert len({page_of(file).get_textpage().get_text_range() for file in files}) == 1
    assert len(list(page_of(files[1]).get_objects())) < len(town.nodes)
    assert difference(*(on(pixels_of(file), 255) for file in files)) < 0.01


def test_each_name_of_a_pdf_can_be_found_once(tmp_path):
    names = ["Tromsø office", "Москва", "Αθήνα", "שלום", "$x^2$ (a\\b)"]
    lay_out(links_table([(name, "hub") for name in names])).draw(tmp_path / "map.pdf", legend=False)
    text = page_of(tmp_path / "map.pdf").get_textpage().get_text_range()
    assert [text.count(name) for name in names] == [1] * len(names)


def test_a_font_with_postscript_outlines_is_embedded_too(tmp_path):
    pen, builder = T2CharStringPen(1000, None), FontBuilder(1000, isTTF=False)
    pen.moveTo((0, 0))
    for corner in ((0, 800), (900, 800), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "east"])
    builder.setupCharacterMap({ord("東"): "east"})
    glyphs = {".notdef": T2CharStringPen(1000, None).getCharString(), "east": pen.getCharString()}
    builder.setupCFF("Block", {}, glyphs, {})
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Block", "styleName": "Regular", "psName": "Block"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "block.otf")
    result = lay_out([("東東東", "west")])
    for name in ("map.png", "map.pdf"):
        result.draw(tmp_path / name, font=tmp_path / "block.otf", legend=False, footer=False)
    assert "東東東" in page_of(tmp_path / "map.pdf").get_textpage().get_text_range()
    inks = [(on(pixels_of(tmp_path / name), 255).max(axis=2) < 60).sum() for name in ("map.png", "map.pdf")]
    assert inks[1] == pytest.approx(inks[0], rel=0.25)


def test_a_pdf_without_matplotlib_says_what_to_install(town, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(modmap.InputError, match=r"modmap\[pdf\]"):
        town.draw(tmp_path / "map.pdf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ["png", "pdf"])
@pytest.mark.parametrize("where", [None, "node < 200"])
def test_a_transparent_picture_has_no_white_and_looks_the_same_on_paper(town, tmp_path, ending, where):
    town.draw(tmp_path / "paper.png", width=WIDTH, where=where)
    town.draw(tmp_path / f"clear.{ending}", width=WIDTH, where=where, transparent=True)
    clear = pixels_of(tmp_path / f"clear.{ending}")
    assert (clear[..., 3] == 0).mean() > 0.3
    # White or a fringe of it would show on black, brighter in all channels than any of the colours.
    assert on(clear, 0).min(axis=2).max() < 140
    # The rims of the discs differ, and so does what lies right behind a name.
    assert difference(on(clear, 255), on(pixels_of(tmp_path / "paper.png"), 255)) < 0.04


@pytest.mark.parametrize("most", [100, svg.MOST_ELEMENTS])
def test_a_transparent_svg_has_no_white(town, tmp_path, monkeypatch, most):
    monkeypatch.setattr(svg, "MOST_ELEMENTS", most)
    town.draw(tmp_path / "map.svg", width=WIDTH, transparent=True)
    assert "#ffffff" not in (tmp_path / "map.svg").read_text()
    (image,) = ElementTree.parse(tmp_path / "map.svg").iter(f"{SVG}image")
    content = base64.b64decode(image.get("{http://www.w3.org/1999/xlink}href").split(",")[1])
    pixels = np.array(Image.open(io.BytesIO(content)), float)
    assert pixels[0, 0, 3] == 0 < pixels[..., 3].max()
    assert on(pixels, 0).min(axis=2).max() < 140
