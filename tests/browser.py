"""A page in a real browser, as its user sees it."""

import csv
import io
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from PIL import Image


class Visit:
    """One open page, as its user sees it."""

    def __init__(self, page):
        self.page = page

    def settle(self, frame=None):
        (frame or self.page).locator("body[data-state=ready]").wait_for(timeout=30_000)

    @property
    def fragment(self):
        self.settle()
        return dict(parse_qsl(urlsplit(self.page.url).fragment))

    @property
    def view(self):
        return np.array([float(self.fragment[name]) for name in ("x", "y", "span")])

    @property
    def scale(self):
        box = self.page.locator("#overlay").bounding_box()
        return min(box["width"], box["height"]) / self.view[2]

    def pixel_of(self, position):
        box = self.page.locator("#overlay").bounding_box()
        middle = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
        return (middle + (position - self.view[:2]) * self.scale * [1, -1]).tolist()

    def names(self):
        self.settle()
        return self.page.evaluate("window.names")

    def module_names(self):
        """Those of the names on the map that are no node's, as their tooltips tell."""
        box, found = self.page.locator("#overlay").bounding_box(), set()
        for name in self.names():
            self.page.mouse.move(box["x"] + name["x"], box["y"] + name["y"])
            if not self.page.locator("#tooltip dl").count():
                found.add(name["text"])
        return found

    def pixels(self):
        self.settle()
        return np.array(Image.open(io.BytesIO(self.page.screenshot())).convert("RGB"), int)

    def search(self, query):
        self.page.fill("#search", query)
        self.page.press("#search", "Enter")

    def rows(self, title):
        return self.page.locator(f'[role=group][aria-label^="{title}"] .row')

    def saved(self, button):
        """The name and the place of the file that a button saves."""
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=button).click()
        return download.value.suggested_filename, download.value.path()

    def download(self, button="Download CSV"):
        with open(self.saved(button)[1], encoding="utf-8-sig", newline="") as stream:
            return list(csv.DictReader(stream))
