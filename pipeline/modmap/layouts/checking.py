"""The checks that a map must pass before it is published."""

from collections.abc import Callable
from typing import Any

from modmap.io.inputs import Inputs
from modmap.io.nodes.last_map import LastMap
from modmap.layouts.records import Packed, Run
from modmap.output.map import Map, open_map
from modmap.output.publish import Check
from modmap.output.versions import has_map
from modmap.settings.checks import VERDICTS
from modmap_tasks.execution.location import Location


def checker(
    run: Run, inputs: Inputs, packed: Packed, evidence: dict[str, Any], out: Location | None
) -> Callable[[Map], list[Check]] | None:
    settings, subject, own = run.settings, packed.subject, list[Check]()
    if least := settings.min_evidence:
        verdict = evidence["verdict"]
        value, limit = VERDICTS.index(verdict), VERDICTS.index(least)
        says = f"the verdict on its regions is {verdict}, and --min-evidence is {least}"
        own.append(Check("min_evidence", value, limit, value >= limit, says))
    if not settings.compares_maps or (last := _last_map(inputs, out)) is None:
        return (lambda _: own) if own else None
    from modmap.changes.checks import NewMap, check

    new = NewMap(inputs.cleaned.network, subject.ordering.places, subject.network, packed.positions)
    # The workers still hold the new map, so its files are not read back.
    return lambda _: own + check(settings, last, new)


def _last_map(inputs: Inputs, out: Location | None) -> LastMap | None:
    """The previous map, or else the one that is about to be replaced."""
    if inputs.previous:
        return inputs.previous.last
    return LastMap(open_map(out), inputs.cleaned) if out is not None and has_map(out) else None
