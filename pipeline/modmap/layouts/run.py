"""A whole layout, from reading the links to a map that is ready to be published."""

from functools import partial
from typing import NamedTuple

from modmap.execution.footprint import refuse_if_too_large
from modmap.graph.network import Network
from modmap.io.clean import clean, survey
from modmap.io.fingerprint import fingerprint, in_todays_form
from modmap.io.inputs import Inputs, gather_inputs
from modmap.io.links import Source
from modmap.io.nodes.reading import NodeRows
from modmap.io.nodes.sales import with_sales
from modmap.io.nodes.table import Columns
from modmap.layouts import stages, trusting
from modmap.layouts.records import Packed, Run
from modmap.layouts.update import from_known_positions
from modmap.layouts.update.refinement import meet_pins
from modmap.layouts.writing import write
from modmap.methods import refuse_unfit
from modmap.output.folder import Folder
from modmap.output.map import Map, open_sound_map
from modmap_tasks.naming.sources import refuse_unknown


class Staged(NamedTuple):
    """A map that has passed its checks. Unless it `is_new`, it is the one that OUT has already."""

    map: Map
    is_new: bool


def make_map(
    run: Run,
    source: Source,
    folder: Folder | None,
    sales: NodeRows | None,
    *,
    edges: str,
    in_place: bool,
) -> Staged:
    """Run the stages, taking the finished ones from the checkpoints and leaving new ones there."""
    settings = run.settings
    inputs = _read(run, source, sales)
    job = fingerprint(inputs, settings)
    # A job that replaces its own previous map finds another map there once it is done.
    ignoring = ["previous"] if in_place else []
    if folder and settings.max_age is None and (settings.date is None or folder.slot.is_implied):
        ignoring.append("date")
    if folder and not folder.begin(
        job,
        resume=settings.resume,
        overwrite=settings.overwrite,
        ignoring=ignoring,
        updated=partial(in_todays_form, inputs, job),
    ):
        run.progress.say(f"{folder.out} already holds the result of this job; nothing to do")
        return Staged(open_sound_map(folder.slot.finished or folder.out), is_new=False)

    twin = trusting.search_twin(run, inputs.cleaned.network)
    backbone = stages.weigh_links(run, inputs.cleaned.network)
    if inputs.previous is None and inputs.start is None:
        packed = _from_scratch(run, inputs, backbone.network)
    else:
        packed = from_known_positions(run, inputs, backbone.network)
    trust = trusting.judge(run, inputs, backbone.network, packed, twin)
    record = {
        "date": settings.date,
        "job": job,
        "settings": {"edges": edges} | settings.recorded(),
        "guessed": inputs.cleaned.guessed,
        "snapshot": source.snapshot,
        "orders": source.orders and {key: value for key, value in source.orders.items() if key != "days"},
        "loss": stages.measure(run, packed),
        "backbone": backbone.links_per_node,
    }
    # The descent's own copy of the links makes room for the tables.
    packed = packed._replace(descent=None)
    return Staged(write(run, inputs, packed, trust, record, folder), is_new=True)


def _from_scratch(run: Run, inputs: Inputs, backbone: Network) -> Packed:
    modules = stages.find_modules(run, inputs, backbone)
    subject = stages.arrange(run, inputs, backbone, modules)
    start, rounds, iterations = stages.begin(run, subject)
    descended = stages.descend(run, subject, "descent", start, rounds)
    packed = stages.pack(run, subject, descended, start).after(iterations)
    return meet_pins(run, "refinement", packed)


def _read(run: Run, source: Source, sales: NodeRows | None) -> Inputs:
    with run.progress.stage("read"):
        runner = run.runner
        sold = sales.matched(runner) if sales else None
        if sold:
            # Only the ids for now: which names of columns are free shows once the user's table is read.
            source.nodes = sold._replace(columns=Columns())
        surveyed = survey(runner, source)
        runner.expect(len(surveyed.ids), surveyed.rows)
        workers = 0 if runner.is_local else len(runner.worker_threads())
        refuse_if_too_large(len(surveyed.ids), surveyed.rows, workers, run.settings)
        cleaned = clean(runner, source, surveyed, directed=bool(run.settings.directed))
        if sold and source.nodes:
            source.nodes = with_sales(source.nodes, sold)
        inputs = gather_inputs(cleaned, source, run.settings)
    refuse_unfit(inputs, run.settings)
    refuse_unknown(run.settings.name_by, inputs.attribute_schema.names)
    counts = cleaned.counts
    run.progress.say(f"read {counts['nodes']:,} nodes and {counts['links']:,} links: {cleaned.guessed}")
    return inputs
