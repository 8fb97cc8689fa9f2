"""The cost of drawing: time and size of each format, and the page's load and frame times in Chromium.

    python benchmarks/viewer.py [LINKS ...]

LINKS is a file of links or the folder of a result; without any, a network is generated. A file
NAME.titles.parquet beside NAME.parquet names its nodes. Screenshots at three zoom levels go to
the work folder. Needs the `dev` extra, and Chromium on PATH.
"""

import shutil
import statistics
import sys
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from measure import MODMAP, cost_of, parser_for, print_table

FLAGS = (Path(__file__).parents[1] / "tests" / "draw" / "chromium.flags").read_text().split()
# Pans a little in every frame, and returns the times between the later frames.
PAN = """async () => {
  const times = [];
  for (let frame = 0; frame < 80; frame++) {
    const key = frame % 2 ? "ArrowLeft" : "ArrowRight";
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(20).map((time, index) => time - times[19 + index]);
}"""
HOVER = """() => {
  const start = performance.now();
  for (let step = 0; step < 200; step++) {
    const place = { clientX: 660 + 2 * step, clientY: 350 + step };
    document.getElementById("overlay").dispatchEvent(new PointerEvent("pointermove", place));
  }
  return (performance.now() - start) / 200;
}"""
SEARCH = """(query) => {
  const box = document.getElementById("search");
  box.value = query;
  const start = performance.now();
  box.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
  return performance.now() - start;
}"""


def result_of(links: Path, work: Path) -> Path:
    if (links / "run.json").exists():
        return links
    titles = links.with_suffix(".titles.parquet")
    nodes = ["--nodes", titles] if titles.exists() else []
    cost_of(*MODMAP, "layout", links, *nodes, "-o", work / links.stem, "--overwrite")
    return work / links.stem


def settle(page: Page) -> None:
    page.locator("body[data-state=ready]").wait_for(timeout=300_000)


def explore(page: Page, file: Path) -> list[str]:
    start = time.perf_counter()
    page.goto(file.resolve().as_uri())
    page.locator("#notice").wait_for(state="hidden", timeout=300_000)
    opened = time.perf_counter() - start
    settle(page)
    complete = time.perf_counter() - start
    hover = page.evaluate(HOVER)
    page.mouse.move(0, 0)

    def frames(zoom: str) -> str:
        settle(page)
        page.screenshot(path=file.with_name(f"{file.stem}-{zoom}.png"))
        times = page.evaluate(PAN)
        return f"{statistics.median(times):.0f} ({statistics.quantiles(times, n=10)[-1]:.0f})"

    whole = frames("whole")
    page.locator("#legend .row").first.click()
    region = frames("region")
    hub = page.locator("[aria-label^=Members] .name").first.text_content()
    first, later = (page.evaluate(SEARCH, hub) for _ in range(2))
    node = frames("node")
    return [
        f"{opened:.1f}",
        f"{complete:.1f}",
        whole,
        region,
        node,
        f"{hover:.1f}",
        f"{first:.0f}, {later:.0f}",
    ]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("links", nargs="*", type=Path, metavar="LINKS")
    options = parser.parse_args()
    chromium = shutil.which("chromium") or sys.exit("no chromium on PATH")
    work = options.work / "viewer"
    if not options.links:
        options.links = [work / "generated.parquet"]
        cost_of(
            *MODMAP, "generate", "-o", options.links[0], "--nodes", 100_000, "--modules", 300, "--overwrite"
        )

    files, pages = [], []
    for links in options.links:
        result = result_of(links, work)
        if not files:
            # Compiles the kernels.
            cost_of(*MODMAP, "draw", result, "-o", work / f"{links.stem}.png")
        for suffix in (".png", ".svg", ".html"):
            file = work / (links.stem + suffix)
            files.append(
                [file.name, *cost_of(*MODMAP, "draw", result, "-o", file)[:2], file.stat().st_size / 1e6]
            )
        with (
            sync_playwright() as playwright,
            playwright.chromium.launch(executable_path=chromium, args=FLAGS) as browser,
        ):
            pages.append(
                [links.stem, *explore(browser.new_page(viewport={"width": 1400, "height": 900}), file)]
            )

    print_table(["file", "draw, s", "memory, GB", "size, MB"], files)
    print(
        "\nFrame times while panning are the median (and the 90th percentile) in ms, in a 1400 × 900 window."
    )
    print_table(
        [
            "page",
            "opens, s",
            "all nodes drawn, s",
            "frame: whole map",
            "one region",
            "one node",
            "hover, ms",
            "first and later search, ms",
        ],
        pages,
    )


if __name__ == "__main__":
    main()
