"""A job's drawings and exports. Each is made beside its place, and moved there once the map is published."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from modmap.api.job_file.reading import Ending, is_page
from modmap.api.job_file.replaced import replaced_by
from modmap.api.job_file.steps import Step, signatures, without_secrets
from modmap.api.result import as_result
from modmap.draw.page.tiles import folder_of, move_tiles, remove_other_tiles
from modmap.layouts.job import Staged, names_place
from modmap.output.folder import writing_to
from modmap.output.map import read_map
from modmap.output.schema import RUN, read_record
from modmap.output.versions import current_folder
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.location import Location


class Draft(NamedTuple):
    """A finished `file` that waits to take its step's place; None if what is there is up to date."""

    step: Step
    file: Location | None

    def put_in_place(self, out: Location) -> str:
        target = self.step.outputs[0]
        if self.file is None:
            return f"{target}: up to date"
        # A large page has a folder of detail, which must be whole before the page asks for it.
        version = move_tiles(folder_of(self.file), folder_of(target)) if is_page(target) else None
        self.file.move(target)
        if version:
            remove_other_tiles(folder_of(target), version)
        self.step.note_done(out)
        return f"{target}: written"


@contextmanager
def drafted(ending: Ending, made: Staged, out: Location) -> Iterator[Draft]:
    options, target = dict(ending.options), ending.target
    if (since := _since(ending, made, out)) is None:
        options.pop("since", None)
    step = Step([target], [made.map.run["id"], without_secrets(ending.options), _inputs(options, since)])
    if step.is_done(out):
        yield Draft(step, None)
        return
    if since is None and "since" in ending.options:
        warn(f"{out} has no earlier map, so {target} shows no changes")
    with _scratch_beside(target) as scratch:
        file = scratch / target.name
        try:
            ending.make(as_result(made.map), file, **options | ({"since": read_map(since)} if since else {}))
        except InputError as error:
            raise InputError(_in_words(error, ending, file, made)) from None
        yield Draft(step, file)


def compares_with_out(ending: Ending, out: Location) -> bool:
    return names_place(ending.options.get("since"), out)


def refuse_missing_since(ending: Ending, out: Location) -> None:
    """Say so before the layout, and not after it."""
    if "since" in ending.options and not compares_with_out(ending, out):
        since = Location.of(ending.options["since"], ending.options["storage_options"])
        if _id_of(since) is None:
            raise InputError(f"`since` of {ending.target} is {since}, which holds no map")


def _since(ending: Ending, made: Staged, out: Location) -> Location | None:
    if "since" not in ending.options:
        return None
    if compares_with_out(ending, out):
        return replaced_by(made, out)
    return Location.of(ending.options["since"], ending.options["storage_options"])


def _inputs(options: dict[str, Any], since: Location | None) -> list[Any]:
    """What changes when a file that the step reads does. A font can also be given by its name."""
    places = [place for place in map(options.get, ("names", "font")) if isinstance(place, str | os.PathLike)]
    files = [Location.of(place, options["storage_options"]) for place in places]
    return signatures([file for file in files if file.exists()]) + ([_id_of(since)] if since else [])


def _id_of(folder: Location) -> str | None:
    return (read_record(current_folder(folder) / RUN) or {}).get("id")


@contextmanager
def _scratch_beside(target: Location) -> Iterator[Location]:
    with ExitStack() as stack:
        with writing_to(target):
            scratch = stack.enter_context(target.scratch_beside())
            # An object store shows only at a write that its bucket is missing or closed.
            (scratch / "probe").write(b"")
        yield scratch


def _in_words(error: InputError, ending: Ending, file: Location, made: Staged) -> str:
    cause = str(error).replace(str(file), str(ending.target))
    return f"cannot {ending.make.__name__} {ending.target}: {cause}" + "; nothing was published" * made.is_new
