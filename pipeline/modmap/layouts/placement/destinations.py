"""Where the outcome of a placing may go: anywhere but into the published map."""

import os

from modmap.output.flat import refuse_existing
from modmap.output.schema import DETAILS, EDGES, MODULES, NODES, POINTER, REGION_LINKS, RUN, VERSIONS
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location


def refuse_unfit(
    published: Location | None, out: Location | None, table: Location | None, overwrite: bool
) -> None:
    """`published` is the folder that has the map's files, if it has any."""
    if published is not None:
        if published.path.split("/")[-2:-1] == [VERSIONS]:
            published = published.sibling(published.path.rsplit("/", 2)[0])
        for flag, place in (("--out", out), ("--table", table)):
            if place is not None and _steps_down(published, place) is not None:
                raise InputError(
                    f"{place} is in the folder of the published map, which stays as it is; give {flag} "
                    "another place"
                )
        if out is not None and _steps_down(out, published) is not None:
            raise InputError(f"{out} holds the published map, which stays as it is; give --out another place")
    if table is not None:
        refuse_existing([table], overwrite)
        steps = None if out is None else _steps_down(out, table)
        if steps is not None and (
            not steps or steps[0] in (NODES, MODULES, REGION_LINKS, EDGES, DETAILS, RUN, POINTER, VERSIONS)
        ):
            raise InputError(f"{table} is a part of the result in {out}; give --table another name")


def _steps_down(folder: Location, place: Location) -> list[str] | None:
    """The names that lead from the folder to the place; None if it lies elsewhere."""
    if folder.is_local != place.is_local or folder.fs.protocol != place.fs.protocol:
        return None
    outer, inner = (
        (os.path.realpath(one.path) if one.is_local else one.path).rstrip("/").split("/")
        for one in (folder, place)
    )
    return inner[len(outer) :] if inner[: len(outer)] == outer else None
