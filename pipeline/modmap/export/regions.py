"""The regions of a map as tables name them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.naming import names_of
from modmap.output.map import Map
from modmap_tasks.execution.columns import to_arrow, to_numpy, whole
from modmap_tasks.naming.stored_style import or_numbered


class Regions(NamedTuple):
    """`modules` has the regions' rows of the table of modules, by id. `of_node` has each node's row in it."""

    modules: pa.Table
    names: pa.Array
    of_node: pa.Array

    @classmethod
    def of(cls, result: Map, given: Mapping[int, str]) -> "Regions":
        if (regions := result._own_column("region")) is None:
            hierarchy = result._hierarchy()
            regions = to_arrow(hierarchy.ids[hierarchy.regions()])
        ids = pc.unique(regions).sort()
        rows = pc.index_in(ids, whole(result.modules["module"]))
        names = or_numbered(names_of(result, to_numpy(rows), given), ids)
        return cls(result.modules.take(rows), names, whole(pc.index_in(regions, ids)))

    @property
    def ids(self) -> pa.Array:
        return whole(self.modules["module"])

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(to_numpy(self.of_node), minlength=len(self.modules))
