"""The stages in order: find modules, place, cut chunks, descend, pack."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from modmap import methods
from modmap.methods import starts
from modmap.modules import lineage
from modmap.modules.detect import detect
from modmap.modules.given import given_hierarchy
from modmap.modules.hierarchy import Hierarchy
from modmap.modules.quality import Quality, quality
from modmap.output.checkpoints import Arrays, Checkpoints, Trail
from modmap.progress import Progress
from modmap.settings import Settings
from modmap.stages import resettle, schedule
from modmap.stages.descend import Descent, count_iterations
from modmap.stages.inputs import Inputs
from modmap.stages.pack import compacted, pack, separate
from modmap.stages.place import Start
from modmap.stages.room import WIDE, radius_for
from modmap.stages.stress import relax_nodes

# The best of several tries is fine-tuned for this share of their iterations.
_FINE_TUNING = 0.5


class Map(NamedTuple):
    """A finished map. `carried` is what a later run with `--previous` needs beyond the tables."""

    positions: np.ndarray
    modules: Hierarchy
    quality: Quality
    loss: float
    iterations: int
    carried: dict[str, float | None]
    # What a method adds: columns for the nodes, and facts for run.json.
    columns: dict[str, np.ndarray]
    details: dict[str, Any]


def make_map(inputs: Inputs, settings: Settings, progress: Progress, checkpoints: Checkpoints | None) -> Map:
    """Run the stages, taking the finished ones from `checkpoints` and leaving new ones there."""
    return _Stages(inputs, settings, progress, checkpoints).run()


@dataclass
class _Stages:
    inputs: Inputs
    settings: Settings
    progress: Progress
    checkpoints: Checkpoints | None
    iterations: int = 0

    def __post_init__(self) -> None:
        self.network = self.inputs.cleaned.network
        self.components = self.inputs.components
        self.sizes = np.bincount(self.components)
        self.method = methods.BY_NAME[self.settings.method](self.network, self.components, self.settings)

    def run(self) -> Map:
        if self.settings.method != "modular":
            with self.progress.stage("weights"):
                self.method.prepare(self._kept)
        previous, pins = self.inputs.previous, self.inputs.pins
        known = previous.positions if previous else self.inputs.start
        if known is None:
            modules = self._modules(None)
            positions, loss, spread = self._from_scratch(modules)
            if pins is not None:
                positions = resettle.turn_towards(positions, pins)
                unit = resettle.unit_of(positions, self.components, spread)
                positions, loss = self._refine(
                    modules, self._entered(positions, unit), unit, spread, changed=0.1
                )
        else:
            spread = previous.spread if previous else WIDE
            unit = resettle.unit_of(known, self.components, spread)
            entered = self._entered(known, unit)
            modules = self._modules(entered)
            positions, loss = self._refine(
                modules, entered, unit, spread, changed=float(np.isnan(known[:, 0]).mean()) if previous else 1
            )
        fit = quality(self.network, modules.finest)
        carried = {
            "spread": spread,
            "next_module_id": max(int(modules.ids.max()) + 1, previous.next_module_id if previous else 0),
            "module_updates": lineage.updates_after(previous)
            if self.settings.module_finder == "auto"
            else None,
        }
        return Map(
            positions, modules, fit, loss, self.iterations, carried, self.method.columns, self.method.details
        )

    def _modules(self, entered: np.ndarray | None) -> Hierarchy:
        given, previous, finder = self.inputs.modules, self.inputs.previous, self.settings.module_finder

        def find() -> Arrays:
            if previous and entered is not None and finder == "auto":
                found = lineage.follow(self.network, previous, entered, self.settings.seed)
            else:
                found = detect(self.network, str(finder), self.settings.seed)
            ids = lineage.inherit_ids(found, previous).ids if previous else found.ids
            return {"finest": found.finest, "parents": found.parents, "ids": ids}

        with self.progress.stage("modules"):
            if given is None:
                kept = self._kept("modules", find)
                modules = Hierarchy(kept["finest"], kept["parents"], kept["ids"])
            else:
                modules = given_hierarchy(given)
                if previous and modules.names is not None:
                    modules = lineage.inherit_ids(modules, previous)
                if unlisted := np.count_nonzero(given.of_node < 0):
                    self.progress.say(
                        f"{unlisted:,} nodes are not in the table of modules, and share one of their own"
                    )
        self.progress.say(f"found {np.count_nonzero(np.bincount(modules.finest)):,} modules")
        return modules

    def _place(self, modules: Hierarchy) -> Start:
        def compute() -> Arrays:
            start = starts.first_positions(self.method, modules.finest, self.settings.seed)
            return {name: values for name, values in start._asdict().items() if values is not None}

        with self.progress.stage("place"):
            return Start(**self._kept("place", compute))

    def _best_of_tries(self, modules: Hierarchy, iterations: int) -> Start:
        """The layout of least loss among those of `--tries` starts, each a checkpoint of its own."""
        best: Arrays = {}
        losses: list[float] = []
        for number in range(self.settings.tries):
            attempt = partial(starts.attempt, self.method, modules.finest, number, iterations)
            with self.progress.stage("tries"):
                tried = self._kept(f"try{number + 1}", attempt)
            losses.append(float(tried["loss"][0]))
            self.progress.say(f"try {number + 1} of {self.settings.tries}: loss {losses[-1]:.6g}")
            best = tried if np.argmin(losses) == number else best
        self.iterations += iterations * len(losses)
        self.method.details["losses_of_tries"] = losses
        return Start(best["positions"], best["radii"])

    def _from_scratch(self, modules: Hierarchy) -> tuple[np.ndarray, float, float]:
        iterations = self._iterations(self.method.default_iterations())
        if self.settings.tries == 1:
            start = self._place(modules)
            rounds = self.method.fresh(iterations, scattered=self.settings.init == "random")
        else:
            start = self._best_of_tries(modules, iterations)
            rounds = self.method.refining(int(_FINE_TUNING * iterations))
        positions, loss = self._descend("descent", modules, start, rounds)
        spread = float(start.radii[0] / radius_for(self.sizes[0], 1, self.settings.dims)) or WIDE
        with self.progress.stage("pack"):
            positions = resettle.with_radii(positions, self.components, compacted(start.radii, self.sizes))
            return separate(pack(positions, self.components), self.method.spacing * spread), loss, spread

    def _entered(self, positions: np.ndarray, unit: float) -> np.ndarray:
        """Known positions and pins in the units of the loss, with new nodes at their neighbours."""
        pins = self.inputs.pins
        with self.progress.stage("place"):
            known = positions if pins is None else np.where(np.isnan(pins), positions, pins)
            return resettle.enter_by_neighbours(
                self.network, known / unit, self.components, self.settings.seed
            )

    def _refine(
        self, modules: Hierarchy, positions: np.ndarray, unit: float, spread: float, *, changed: float
    ) -> Descent:
        """Polish known positions. The greater the `changed` share of the nodes, the longer."""
        missing = np.isnan(positions[:, 0])
        settled = np.bincount(self.components, missing) == 0
        if missing.any():
            # Tiny components have no shape worth the placing of the whole network.
            rng = np.random.default_rng([self.settings.seed, 3])
            fresh = (
                self._place(modules).positions
                if self.sizes[~settled].max() > 20
                else rng.normal(size=positions.shape)
            )
            radii = compacted(radius_for(self.sizes, spread, self.settings.dims), self.sizes)
            fresh = resettle.with_radii(fresh, self.components, radii)
            positions = np.where(missing[:, None], fresh, positions)
        start, homes = resettle.hold_in_place(positions, self.components, self.method.problem.mass)
        pins = self.inputs.pins
        pinned = None if pins is None else ~np.isnan(pins[:, 0])
        iterations = self._iterations(schedule.refining_iterations(self.network.size, changed))
        rounds = self.method.refining(iterations)
        positions, loss = self._descend("refinement", modules, start, rounds, homes, pinned)
        with self.progress.stage("pack"):
            positions = unit * separate(
                pack(positions, self.components, settled), self.method.spacing * spread, pinned
            )
        return Descent(positions if pins is None else np.where(np.isnan(pins), positions, pins), loss)

    def _descend(
        self,
        name: str,
        modules: Hierarchy,
        start: Start,
        rounds: Sequence[schedule.Round],
        homes: np.ndarray | None = None,
        pinned: np.ndarray | None = None,
    ) -> Descent:
        with self.progress.stage("chunks"):
            chunks = self.method.problem.cut(modules.finest, start, self.method.chunk_count(), homes, pinned)
        total = count_iterations(rounds)
        self.iterations += total
        with self.progress.stage("descent"), self.progress.counting(name, total) as report:
            positions, loss = self.method.descend(
                chunks,
                start.positions,
                rounds,
                trail=Trail(self.checkpoints, name) if self.checkpoints else None,
                report=report,
            )
            sweeps = self.method.plan.hold.node_sweeps
            relaxed = relax_nodes(self.network, positions, self.components, sweeps, self.settings.seed)
        return Descent(relaxed if pinned is None else np.where(pinned[:, None], positions, relaxed), loss)

    def _iterations(self, usual: int) -> int:
        given = self.settings.iterations
        return round(usual * self.method.plan.effort.iterations) if given is None else given

    def _kept(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        return self.checkpoints.stage(name, compute) if self.checkpoints else compute()
