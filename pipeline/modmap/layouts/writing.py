"""The last stage: a finished map becomes tables and a record, which are checked beside the last map."""

from collections.abc import Callable
from functools import partial
from typing import Any

from modmap.io.inputs import Inputs
from modmap.io.nodes.previous import frame_of
from modmap.layouts.records import Packed, Run
from modmap.layouts.styles import styles_of
from modmap.modules import lineage
from modmap.modules.quality import quality
from modmap.naming.region_style import with_styles
from modmap.output.folder import Folder
from modmap.output.map import Map, read_map
from modmap.output.publish import Check, stage
from modmap.output.tables import NodeRows, module_table
from modmap.output.versions import has_map
from modmap.settings import Settings
from modmap_tasks.execution.location import Location


def write(run: Run, inputs: Inputs, packed: Packed, record: dict[str, Any], folder: Folder | None) -> Map:
    cleaned, modules, method = inputs.cleaned, packed.subject.modules, packed.subject.method
    network, last = cleaned.network, inputs.previous.result if inputs.previous else None
    with run.progress.stage("publish"):
        nodes = NodeRows(
            cleaned.typed_ids,
            packed.positions,
            modules,
            network.degree,
            inputs.attributes,
            method.columns,
            inputs.order,
        )
        table, label = with_styles(
            module_table(packed.positions, modules), nodes, network, styles_of(last, nodes)
        )
    counts = {
        "components": int(inputs.components.max()) + 1,
        "modules": len(table),
        "iterations": packed.iterations,
    }
    # What a later run with `--previous` needs beyond the tables.
    carried: dict[str, Any] = {"spread": packed.radius_scale, "drift": packed.drift}
    carried |= lineage.carried(modules, inputs.previous, run.settings.module_finder)
    if last:
        carried["frame"] = frame_of(last)
    record = record | {
        "counts": cleaned.counts | counts,
        **quality(network, modules.finest)._asdict(),
        "label_column": label,
        "update": packed.account,
        "method": method.details,
        "carried": carried,
    }
    check = _checker(inputs, run.settings, folder.out if folder else None)
    return stage(
        network, cleaned.typed_ids, cleaned.details, nodes, table, record, run.progress, folder, check
    )


def _checker(inputs: Inputs, settings: Settings, out: Location | None) -> Callable[[Map], list[Check]] | None:
    """The last map is the previous one, or else the one that is about to be replaced."""
    if not settings.has_checks:
        return None
    from modmap.changes.checks import check

    if inputs.previous:
        return partial(check, settings, inputs.previous.result)
    return partial(check, settings, read_map(out)) if out is not None and has_map(out) else None
