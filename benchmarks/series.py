"""Replay a series of networks, each map following the last, beside a fresh map at every step.

    series.py --orders FOLDER                   one file of order lines a day; a rolling week
    series.py --timed LINKS --months 3          Parquet with source, target and day; growing by quarter
    series.py --timed LINKS --months 12 --window 5

Prints each step's scores as multiples of the fresh map's, and how far the unchanged nodes moved.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

import modmap
from measure import parser_for, print_table
from modmap.metrics import link_rows

SCORES = ("np1", "district", "region", "closeness")
# A node has barely changed if the Jaccard index of its neighbours is at least this.
BARELY = 0.8


def weeks(folder: Path) -> Iterator[tuple[str, pa.Table]]:
    texts = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(("InvoiceNo", "StockCode"), pa.string()))
    days = {
        np.datetime64(file.stem): pyarrow.csv.read_csv(file, convert_options=texts)
        for file in folder.iterdir()
    }
    for last in sorted(days):
        if last - 6 >= min(days):
            week = [days[day] for day in sorted(days) if last - 6 <= day <= last]
            yield str(last), modmap.project(pa.concat_tables(week), quiet=True)[0]


def periods(file: Path, months: int, window: int | None) -> Iterator[tuple[str, pa.Table]]:
    table = pq.read_table(file)
    month = table["day"].to_numpy().astype("datetime64[M]")
    for end in np.arange(month.min() + months * (window or 4), month.max() + months, months):
        chosen = (month < end) & (month >= (end - months * window if window else month.min()))
        yield str(end), table.filter(chosen).select(["source", "target"])


def farthest(result) -> float:
    radii = np.linalg.norm(result.positions - result.positions.mean(axis=0), axis=1)
    return radii.max() / np.quantile(radii, 0.95)


def moves_and_colours(old, new) -> tuple[float, float]:
    """The median move of barely changed nodes over the width; and the share of those in the same module
    that keep their colour.
    """
    _, before, after = np.intersect1d(old.nodes["node"], new.nodes["node"], return_indices=True)
    keys, colours = [], []
    for result, rows in ((old, before), (new, after)):
        place = np.full(len(result.nodes), -1)
        place[rows] = np.arange(len(rows))
        ends = np.sort(place[np.column_stack(link_rows(result)[:2])], axis=1)
        keys.append(ends[ends[:, 0] >= 0] @ [len(rows), 1])
        colour_of = dict(zip(*result.modules.select(["module", "color"]).to_pydict().values(), strict=True))
        paths = result.nodes["path"].take(rows).to_pylist()
        colours.append(np.array([next(filter(None, map(colour_of.get, path)), "") for path in paths]))
    kept = np.bincount(np.concatenate(np.divmod(np.intersect1d(*keys), len(after))), minlength=len(after))
    degrees = old.nodes["degree"].to_numpy()[before] + new.nodes["degree"].to_numpy()[after]
    barely = kept >= BARELY * (degrees - kept)
    moves = np.linalg.norm(old.positions[before] - new.positions[after], axis=1)[barely]
    move = np.median(moves) / np.ptp(old.positions, axis=0).max() if len(moves) else 0.0
    stayed = old.nodes["module"].to_numpy()[before] == new.nodes["module"].to_numpy()[after]
    return move, np.mean((colours[0] == colours[1])[stayed])


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--orders", type=Path)
    parser.add_argument("--timed", type=Path)
    parser.add_argument("--months", type=int, default=3, help="from one step to the next")
    parser.add_argument("--window", type=int, help="steps that a link stays (default: all)")
    parser.add_argument("--steps", type=int, help="stop after so many")
    options = parser.parse_args()
    series = (
        weeks(options.orders) if options.orders else periods(options.timed, options.months, options.window)
    )
    old, rows = None, []
    for name, links in series:
        new = modmap.layout(links, previous=old, quiet=True)
        if old is not None:
            fresh, update = modmap.layout(links, quiet=True), new.run["update"]
            ours, theirs = new.score(), fresh.score()
            move, colours = moves_and_colours(old, new)
            ratios = [*(ours[key] / theirs[key] for key in SCORES), farthest(new) / farthest(fresh)]
            rows.append(
                [name, len(new.nodes), update["changed"], update["kind"], *ratios, 100 * move, colours]
            )
        if len(rows) == options.steps:
            break
        old = new
    header = ["step", "nodes", "changed", "kind", *SCORES, "farthest", "move, %", "same colour"]
    print_table(header, rows)
    figures, kinds = np.array([row[4:] for row in rows]), [row[3] for row in rows]
    counts = ", ".join(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds))
    worst = [
        *figures[:, :4].min(axis=0),
        figures[:, 4].max(),
        int((figures[:, 5] < 2).sum()),
        figures[:, 6].mean(),
    ]
    print_table(
        ["steps", *(f"least {name}" for name in SCORES), "farthest", "steps under 2%", "same colour"],
        [[counts, *worst]],
    )


if __name__ == "__main__":
    main()
