"""The last stage: a finished map becomes tables and a record, which are checked beside the last map."""

from typing import Any

from modmap.arrays.node_array import NodeArray
from modmap.io.inputs import Inputs
from modmap.io.nodes.previous import frame_of
from modmap.layouts.checking import checker, days_of
from modmap.layouts.records import Packed, Run
from modmap.layouts.styles import styled
from modmap.layouts.trusting import Trust
from modmap.measures.survey import Survey
from modmap.modules import lineage
from modmap.modules.quality import quality
from modmap.output.folder import Folder
from modmap.output.map import Map
from modmap.output.publish import stage
from modmap.output.tables import NodeColumns, Tables, module_tables


def write(
    run: Run, inputs: Inputs, packed: Packed, trust: Trust, record: dict[str, Any], folder: Folder | None
) -> Map:
    cleaned, subject, method = inputs.cleaned, packed.subject, packed.subject.method
    network, last = cleaned.network, inputs.previous.result if inputs.previous else None
    with run.progress.stage("publish"):
        by_id, (finest, tree) = subject.ordering.by_id, subject.modules_by_id
        tree = tree._replace(stability=trust.stability)
        modules, paths = module_tables(subject.network, packed.positions, subject.modules._replace(tree=tree))
        nodes = NodeColumns(
            cleaned.typed_id_rows,
            by_id(packed.positions),
            finest,
            trust.confidence,
            {name: by_id(column) for name, column in method.columns.items()},
            inputs.attributes,
            inputs.attribute_schema,
            inputs.order,
        )
        named = inputs.modules is not None or trust.evidence["verdict"] != "none"
        modules, paths, naming = styled(
            modules, paths, tree, nodes, inputs, name_by=run.settings.name_by, named=named
        )
    with run.progress.stage("measures"):
        survey = _survey_of(packed, paths, nodes.ids)
        measures = survey.of_nodes(cleaned.arcs)
    tables = Tables(
        network, nodes, modules, paths, cleaned.details, survey, measures, cleaned.arcs is not None
    )
    counts = {
        "components": len(inputs.components.sizes),
        "modules": len(modules),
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
        "days": days_of(inputs, folder),
        "evidence": trust.evidence,
        "columns": tables.added_names(),
        "update": packed.account,
        "method": method.details,
        "carried": carried,
        **naming,
    }
    check = checker(run, inputs, packed, trust.evidence, folder)
    return stage(tables, record, run.progress, folder, check)


def _survey_of(packed: Packed, paths: NodeArray, ids: NodeArray) -> Survey:
    subject, (_, places, numbers) = packed.subject, packed.subject.ordering
    return Survey(subject.network, packed.positions, subject.modules.finest, paths, numbers, places, ids)
