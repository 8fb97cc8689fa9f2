"""The fingerprint of a job, by which `--resume` recognises it."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.io.clean import Cleaned
from modmap.io.inputs import Inputs
from modmap.settings import Settings
from modmap_tasks.execution.columns import to_table
from modmap_tasks.io.nodes.id_types import is_uuid


def fingerprint(inputs: Inputs, settings: Settings) -> dict[str, Any]:
    """What decides a result. Data counts by its content, not by its files or the order of its rows."""
    given, previous = inputs.modules, inputs.previous
    return settings.shaping() | {
        "directed": settings.directed or None,
        "links": f"{inputs.cleaned.network.checksum:016x}",
        "node ids": _digest([_stored_form(inputs.cleaned)]),
        "link details": f"{inputs.cleaned.details_checksum:x}"
        if settings.directed or settings.link_columns
        else None,
        "node table": None if inputs.attributes is None else _digest([inputs.attributes.whole()]),
        "module table": given and _digest([given.labels, given.of_node.whole()]),
        "start": None if inputs.start is None else _digest([inputs.start.whole()]),
        "node order": None if inputs.order is None else _digest([inputs.order.whole()]),
        "previous": previous
        and _digest(
            [previous.positions.whole(), previous.modules.finest.whole(), previous.modules.tree.ids.whole()]
        ),
    }


def _stored_form(cleaned: Cleaned) -> pa.Array:
    """Checkpoints of release 0.1.0 know UUIDs by their bytes."""
    if cleaned.id_type is None or not is_uuid(cleaned.id_type):
        return cleaned.ids
    return getattr(cleaned.typed_ids, "storage", cleaned.typed_ids).cast(pa.large_binary())


def _digest(items: Iterable[np.ndarray | pa.Array | pa.Table]) -> str:
    digest = hashlib.sha256()
    for item in items:
        if isinstance(item, np.ndarray):
            digest.update(np.ascontiguousarray(item).data)
            continue
        table = item if isinstance(item, pa.Table) else to_table({"values": item})
        digest.update(table.schema.to_string(show_field_metadata=False, show_schema_metadata=False).encode())
        for batch in table.combine_chunks().to_batches():
            digest.update(batch.serialize())
    return digest.hexdigest()[:16]
