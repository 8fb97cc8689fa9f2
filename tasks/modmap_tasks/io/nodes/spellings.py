"""Ways to turn the ids of a node table into those of the links. Each also gets the rows of the ids."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.io.nodes.id_checks import prefixed

Spelling = Callable[[pa.Array, pa.Table], pa.Array]


def with_own_side(ids: pa.Array, rows: pa.Table) -> pa.Array:
    parts = rows["side"].combine_chunks(), ids, pa.scalar(" ")
    return pc.binary_join_element_wise(*(part.cast(pa.large_string()) for part in parts))


def with_side(side: str, ids: pa.Array, _: pa.Table) -> pa.Array:
    return prefixed(ids, side)


def in_lower_case(ids: pa.Array, _: pa.Table) -> pa.Array:
    return pc.ascii_lower(ids)


def in_upper_case(ids: pa.Array, _: pa.Table) -> pa.Array:
    return pc.ascii_upper(ids)


def without_decimals(ids: pa.Array, _: pa.Table) -> pa.Array:
    return pc.replace_substring_regex(ids, r"\.0+$", "")
