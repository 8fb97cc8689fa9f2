"""A diff in a few lines, which lead with the changes beyond chance."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.changes.matching import Matching
from modmap.changes.regions import EVENTS
from modmap.changes.side import region_in_words
from modmap.naming import usual_label
from modmap_tasks.execution.columns import to_arrow
from modmap_tasks.naming.text import as_text, counted, names_or_ids, one_line

LISTED, _LABEL_LENGTH = 10, 50


def labels_of(matching: Matching, numbers: np.ndarray) -> list[str]:
    """The labels of a few nodes of `Matching.ids`, from the new map if it has them."""
    labels: dict[int, str] = {}
    for result, rows in zip((matching.old, matching.new), matching.rows[:, numbers], strict=True):
        column = result.run.get("label_column")
        if column not in result.nodes.column_names:
            column = usual_label(result)
        names, ids = (
            as_text(result.nodes[name].take(to_arrow(rows[rows >= 0]))) for name in (column, "node")
        )
        labels.update(zip(numbers[rows >= 0].tolist(), names_or_ids(names, ids).to_pylist(), strict=True))
    return [one_line(labels[number], _LABEL_LENGTH) for number in numbers.tolist()]


def in_words(counts: dict[str, Any], nodes: pa.Table, regions: pa.Table, labels: list[str]) -> str:
    """`labels` are those of the first rows of `nodes`."""
    beyond = counts["regions_beyond_chance"]
    lines = [_headline(counts), *_listed(regions["says"][:beyond], "in the table of regions")]
    lines += [
        f"  {label} {_fate(row)}" for label, row in zip(labels, nodes[: len(labels)].to_pylist(), strict=True)
    ]
    if more := counts["nodes_beyond_chance"] - len(labels):
        lines.append(f"  and {more:,} more in the table of nodes")
    lines += _rest(counts)
    for kind in ("nodes", "links"):
        lines.append(
            f"{kind}: {counts[f'{kind}_old']:,} to {counts[f'{kind}_new']:,}; "
            f"{counts[f'{kind}_added']:,} came and {counts[f'{kind}_removed']:,} went"
        )
    lines[-2] += f"; {counts['nodes_changed_region']:,} changed region"
    events = ", ".join(
        f"{counts[f'regions_{event}']} {event}" for event in EVENTS if counts[f"regions_{event}"]
    )
    lines.append(f"regions: {counts['regions_old']:,} to {counts['regions_new']:,}; {events or 'no change'}")
    others = regions[beyond:]
    is_renamed = pc.equal(others["change"], "renamed")
    lines += _listed(others["says"].filter(is_renamed), "renamed")
    lines += _listed(others["says"].filter(pc.invert(is_renamed)), "within chance", "within chance: ")
    if counts["median_move"] is not None:
        turned = ", once the maps are turned and scaled to match" * counts["aligned"]
        lines.append(f"the median node moved {counts['median_move']:.1%} of the map's width{turned}")
    return "\n".join(lines)


def _headline(counts: dict[str, Any]) -> str:
    found = [
        counted(count, noun)
        for noun, kind in (("region event", "regions"), ("node", "nodes"), ("link", "links"))
        if (count := counts[f"{kind}_beyond_chance"])
    ]
    source = "the links' support" if counts["chance_from"] == "support" else "resampling the links"
    return f"beyond chance, by {source}: {', '.join(found) or 'nothing'}"


def _listed(sentences: pa.ChunkedArray, what: str, lead: str = "") -> list[str]:
    lines = [f"  {lead}{sentence}" for sentence in sentences[:LISTED].to_pylist()]
    return lines + [f"  and {len(sentences) - LISTED:,} more {what}"] * (len(sentences) > LISTED)


def _fate(row: dict[str, Any]) -> str:
    was, now = (region_in_words(row[f"{side}_region"], row[f"{side}_region_name"]) for side in ("old", "new"))
    fates = {"added": f"came, to region {now}", "removed": f"went, from region {was}"}
    return fates.get(row["change"], f"moved from region {was} to {now}")


def _rest(counts: dict[str, Any]) -> list[str]:
    rest = counts["nodes_changed_region"] - counts["nodes_moved_beyond_chance"]
    if not rest:
        return []
    nodes = counted(rest, "other node" if counts["nodes_moved_beyond_chance"] else "node")
    share = (
        "as many" if counts["nodes_moved_by_chance"] == rest else f"about {counts['nodes_moved_by_chance']:,}"
    )
    return [f"{nodes} changed region, and chance could give {share}"]
