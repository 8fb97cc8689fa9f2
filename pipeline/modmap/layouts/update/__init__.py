"""Maps that begin at known positions: stable where the network allows, and true in any case.

A small change is only polished in. After a larger one, ever freer maps are tried, and the first that is
nearly as true as a fresh map is taken. If none is, the fresh map is turned to match the old one.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from modmap.graph.hierarchy import Hierarchy
from modmap.init import warm_start
from modmap.init.placing import Start
from modmap.init.top_down import Former
from modmap.layouts.stages import Packed, Stages
from modmap.layouts.update.change import change_since
from modmap.layouts.update.entering import Entry, enter, with_new_land
from modmap.layouts.update.refinement import meet_pins, refine
from modmap.settings import tuning

# Measures positions. Higher is better in each of its scores.
Judge = Callable[[np.ndarray], dict[str, float]]


class Updated(NamedTuple):
    """`account` is run.json's `update`, and `drift` the change since the last check."""

    modules: Hierarchy
    packed: Packed
    account: dict[str, Any]
    drift: float = 0.0


def from_known_positions(stages: Stages, known: np.ndarray, make_judge: Callable[[], Judge]) -> Updated:
    """Continue a previous map, or the user's own positions. New nodes have NaN in `known`."""
    previous = stages.inputs.previous
    change = previous and change_since(stages.network, previous)
    drift = previous.drift + change.overall if previous and change else 1.0
    account: dict[str, Any] = {"changed": change and change.overall}
    modules = stages.find_modules(following=True, thorough=drift > tuning.UNCHECKED_CHANGE)
    entry = enter(stages, modules, known, change)
    if (drift <= tuning.UNCHECKED_CHANGE and not entry.new_land.any()) or stages.settings.iterations == 0:
        packed = refine(stages, "refinement", modules, entry)
        return Updated(modules, packed, account | {"kind": "held", "beside_fresh": None}, drift)

    stages.progress.say("laying out a fresh map, to check the update against")
    fresh_modules = stages.find_modules("fresh-modules") if previous else modules
    fresh = _turned(
        stages, "descent", fresh_modules, *stages.first_positions(fresh_modules, "fresh-place"), entry
    )
    judge, least = make_judge(), tuning.TRUE_ENOUGH if previous else tuning.TRUE_ENOUGH_START
    with stages.progress.stage("check"):
        wanted = judge(fresh.positions)
        says_something = previous or _says_something(judge, known, entry, wanted)
    for kind, packed in _ever_freer(stages, modules, entry, fresh) if says_something else ():
        with stages.progress.stage("check"):
            scores = judge(packed.positions)
        ratios = {
            name: round((scores[name] + tuning.SCORE_NOISE) / (wanted[name] + tuning.SCORE_NOISE), 3)
            for name in scores
        }
        if all(
            ratio >= (tuning.COMPACT_ENOUGH if name == "compactness" else least)
            for name, ratio in ratios.items()
        ):
            if kind != "held":
                stages.progress.warn(
                    f"{_known_map(stages)} no longer fits the links, so its modules were moved"
                )
            return Updated(modules, packed, account | {"kind": kind, "beside_fresh": ratios})
        stages.progress.say(f"the {kind} map is not true enough beside a fresh one: {ratios}")
    why = "is too far from a true map" if says_something else "says nothing about the links"
    stages.progress.warn(f"{_known_map(stages)} {why}; it was set aside for a fresh map, turned to match it")
    return Updated(fresh_modules, fresh, account | {"kind": "fresh", "beside_fresh": None})


def _known_map(stages: Stages) -> str:
    return "the previous map" if stages.inputs.previous else "the start"


def _says_something(judge: Judge, known: np.ndarray, entry: Entry, fresh: dict[str, float]) -> bool:
    """Whether the start has its links shorter than chance would, by a fair part of what a map achieves."""
    if not np.nanvar(known, axis=0).any():
        return False
    closeness = judge(np.nan_to_num(entry.positions)).get("closeness", 1)
    return closeness >= tuning.TELLING_START * fresh.get("closeness", 0)


def _ever_freer(
    stages: Stages, modules: Hierarchy, entry: Entry, fresh: Packed
) -> Iterator[tuple[str, Packed]]:
    entry = with_new_land(stages, entry.at_scale(fresh.radius_scale), fresh.positions)
    yield "held", refine(stages, "refinement", modules, entry)
    rounds = stages.method.fresh(stages.iterations_for(stages.method.default_iterations()), scattered=False)
    for kind, reach in zip(("shifted", "rearranged"), tuning.REARRANGING_MOVES, strict=True):

        def place(reach: float = reach) -> dict[str, np.ndarray]:
            return stages.method.start_near(modules, Former(entry.filled(stages, modules), reach)).stored()

        with stages.progress.stage("place"):
            start = Start.restored(stages.kept(f"place_{kind}", place))
        yield kind, _turned(stages, kind, modules, start, rounds, entry)


def _turned(
    stages: Stages, name: str, modules: Hierarchy, start: Start, rounds: list[Any], entry: Entry
) -> Packed:
    """The map of a whole descent, with its main component laid over the known one, and its pins met."""
    positions, main = stages.descend(name, modules, start, rounds), stages.components == 0
    old = np.where((main & entry.known)[:, None], entry.positions, np.nan)
    if (main & entry.known).any():
        positions[main] = warm_start.procrustes(positions[main], old[main], scaled=False)
    packed = stages.pack(positions, start)
    unit = entry.at_scale(packed.radius_scale).unit
    placed = unit * packed.positions
    if (shared := main & entry.known).any():
        placed += entry.unit * old[shared].mean(axis=0) - placed[shared].mean(axis=0)
    packed, pins = packed._replace(positions=placed), stages.inputs.pins
    return packed if pins is None else meet_pins(stages, f"pinning_{name}", modules, packed, pins)
