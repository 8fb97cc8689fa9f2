"""The checks that a new map must pass, beside the last one, before it is published."""

import numpy as np

from modmap.changes.matching import Matching
from modmap.metrics import score_result
from modmap.output.map import Map
from modmap.output.publish import Check
from modmap.settings import Settings

_SCORES = ("np1", "district", "region", "closeness")


def check(settings: Settings, last: Map, new: Map) -> list[Check]:
    matching, found = Matching(last, new), []

    def note(name: str, value: float, finding: str) -> None:
        limit = getattr(settings, name)
        passed = value >= limit if name.startswith("min") else value <= limit
        says = f"{finding.format(value)}, and --{name.replace('_', '-')} is {limit:g}"
        found.append(Check(name, round(value, 4), limit, bool(passed), says))

    if settings.min_nodes_kept is not None:
        note(
            "min_nodes_kept", float(np.mean(matching.in_new >= 0)), "{:.1%} of the last map's nodes are left"
        )
    if settings.min_links_kept is not None:
        lost = len(matching.link_changes()[1].keys) / max(last.run["counts"]["links"], 1)
        note("min_links_kept", 1 - lost, "{:.1%} of the last map's links are left")
    if settings.max_move is not None and (move := matching.median_move()) is not None:
        note("max_move", move, "the median node moved {:.1%} of the map's width")
    if settings.max_score_fall is not None:
        before, after = score_result(last), score_result(new)
        falls = {name: 1 - (after[name] or 0) / before[name] for name in _SCORES if before[name]}
        worst = max(falls, key=falls.__getitem__, default=_SCORES[0])
        note("max_score_fall", max(falls.get(worst, 0.0), 0.0), worst + " fell by {:.1%}")
    return found
