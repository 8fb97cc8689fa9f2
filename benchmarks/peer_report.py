"""The tables and pictures of peers.py, from its list of runs."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from matplotlib import colormaps, ticker
from matplotlib.figure import Figure

from measure import print_table
from run_peer import PEERS

MEASURES = ("np1", "district", "region", "stress", "closeness", "visible", "label_accuracy")
VARIANTS = ("modmap --preset fast", "modmap --preset best", "modmap --shape 1")
# A virtual machine's host can withhold its cores. Beyond this share, a time gets a star.
_DISTURBED = 0.1
_PIXELS = 240


def read_positions(nodes: Path | str) -> np.ndarray:
    table = pq.read_table(nodes).sort_by("node")
    return np.column_stack([table["x"], table["y"]])


def by_network(runs: list[dict]) -> dict[str, dict[str, dict]]:
    networks: dict[str, dict[str, dict]] = {}
    for run in sorted(runs, key=lambda run: run["nodes"]):
        networks.setdefault(run["network"], {})[run["tool"]] = run
    return networks


def time_of(run: dict) -> str:
    if "seconds" not in run:
        return "failed" if "failed" in run else f"over {run['limit']:.0f}"
    return f"{run['seconds']:.1f}" + "\\*" * (run["stolen"] > _DISTURBED)


def print_tables(runs: list[dict]) -> None:
    """All tools at their defaults, with each network's best in bold; then modmap's other settings."""
    rows, variants = [], []
    for network, tools in by_network(runs).items():
        defaults = [tools[tool] for tool in ("modmap", *PEERS) if tool in tools]
        finished = [run for run in defaults if "seconds" in run]
        for run in finished:
            cells = []
            for name in MEASURES:
                best = (min if name == "stress" else max)(round(other.get(name, 0), 3) for other in finished)
                text = f"{run[name]:.3f}" if name in run else ""
                cells.append(f"**{text}**" if text and float(text) == best else text)
            ratio = run["seconds"] / tools["modmap"]["seconds"]
            rows.append([network, run["tool"], time_of(run), f"{ratio:.1f}", *cells])
        for outcome in dict.fromkeys(time_of(run) for run in defaults if "seconds" not in run):
            names = ", ".join(run["tool"] for run in defaults if time_of(run) == outcome)
            rows.append([network, names, outcome, *[""] * (1 + len(MEASURES))])
        others = [tools[tool] for tool in VARIANTS]
        variants.append([network, *(f"{time_of(r)} s, {r['np1']:.3f}, {r['stress']:.3f}" for r in others)])
    print_table(["network", "tool", "seconds", "× modmap", *MEASURES], rows)
    print_table(["time, np1, stress", *(f"`{tool.removeprefix('modmap ')}`" for tool in VARIANTS)], variants)


def draw_quality_against_time(runs: list[dict], file: Path) -> None:
    """Each finished run as a multiple of modmap's time, NP1 and stress on the same network."""
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    networks = by_network(runs).values()
    for axes, name, better in zip(figure.subplots(1, 2), ("np1", "stress"), ("higher", "lower"), strict=True):
        for index, tool in enumerate([*PEERS, *VARIANTS]):
            pairs = [(tools[tool], tools["modmap"]) for tools in networks if name in tools.get(tool, {})]
            axes.scatter(
                *([run[key] / ours[key] for run, ours in pairs] for key in ("seconds", name)),
                s=[8 * (np.log10(run["nodes"]) - 2) ** 2 + 6 for run, _ in pairs],
                marker="o" if tool in PEERS else "v^x"[VARIANTS.index(tool)],
                color=colormaps["tab10"](index) if tool in PEERS else "0.25",
                alpha=0.75,
                label=tool if name == "np1" else None,
            )
        axes.axhline(1, color="0.7", linewidth=0.8, zorder=0)
        axes.axvline(1, color="0.7", linewidth=0.8, zorder=0)
        axes.set(xscale="log", xlabel="time / modmap's", ylabel=f"{name} / modmap's ({better} is better)")
        axes.set_yscale("log" if name == "stress" else "linear")
        for axis in (axes.xaxis, axes.yaxis)[: 1 + (name == "stress")]:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    figure.legend(loc="outside right center", frameon=False, title="larger marks:\nlarger networks")
    figure.savefig(file, dpi=100)


def draw_maps(runs: list[dict], file: Path) -> None:
    """A row of maps for each network, coloured by modmap's regions."""
    networks = by_network(runs)
    columns = [tool for tool in ("modmap", *PEERS) if any(run["tool"] == tool for run in runs)]
    figure = Figure(figsize=(2 * len(columns), 2.15 * len(networks)), layout="constrained")
    grid = figure.subplots(len(networks), len(columns), squeeze=False)
    for row, (network, tools) in zip(grid, networks.items(), strict=True):
        colours = region_colours(tools["modmap"]["positions"])
        for axes, tool in zip(row, columns, strict=True):
            run = tools.get(tool, {"failed": True})
            pixels = np.ones((1, 1, 3))
            if "positions" in run:
                pixels = as_pixels(read_positions(run["positions"]), colours, _PIXELS)
            axes.imshow(pixels)
            axes.set(xticks=[], yticks=[], frame_on=False)
            axes.set_title(f"{tool}: {time_of(run)} s".replace("\\", "").replace("failed s", "none"), size=9)
        row[0].set_ylabel(network)
    figure.savefig(file, dpi=_PIXELS // 2)


def region_colours(nodes: Path | str) -> np.ndarray:
    paths = pq.read_table(nodes).sort_by("node")["path"].combine_chunks()
    tops = np.asarray(paths.values)[np.asarray(paths.offsets)[:-1]]
    return 0.85 * colormaps["turbo"](tops * 0.618034 % 1)[:, :3]


def as_pixels(positions: np.ndarray, colours: np.ndarray, side: int) -> np.ndarray:
    """Mean colours, darker where nodes are denser. A few far nodes do not get to shrink the rest."""
    low, high = np.quantile(positions, [0.002, 0.998], axis=0)
    shares = (positions - (low + high) / 2) / (1.08 * (high - low).max()) + 0.5
    counts, *sums = (
        np.histogram2d(*shares.T, side, [[0, 1], [0, 1]], weights=weights)[0][..., None]
        for weights in (None, *colours.T)
    )
    cover = 1 - np.exp(-counts / max(2 * len(positions) / side**2, 0.3))
    return (1 - cover + cover * np.concatenate(sums, axis=2) / np.maximum(counts, 1)).clip(0, 1)
