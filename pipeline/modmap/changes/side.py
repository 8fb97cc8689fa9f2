"""The regions of one of two maps, with their names."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from modmap.changes.matching import Matching
from modmap.naming import names_of
from modmap.output.map import Map
from modmap_tasks.execution.columns import to_arrow
from modmap_tasks.naming.text import one_line

_NAME_LENGTH = 60


class Side:
    """`groups` numbers each node's region in `ids`, `sizes` and `names`."""

    def __init__(self, result: Map, given: Mapping[int, str]) -> None:
        hierarchy = result._hierarchy()
        modules, self.groups, self.sizes = np.unique(
            hierarchy.regions(), return_inverse=True, return_counts=True
        )
        self.ids = hierarchy.ids[modules]
        self.names = names_of(result, modules, given).to_pylist()
        rows = result.modules.take(to_arrow(modules))
        self._automatic = rows["label"].to_pylist() if "label" in rows.column_names else [None] * len(rows)

    @classmethod
    def both(cls, matching: Matching, given: Mapping[int, str] | None) -> tuple["Side", "Side"]:
        """The `given` ids are those of the new map, and mean nothing in one that was laid out apart."""
        given = given or {}
        return cls(matching.old, given if matching.is_one_lineage else {}), cls(matching.new, given)

    def named(self, groups: list[int]) -> str:
        return " and ".join(region_in_words(self.ids[group], self.names[group]) for group in groups)

    def names_of(self, nodes: np.ndarray) -> pa.Array:
        """The names of the regions of these rows; null for the row -1."""
        return pa.array(self.names, pa.string()).take(to_arrow(self.groups[nodes], valid=nodes >= 0))

    def has_renewed(self, group: int, earlier: "Side", was: int) -> bool:
        """Whether a region that the user has not named has another automatic name than before."""
        labels = earlier._automatic[was], self._automatic[group]
        return all(labels) and labels[0] != labels[1] and labels == (earlier.names[was], self.names[group])


def region_in_words(module: int, name: str | None) -> str:
    return f"{module} ({one_line(name, _NAME_LENGTH)})" if name else str(module)
