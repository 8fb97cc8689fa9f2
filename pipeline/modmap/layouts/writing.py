"""The last stage: a finished map becomes tables and a record, which are checked beside the last map."""

from typing import Any

from modmap.graph.hierarchy import Hierarchy
from modmap.io.inputs import Inputs
from modmap.io.nodes.previous import frame_of
from modmap.layouts.checking import checker
from modmap.layouts.records import Packed, Run
from modmap.layouts.styles import styles_of
from modmap.modules import lineage
from modmap.modules.quality import quality
from modmap.output.folder import Folder
from modmap.output.map import Map
from modmap.output.publish import stage
from modmap.output.tables import NodeRows, module_table
from modmap_tasks.naming.region_style import with_styles


def write(run: Run, inputs: Inputs, packed: Packed, record: dict[str, Any], folder: Folder | None) -> Map:
    cleaned, subject, method = inputs.cleaned, packed.subject, packed.subject.method
    network, last = cleaned.network, inputs.previous.result if inputs.previous else None
    with run.progress.stage("publish"):
        by_id, (finest, tree) = subject.ordering.by_id, subject.modules_by_id
        positions = by_id(packed.positions).whole()
        modules = Hierarchy(
            finest.whole(),
            tree.parents.whole(),
            tree.ids.whole(),
            None if tree.names is None else tree.names.whole(),
        )
        nodes = NodeRows(
            cleaned.typed_ids,
            positions,
            modules,
            network.degree.whole(),
            {}
            if inputs.attributes is None
            else dict(zip(inputs.attribute_schema.names, inputs.attributes.whole().columns, strict=True)),
            {name: by_id(column).whole() for name, column in method.columns.items()},
            None if inputs.order is None else inputs.order.whole(),
        )
        table, label = with_styles(module_table(positions, modules), nodes, network, styles_of(last, nodes))
    counts = {
        "components": len(inputs.components.sizes),
        "modules": len(table),
        "iterations": packed.iterations,
    }
    # What a later run with `--previous` needs beyond the tables.
    carried: dict[str, Any] = {"spread": packed.radius_scale, "drift": packed.drift}
    carried |= lineage.carried(subject.modules, inputs.previous, run.settings.module_finder)
    if last:
        carried["frame"] = frame_of(last)
    record = record | {
        "counts": cleaned.counts | counts,
        **quality(subject.network, subject.modules.grouping)._asdict(),
        "label_column": label,
        "update": packed.account,
        "method": method.details,
        "carried": carried,
    }
    check = checker(run, inputs, packed, folder.out if folder else None)
    return stage(
        network, cleaned.typed_ids, cleaned.details, nodes, table, record, run.progress, folder, check
    )
