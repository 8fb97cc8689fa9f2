"""The checks that a map must pass before it is published."""

from collections.abc import Callable
from functools import partial

from modmap.io.inputs import Inputs
from modmap.layouts.records import Packed, Run
from modmap.output.map import Map, read_map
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
    from modmap.changes.checks import check

    if inputs.previous:
        return partial(check, settings, inputs.previous.result)
    return partial(check, settings, read_map(out)) if out is not None and has_map(out) else None
