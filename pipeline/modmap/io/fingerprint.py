"""The fingerprint of a job, by which `--resume` recognises it."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.io.inputs import Inputs
from modmap.settings import Settings
from modmap_tasks.execution.columns import to_table


def fingerprint(inputs: Inputs, settings: Settings) -> dict[str, Any]:
    """What decides a result. Data counts by its content, not by its files or the order of its rows."""
    given, previous = inputs.modules, inputs.previous
    return settings.shaping() | {
        "links": f"{inputs.cleaned.network.checksum:016x}",
        "node ids": _digest([inputs.cleaned.ids]),
        "node table": _digest([to_table(inputs.attributes)]) if inputs.attributes else None,
        "module table": given and _digest([given.labels, given.of_node]),
        "start": None if inputs.start is None else _digest([inputs.start]),
        "node order": None if inputs.order is None else _digest([inputs.order]),
        "previous": previous and _digest([previous.positions, previous.modules.finest, previous.modules.ids]),
    }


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
