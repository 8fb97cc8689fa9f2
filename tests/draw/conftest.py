"""A small named map, and a real browser to open pages in."""

import os
import shutil
import threading
from contextlib import ExitStack
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import sync_playwright

import modmap
from browser import Visit
from nights import keep_nights
from support import ROOT, lay_out, regions_of

AWKWARD_NAMES = [
    "</script><script>document.title='broken'</script>",
    "<img src=x onerror=alert(1)> &amp; <!--",
    "\"double\" 'single' `${x}` $title \\",
    "Teapot 🫖👩‍🔬",
    "إبريق شاي (2)",
    "קומקום תה!",
    "=1+1",
    "Crème brûlée,\ntorch",
]
AISLES = ["Acorn", "Birch", "Cedar", "Damson", "Elder", "Fennel"]
FLAGS = (ROOT / "tests" / "draw" / "chromium.flags").read_text().split()
# Notes the names that the last frame wrote on the map, with their boxes.
WATCH_NAMES = """
const pen = CanvasRenderingContext2D.prototype, { fillText, clearRect } = pen;
pen.clearRect = function (...box) { window.names = []; clearRect.apply(this, box); };
pen.fillText = function (text, x, y) {
  window.names.push({ text: text.slice(1, -1), x, y, width: this.measureText(text).width });
  fillText.call(this, text, x, y);
};
"""


@pytest.fixture(scope="session")
def awkward_names():
    return AWKWARD_NAMES


@pytest.fixture(scope="session")
def shop():
    """3,000 named items with weighted links, in 6 aisles of 5 shelves. The first have awkward names."""
    rng = np.random.default_rng(0)
    size = 3000
    source = rng.integers(size, size=15_000)
    block = rng.choice([100, 500, size], len(source), p=[0.87, 0.12, 0.01])
    target = source // block * block + rng.integers(block)
    ids = np.array([f"sku-{item}" for item in range(size)])
    titles = [f"{AISLES[item // 500]} ~ {'kettle' if item < 500 else 'item'} {item}" for item in range(size)]
    nodes = {
        "node": ids,
        "title": AWKWARD_NAMES + titles[len(AWKWARD_NAMES) :],
        "price": pa.array(rng.uniform(1, 100, size).round(2), mask=np.arange(size) % 100 == 99),
        "<b>stock</b>": rng.choice(["<i>in</i>", "out"], size, p=[0.8, 0.2]),
    }
    links = {"source": ids[source], "target": ids[target], "weight": rng.integers(1, 9, len(source))}
    return lay_out(pa.table(links), nodes=pa.table(nodes), regions=len(AISLES))


@pytest.fixture(scope="session")
def shop_folder(shop, tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop") / "map"
    shop.save(folder)
    return folder


@pytest.fixture(scope="session")
def catalogue(shop):
    """The shop with columns of every kind that the page must tell apart."""
    rng, size = np.random.default_rng(1), len(shop.nodes)
    genres = [f"Genre {number}" for number in range(30)] + ["Music", "Musical", "<i>Noir</i>"]
    tags = [rng.choice(genres, rng.integers(4), replace=False).tolist() for _ in range(size)]
    # Every 20 minutes, across the night in which Berlin's clocks go forward.
    moments = np.datetime64("2024-03-10T00:00", "s") + np.arange(size) * 1200
    columns = {
        "revenue": pa.array(rng.lognormal(5, 1.5, size).round(2), mask=np.arange(size) % 50 == 7),
        "released": rng.integers(1990, 2025, size),
        "lat": rng.uniform(-60, 70, size).round(3),
        "returned": rng.beta(1, 9, size).round(3),
        "supplier_id": rng.integers(10_000, 99_999, size),
        "genres": ["|".join(some) for some in tags],
        "listed": tags,
        "day": moments.astype("datetime64[D]"),
        "seen": moments,
        "sold": pa.array(moments, pa.timestamp("s", "Europe/Berlin")),
    }
    nodes = shop.nodes
    for name, column in columns.items():
        nodes = nodes.append_column(name, pa.array(column))
    return modmap.Result(nodes, shop.modules, shop.run, lambda: [shop.edges])


@pytest.fixture(scope="session")
def catalogue_page(catalogue, tmp_path_factory):
    file = tmp_path_factory.mktemp("catalogue") / "catalogue.html"
    catalogue.draw(file)
    return file


@pytest.fixture(scope="session")
def nights(tmp_path_factory):
    return keep_nights(tmp_path_factory.mktemp("nights") / "out")


@pytest.fixture(scope="session")
def with_columns():
    """A function that gives a small result with these further node columns, repeated to fit."""
    result = lay_out(modmap.generate(nodes=120, modules=4, degree=6)[0])

    def build(**columns):
        nodes = result.nodes
        for name, column in columns.items():
            nodes = nodes.append_column(name, pa.concat_arrays([column] * len(nodes))[: len(nodes)])
        return modmap.Result(nodes, result.modules, result.run, lambda: [result.edges])

    return build


@pytest.fixture(scope="session")
def judged(shop):
    """A function that gives the shop with this verdict, these stabilities by aisle, and this confidence.

    Aisles are firm unless they are named, shelves have one stability, and nodes are sure.
    """
    own = list(shop.run["columns"].values())
    aisles = np.array([int(node[4:]) // 500 for node in shop.nodes["node"].to_pylist()])
    regions = regions_of(shop)
    assert len(set(zip(aisles, regions, strict=True))) == len(AISLES)

    def build(verdict="clear", *, shelves=0.9, confidence=1.0, names=("region", "confidence"), **stability):
        by_id = {regions[aisles == aisle][0]: stability.get(name, 0.95) for aisle, name in enumerate(AISLES)}
        modules = shop.modules.drop_columns("stability").append_column(
            "stability", [[by_id.get(module, shelves) for module in shop.modules["module"].to_pylist()]]
        )
        nodes = shop.nodes.drop_columns(own).append_column(names[0], [regions])
        nodes = nodes.append_column(names[1], pa.array(np.ones(len(nodes)) * confidence, from_pandas=True))
        evidence = {"verdict": verdict, "summary": f"It is <b>{verdict}</b>.", "hidden_links": 1200}
        run = shop.run | {
            "columns": dict(zip(("region", "confidence"), names, strict=True)),
            "evidence": evidence | {"inside": 0.87, "by_chance": 0.034, "p_value": 0.0, "stability": 0.9},
        }
        return modmap.Result(nodes, modules, run, lambda: [shop.edges])

    return build


@pytest.fixture(scope="module")
def launch():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield lambda *flags: playwright.chromium.launch(executable_path=found, args=[*FLAGS, *flags])


@pytest.fixture(scope="module")
def browser(launch):
    with launch() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    faults = []

    def open_page(file, fragment="", *, browser=browser, settles=True, is_alone=True, **options):
        """A page that is not alone may load files, fail to, and ask before it is left."""
        options = {"viewport": {"width": 1000, "height": 600}, "reduced_motion": "reduce"} | options
        page = stack.enter_context(browser.new_context(**options)).new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        if is_alone:
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
            page.on("dialog", lambda dialog: faults.append(dialog.message))
            page.on(
                "request",
                lambda request: request.url.split("#")[0] == file.as_uri() or faults.append(request.url),
            )
        page.add_init_script(WATCH_NAMES)
        page.goto(file.as_uri() + fragment)
        if settles:
            Visit(page).settle()
        return Visit(page)

    with ExitStack() as stack:
        yield open_page
    assert not faults


@pytest.fixture
def static_server(tmp_path):
    """The address at which `tmp_path` is served."""
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
