"""The page works in a second browser."""

import shutil

import numpy as np
import pytest
from PIL import Image

from firefox import ENTER, open_firefox, wait_for


def coloured_share(pixels):
    return (np.ptp(pixels, axis=2) > 100).mean()


def test_firefox_draws_the_map_finds_a_node_and_saves_a_slide(shop, tmp_path):
    program = shutil.which("firefox-esr")
    if not (program and shutil.which("Xvfb")):
        pytest.skip("needs firefox-esr and Xvfb on PATH")
    shop.draw(tmp_path / "shop.html", label="title")
    with open_firefox(program, tmp_path) as firefox:
        firefox.ask("Navigate", url=(tmp_path / "shop.html").as_uri())
        firefox.settle()
        # Without the overlay's names and marks, only WebGL can have drawn strong colours.
        firefox.evaluate("document.getElementById('overlay').style.opacity = 0")
        assert coloured_share(firefox.pixels("main")) > 0.003

        firefox.ask("ElementClick", id=firefox.find("#save-image"))
        saved = tmp_path / "map.png"
        wait_for(lambda: saved.exists() and saved.read_bytes()[-8:-4] == b"IEND")
        assert coloured_share(np.array(Image.open(saved).convert("RGB"), int)[:, :1400]) > 0.003

        firefox.ask("ElementSendKeys", id=firefox.find("#search"), text=f"cedar-item 1234{ENTER}")
        wait_for(lambda: "node=sku-1234" in firefox.ask("GetCurrentURL"))
        assert firefox.text("#details h2") == "Cedar ~ item 1234"
        row = '[aria-label^="Neighbours"] .row'
        neighbour = firefox.text(f"{row} .name")
        firefox.ask("ElementClick", id=firefox.find(row))
        assert firefox.text("#details h2") == neighbour
