"""The stages of a layout, each with its timing and its checkpoint. `run.py` puts them in order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from modmap import methods
from modmap.engine import schedule
from modmap.engine.chunks import Chunks
from modmap.engine.descent import count_iterations, descend
from modmap.execution.progress import Progress
from modmap.graph.arrays import about_centres, centres_and_radii
from modmap.graph.backbone import backbone_of
from modmap.graph.hierarchy import Hierarchy
from modmap.init import warm_start
from modmap.init.placing import Start
from modmap.init.stress import relax_nodes
from modmap.init.target_radius import radius_for
from modmap.io.inputs import Inputs
from modmap.methods import starts
from modmap.modules import lineage
from modmap.modules.detect import detect
from modmap.modules.given import given_hierarchy
from modmap.output.checkpoints import Arrays, Checkpoints, Trail
from modmap.postprocess.overlap import separate
from modmap.postprocess.packing import compacted, pack
from modmap.settings import Settings, tuning
from modmap.settings.tuning import WIDE
from modmap_tasks.engine.optimiser import PINNED


class Packed(NamedTuple):
    """Final positions, and the largest component's radius over the root of its size."""

    positions: np.ndarray
    radius_scale: float


@dataclass
class Stages:
    inputs: Inputs
    settings: Settings
    progress: Progress
    checkpoints: Checkpoints | None
    # The iterations of all descents so far.
    iterations: int = 0
    # The links that each node keeps, if there is a backbone.
    backbone_links: int | None = None

    def __post_init__(self) -> None:
        self.network = self.inputs.cleaned.network
        self.components = self.inputs.components
        self.sizes = np.bincount(self.components)
        self.method = methods.method_named(self.settings.method)(self.network, self.components, self.settings)
        # The links that decide the modules, and the chunks of the last descent.
        self.backbone = self.network
        self._chunks: Chunks | None = None

    def weigh_links(self) -> None:
        with self.progress.stage("weights"):
            if found := backbone_of(self.network, self.settings.backbone, self.settings.seed):
                self.backbone, self.backbone_links = found.network, found.links_per_node
                self.method.follow_backbone(found.network)
                self.progress.say(
                    f"backbone: each node keeps its {found.links_per_node} best links, by weight and "
                    f"{found.ranked_by}, and the others pull faintly (--backbone off weighs all alike)"
                )
            self.method.prepare(self.kept)

    def find_modules(
        self, name: str = "modules", *, following: bool = False, thorough: bool = False
    ) -> Hierarchy:
        """The user's modules, or ours. See `lineage.follow` for those that follow a previous map's."""
        given, previous, finder = self.inputs.modules, self.inputs.previous, self.settings.module_finder
        seed, regions = self.settings.seed, self.settings.regions

        def find() -> Arrays:
            if previous and following and finder == "auto":
                found = lineage.follow(self.backbone, previous, seed, regions, thorough=thorough)
            else:
                found = detect(self.backbone, str(finder), seed, regions)
            ids = lineage.inherit_ids(found, previous).ids if previous else found.ids
            return {"finest": found.finest, "parents": found.parents, "ids": ids}

        with self.progress.stage("modules"):
            if given is None:
                kept = self.kept(name, find)
                modules = Hierarchy(kept["finest"], kept["parents"], kept["ids"])
            else:
                modules = given_hierarchy(given)
                if previous and modules.names is not None:
                    modules = lineage.inherit_ids(modules, previous)
                if unlisted := np.count_nonzero(given.of_node < 0):
                    self.progress.warn(
                        f"{unlisted:,} nodes are not in the table of modules, and share one of their own"
                    )
        main = (
            modules.ancestry()[np.flatnonzero(np.bincount(modules.finest, self.components == 0)), 0]
            if regions
            else []
        )
        if regions and len(set(main)) != regions:
            self.progress.warn(
                f"the main component has {len(set(main))} regions, and not {regions}: no module is divided"
            )
        self.progress.say(f"found {np.count_nonzero(np.bincount(modules.finest)):,} modules")
        return modules

    def first_positions(self, modules: Hierarchy, name: str = "place") -> tuple[Start, list[schedule.Round]]:
        """A start from scratch, and the schedule that finishes it."""
        iterations = self.iterations_for(self.method.default_iterations())
        if self.settings.tries == 1:
            return self.place(modules, name), self.method.fresh(
                iterations, scattered=self.settings.init == "random"
            )
        return self._best_of_tries(modules, iterations), self.method.refining(
            int(tuning.FINE_TUNING * iterations)
        )

    def place(self, modules: Hierarchy, name: str = "place") -> Start:
        def compute() -> Arrays:
            return starts.first_positions(self.method, modules, self.settings.seed).stored()

        with self.progress.stage("place"):
            return Start.restored(self.kept(name, compute))

    def descend(
        self,
        name: str,
        modules: Hierarchy,
        start: Start,
        rounds: Sequence[schedule.Round],
        target_centres: np.ndarray | None = None,
        mobility: np.ndarray | None = None,
    ) -> np.ndarray:
        with self.progress.stage("chunks"):
            chunks = self.method.problem.cut(
                modules.finest, start, self.method.chunk_count(), target_centres, mobility
            )
        total = count_iterations(rounds)
        self.iterations += total
        self._chunks, self._last_gradient = chunks, rounds[-1][-1].gradient if rounds else "layered"
        trail = Trail(self.checkpoints, name) if self.checkpoints else None
        with self.progress.stage("descent"), self.progress.counting(name, total) as report:
            positions = descend(chunks, start.positions, rounds, trail=trail, report=report)
            self._reached_radii = centres_and_radii(self.components, positions)[1]
            sweeps = self.method.plan.firmness.node_sweeps
            relaxed = relax_nodes(self.network, positions, self.components, sweeps, self.settings.seed)
        return relaxed if mobility is None else np.where(mobility[:, None] == PINNED, positions, relaxed)

    def pack(self, positions: np.ndarray, start: Start) -> Packed:
        radius_scale = float(start.radii[0] / radius_for(self.sizes[0], 1, self.settings.dims)) or WIDE
        with self.progress.stage("pack"):
            radii = compacted(self.sizes, radius_scale, self.settings.dims)
            positions = pack(
                warm_start.with_radii(positions, self.components, radii), self.components, radius_scale
            )
            return Packed(separate(positions, self.method.spacing * radius_scale), radius_scale)

    def measure(self, modules: Hierarchy, positions: np.ndarray) -> float:
        """The method's loss at the published positions, on the network's own weights."""
        with self.progress.stage("loss"):
            chunks, self._chunks = self._chunks, None
            if chunks is None or self.method.problem.network is self.backbone is not self.network:
                start = warm_start.hold_in_place(positions, self.components)[0]
                problem = replace(self.method.problem, network=self.network, norms=self.network.strength)
                chunks = problem.cut(modules.finest, start, self.method.chunk_count())
            # About the origin, since far from it float32 could not tell neighbours apart.
            centres, radii = centres_and_radii(self.components, positions)
            # A loss that decides the map's scale has a meaning only at that scale.
            own_scale = self.method.measuring(self._last_gradient).model.sets_scale
            zooms = self._reached_radii / np.maximum(radii, 1e-30) if own_scale else np.ones(len(radii))
            centred = about_centres(self.components, positions, centres, zooms)
            return self.method.loss(chunks, centred, self._last_gradient)

    def iterations_for(self, usual: int) -> int:
        given = self.settings.iterations
        return round(usual * self.method.plan.effort.iterations) if given is None else given

    def kept(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        return self.checkpoints.stage(name, compute) if self.checkpoints else compute()

    def _best_of_tries(self, modules: Hierarchy, iterations: int) -> Start:
        """The layout of least loss among those of `--tries` starts, each a checkpoint of its own."""
        best: Arrays = {}
        losses: list[float] = []
        for number in range(self.settings.tries):
            attempt = partial(starts.attempt, self.method, modules, number, iterations)
            with self.progress.stage("tries"):
                tried = self.kept(f"try{number + 1}", attempt)
            losses.append(float(tried["loss"][0]))
            self.progress.say(f"try {number + 1} of {self.settings.tries}: loss {losses[-1]:.6g}")
            best = tried if np.argmin(losses) == number else best
        self.iterations += iterations * len(losses)
        self.method.details["losses_of_tries"] = losses
        return Start(best["positions"], best["radii"])
