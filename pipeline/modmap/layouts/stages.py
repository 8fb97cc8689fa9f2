"""The stages of a layout, each with its timing and its checkpoint. `run.py` puts them in order."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from modmap import methods
from modmap.engine import descent
from modmap.engine.schedule import Round
from modmap.graph.arrays import about_centres, centres_and_radii
from modmap.graph.backbone import Backbone, backbone_of
from modmap.graph.hierarchy import Hierarchy
from modmap.graph.network import Network
from modmap.init import warm_start
from modmap.init.placing import Start
from modmap.init.stress import relax_nodes
from modmap.init.target_radius import radius_for
from modmap.io.inputs import Inputs
from modmap.layouts.records import Beginning, Descended, Packed, Run, Subject
from modmap.methods import starts
from modmap.methods.base import Method
from modmap.modules import lineage
from modmap.modules.detect import detect
from modmap.modules.given import given_hierarchy
from modmap.output.checkpoints import Arrays, Trail
from modmap.postprocess import packing
from modmap.postprocess.overlap import separate
from modmap.settings import tuning
from modmap_tasks.engine.optimiser import PINNED


def weigh_links(run: Run, network: Network) -> Backbone:
    with run.progress.stage("weights"):
        found = backbone_of(network, run.settings.backbone, run.settings.seed)
    if found is None:
        return Backbone(network, None, "")
    run.progress.say(
        f"backbone: each node keeps its {found.links_per_node} best links, by weight and "
        f"{found.ranked_by}, and the others pull faintly (--backbone off weighs all alike)"
    )
    return found


def find_modules(
    run: Run,
    inputs: Inputs,
    backbone: Network,
    name: str = "modules",
    *,
    following: bool = False,
    thorough: bool = False,
) -> Hierarchy:
    """The user's modules, or ours. See `lineage.follow` for those that follow a previous map's."""
    given, previous, finder = inputs.modules, inputs.previous, run.settings.module_finder
    seed, regions = run.settings.seed, run.settings.regions

    def find() -> Arrays:
        if previous and following and finder == "auto":
            found = lineage.follow(backbone, previous, seed, regions, thorough=thorough)
        else:
            found = detect(backbone, str(finder), seed, regions)
        ids = lineage.inherit_ids(found, previous).ids if previous else found.ids
        return {"finest": found.finest, "parents": found.parents, "ids": ids}

    with run.progress.stage("modules"):
        if given is None:
            kept = run.kept(name, find)
            modules = Hierarchy(kept["finest"], kept["parents"], kept["ids"])
        else:
            modules = given_hierarchy(given)
            if previous and modules.names is not None:
                modules = lineage.inherit_ids(modules, previous)
            if unlisted := np.count_nonzero(given.of_node < 0):
                run.progress.warn(
                    f"{unlisted:,} nodes are not in the table of modules, and share one of their own"
                )
    if regions:
        in_main = np.flatnonzero(np.bincount(modules.finest, inputs.components == 0))
        if (found := len(set(modules.ancestry()[in_main, 0]))) != regions:
            run.progress.warn(
                f"the main component has {found} regions, and not {regions}: no module is divided"
            )
    run.progress.say(f"found {np.count_nonzero(np.bincount(modules.finest)):,} modules")
    return modules


def prepare(run: Run, inputs: Inputs, backbone: Network, modules: Hierarchy) -> Subject:
    """Let the method choose the links that pull."""
    network = inputs.cleaned.network
    with run.progress.stage("weights"):
        method = methods.method_named(run.settings.method)(network, inputs.components, run.settings)
        if backbone is not network:
            method.follow_backbone(backbone)
        method.prepare(run.kept)
    return Subject(network, backbone, inputs.components, modules, method, inputs.pins)


def begin(run: Run, subject: Subject, name: str = "place") -> Beginning:
    method = subject.method
    iterations = iterations_for(method, method.default_iterations())
    if run.settings.tries == 1:
        scattered = run.settings.init == "random"
        return Beginning(place(run, subject, name), method.fresh(iterations, scattered=scattered))
    fine_tuning = method.refining(int(tuning.FINE_TUNING * iterations))
    return Beginning(_best_of_tries(run, subject, iterations), fine_tuning, iterations * run.settings.tries)


def place(run: Run, subject: Subject, name: str = "place") -> Start:
    def compute() -> Arrays:
        return starts.first_positions(subject.method, subject.modules, run.settings.seed).stored()

    with run.progress.stage("place"):
        return Start.restored(run.kept(name, compute))


def descend(
    run: Run,
    subject: Subject,
    name: str,
    start: Start,
    rounds: Sequence[Round],
    target_centres: np.ndarray | None = None,
    mobility: np.ndarray | None = None,
) -> Descended:
    method, components = subject.method, subject.components
    with run.progress.stage("chunks"):
        chunks = method.problem.cut(
            subject.modules.finest, start, method.chunk_count(), target_centres, mobility
        )
    total = descent.count_iterations(rounds)
    trail = Trail(run.checkpoints, name) if run.checkpoints else None
    with run.progress.stage("descent"), run.progress.counting(name, total) as report:
        reached = descent.descend(chunks, start.positions, rounds, trail=trail, report=report)
        sweeps = method.plan.firmness.node_sweeps
        positions = relax_nodes(subject.network, reached, components, sweeps, run.settings.seed)
    if mobility is not None:
        positions = np.where(mobility[:, None] == PINNED, reached, positions)
    last_gradient = rounds[-1][-1].gradient if rounds else "layered"
    return Descended(positions, total, chunks, last_gradient, centres_and_radii(components, reached)[1])


def pack(run: Run, subject: Subject, descended: Descended, start: Start) -> Packed:
    components, sizes, dims = subject.components, subject.method.sizes, run.settings.dims
    radius_scale = float(start.radii[0] / radius_for(sizes[0], 1, dims)) or tuning.WIDE
    with run.progress.stage("pack"):
        radii = packing.compacted(sizes, radius_scale, dims)
        positions = warm_start.with_radii(descended.positions, components, radii)
        positions = packing.pack(positions, components, radius_scale)
        positions = separate(positions, subject.method.spacing * radius_scale)
    return Packed(subject, positions, radius_scale, descended, descended.iterations)


def measure(run: Run, packed: Packed) -> float:
    """The method's loss at the published positions, on the network's own weights."""
    network, backbone, components, modules, method, _ = packed.subject
    chunks, gradient, positions = packed.descent.chunks, packed.descent.last_gradient, packed.positions
    with run.progress.stage("loss"):
        if method.problem.network is backbone is not network:
            start = warm_start.hold_in_place(positions, components)[0]
            problem = replace(method.problem, network=network, norms=network.strength)
            chunks = problem.cut(modules.finest, start, method.chunk_count())
        # About the origin, since far from it float32 could not tell neighbours apart.
        centres, radii = centres_and_radii(components, positions)
        # A loss that decides the map's scale has a meaning only at that scale.
        own_scale = method.measuring(gradient).model.sets_scale
        zooms = packed.descent.radii / np.maximum(radii, 1e-30) if own_scale else np.ones(len(radii))
        return method.loss(chunks, about_centres(components, positions, centres, zooms), gradient)


def iterations_for(method: Method, usual: int) -> int:
    given = method.settings.iterations
    return round(usual * method.plan.effort.iterations) if given is None else given


def _best_of_tries(run: Run, subject: Subject, iterations: int) -> Start:
    """The layout of least loss among those of `--tries` starts, each a checkpoint of its own."""
    best: Arrays = {}
    losses: list[float] = []
    for number in range(run.settings.tries):
        attempt = partial(starts.attempt, subject.method, subject.modules, number, iterations)
        with run.progress.stage("tries"):
            tried = run.kept(f"try{number + 1}", attempt)
        losses.append(float(tried["loss"][0]))
        run.progress.say(f"try {number + 1} of {run.settings.tries}: loss {losses[-1]:.6g}")
        best = tried if np.argmin(losses) == number else best
    subject.method.details["losses_of_tries"] = losses
    return Start(best["positions"], best["radii"])
