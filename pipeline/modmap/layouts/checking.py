"""The checks that a map must pass before it is published."""

from collections.abc import Callable

from modmap.io.inputs import Inputs
from modmap.io.nodes.last_map import LastMap
from modmap.layouts.records import Packed, Run
from modmap.output.map import Map, open_map
from modmap.output.publish import Check
from modmap.output.versions import has_map
from modmap_tasks.execution.location import Location


def checker(
    run: Run, inputs: Inputs, packed: Packed, out: Location | None
) -> Callable[[Map], list[Check]] | None:
    """The last map is the previous one, or else the one that is about to be replaced."""
    settings = run.settings
    if not settings.has_checks:
        return None
    from modmap.changes.checks import NewMap, check

    if inputs.previous:
        last = inputs.previous.last
    elif out is not None and has_map(out):
        last = LastMap(open_map(out), inputs.cleaned)
    else:
        return None
    subject = packed.subject
    new = NewMap(inputs.cleaned.network, subject.ordering.places, subject.network, packed.positions)
    # The workers still hold the new map, so its files are not read back.
    return lambda _: check(settings, last, new)
