"""The stages that turn a cleaned network into a layout, in order."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from modmap.execution.progress import Progress
from modmap.graph.hierarchy import Hierarchy
from modmap.io.inputs import Inputs
from modmap.io.nodes.previous import frame_of
from modmap.layouts import update
from modmap.layouts.stages import Stages
from modmap.layouts.update.refinement import meet_pins
from modmap.modules import lineage
from modmap.modules.quality import Quality, quality
from modmap.output.checkpoints import Checkpoints
from modmap.settings import Settings


class Layout(NamedTuple):
    """What the stages made. `carried` is what a later run with `--previous` needs beyond the tables."""

    positions: np.ndarray
    modules: Hierarchy
    quality: Quality
    loss: float
    iterations: int
    backbone: int | None
    update: dict[str, Any] | None
    carried: dict[str, Any]
    # What a method adds: columns for the nodes, and facts for run.json.
    columns: dict[str, np.ndarray]
    details: dict[str, Any]


def make_layout(
    inputs: Inputs,
    settings: Settings,
    progress: Progress,
    checkpoints: Checkpoints | None,
    make_judge: Callable[[], update.Judge],
) -> Layout:
    """Run the stages, taking the finished ones from `checkpoints` and leaving new ones there."""
    stages = Stages(inputs, settings, progress, checkpoints)
    stages.weigh_links()
    known = inputs.previous.positions if inputs.previous else inputs.start
    account, drift = None, 0.0
    if known is None:
        modules = stages.find_modules()
        start, schedule = stages.first_positions(modules)
        packed = stages.pack(stages.descend("descent", modules, start, schedule), start)
        if inputs.pins is not None:
            packed = meet_pins(stages, "refinement", modules, packed, inputs.pins)
    else:
        modules, packed, account, drift = update.from_known_positions(stages, known, make_judge)

    carried: dict[str, Any] = {"spread": packed.radius_scale, "drift": drift}
    carried |= lineage.carried(modules, inputs.previous, settings.module_finder)
    if inputs.previous:
        carried["frame"] = frame_of(inputs.previous.result)
    fit, method = quality(stages.network, modules.finest), stages.method
    return Layout(
        packed.positions,
        modules,
        fit,
        stages.measure(modules, packed.positions),
        stages.iterations,
        stages.backbone_links,
        account,
        carried,
        method.columns,
        method.details,
    )
