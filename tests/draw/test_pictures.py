"""PNG and SVG, read back as a viewer would."""

from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from modmap.draw.palette import to_rgb
from support import lay_out, links_table

SVG = "{http://www.w3.org/2000/svg}"
ODD_NETWORKS = {
    "one node": ([(1, 1)], {}),
    "one link": ([("a", "b")], {}),
    "three nodes in 3D": ([(1, 2), (3, 3)], {"dims": 3}),
    "ring in 3D": ([(i, (i + 1) % 30) for i in range(30)], {"dims": 3}),
    "no links": ([(i, i) for i in range(100)], {}),
    "many components": ([(2 * i, 2 * i + 1) for i in range(400)], {}),
}


def circles_of(svg):
    return [
        (float(circle.get("cx")), float(circle.get("cy")), float(circle.get("r")), circle.get("fill"))
        for circle in ElementTree.parse(svg).iter(f"{SVG}circle")
    ]


def texts_of(svg):
    return [text.text for text in ElementTree.parse(svg).iter(f"{SVG}text")]


@pytest.mark.parametrize("name", ODD_NETWORKS)
def test_every_node_of_an_odd_network_shows_in_both_formats(name, tmp_path):
    pairs, settings = ODD_NETWORKS[name]
    result = lay_out(links_table(pairs), **settings)
    result.draw(tmp_path / "map.svg")
    result.draw(tmp_path / "map.png")
    circles, pixels = circles_of(tmp_path / "map.svg"), np.array(Image.open(tmp_path / "map.png"))
    assert len({circle[:2] for circle in circles}) == len(result.nodes)
    assert all(r < x < pixels.shape[1] - r and r < y < pixels.shape[0] - r for x, y, r, _ in circles)
    alike = [np.abs(pixels[int(y), int(x)] - to_rgb([fill])).max() < 40 for x, y, _, fill in circles]
    assert np.mean(alike) > 0.75
    assert len(list(ElementTree.parse(tmp_path / "map.svg").iter(f"{SVG}path"))) == len(result.edges)
