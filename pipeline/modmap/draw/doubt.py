"""How sure a map is of its regions and nodes, and the words in which a drawing says so."""

from typing import Any

import numpy as np
import pyarrow as pa

from modmap.graph.hierarchy import Hierarchy
from modmap.output.map import Map
from modmap.trust.evidence import percent
from modmap_tasks.execution.columns import to_numpy
from modmap_tasks.naming.text import counted

# A module is firm from the first stability, and arbitrary below the second.
FIRM, ARBITRARY = 0.75, 0.5
# A node is sure of its region from this confidence.
SURE = 0.8

HEADINGS = {"clear": "Clear regions", "weak": "Weak regions", "none": "No regions beyond chance"}
# The key to a drawing, by the look that each text explains.
KEY = {
    "solid": "a border that comes again",
    "dashed": "a border that may move",
    "striped": "a region that may change",
    "pale": "a node that may change region",
}


class Doubt:
    """`stability` and `lasting` have an entry for each module, and `confidence` one for each node.

    What was not measured is NaN, and gives no reason for doubt. Only lasting modules are drawn as such.
    """

    def __init__(self, result: Map, hierarchy: Hierarchy) -> None:
        self._evidence: dict[str, Any] = result.run.get("evidence") or {}
        self.verdict: str | None = self._evidence.get("verdict")
        self.heading, self.summary = HEADINGS.get(self.verdict or "", ""), self._evidence.get("summary") or ""
        if self.verdict == "weak" and self._evidence.get("inside") is None:
            self.heading = "Untested regions"
        elif self.warns:
            self.summary += " The layout can make clumps and gaps where the network has none."
        self.is_part = len(result.nodes) < result.run["counts"]["nodes"]

        confidence = result._own_column("confidence")
        self.confidence = None
        if confidence is not None and confidence.null_count < len(confidence):
            self.confidence = _rounded(to_numpy(confidence.cast(pa.float64()).fill_null(np.nan)))
        unmeasured = np.full(len(hierarchy.ids), np.nan)
        self.stability = unmeasured if hierarchy.stability is None else _rounded(hierarchy.stability)

        are_given = bool(result.run.get("job", {}).get("module table"))
        self.has_regions = are_given or (self.verdict != "none" and self._evidence.get("has_borders", True))
        # Among many weak regions, a few come again by luck. Ground would make countries of them.
        self.has_ground = are_given or not self.warns
        least = ARBITRARY if self.has_ground else FIRM
        self.lasting = ~(_inherited(self.stability, hierarchy) < least) & self.has_regions

    @property
    def warns(self) -> bool:
        return self.verdict in ("weak", "none")

    def caption(self) -> str:
        """Only hidden links are evidence: any layout brings together the links that it was fitted to."""
        inside, by_chance = (self._evidence.get(share) for share in ("inside", "by_chance"))
        if inside is None or by_chance is None:
            return "This map has not been tested against chance."
        return (
            f"Of {counted(self._evidence['hidden_links'], 'link')} hidden from the search for regions, "
            f"{percent(inside)} fell within a region{' of the whole map' * self.is_part}. "
            f"Chance would give {percent(by_chance)}."
        )


def _rounded(values: np.ndarray) -> np.ndarray:
    """Rounded down to hundredths, so that a figure that is shown lies on the same side of each cut-off."""
    return np.asarray(np.floor(100 * values + 1e-4) / 100)


def _inherited(stability: np.ndarray, hierarchy: Hierarchy) -> np.ndarray:
    """A module that was not measured is judged by the nearest one above it that was."""
    found = np.full(len(stability), np.nan)
    for above in hierarchy.ancestry().T:
        found = np.where((above < 0) | np.isnan(stability[above]), found, stability[above])
    return found
