"""The map that a job's new one replaces, for drawings whose `since` is the job's own OUT."""

from modmap.layouts.job import Staged
from modmap.output import versions
from modmap.output.schema import MODULES, NODES, REPLACED, RUN, VERSIONS
from modmap_tasks.execution.location import Location


def replaced_by(made: Staged, out: Location) -> Location | None:
    """The folder of that map, also in a retry after the new one was published. None for OUT's first map."""
    if made.is_new:
        home = versions.current_folder(out)
    elif (pointer := versions.read_pointer(out)) and pointer.earlier:
        home = out / VERSIONS / pointer.earlier[0]
    else:
        home = out / REPLACED / made.map.run["id"]
    return home if (home / RUN).exists() else None


def keep_replaced(made: Staged, out: Location) -> None:
    """Before OUT's own tables are overwritten, copy what a drawing needs of them."""
    if (out / RUN).exists() and versions.read_pointer(out) is None:
        for name in (NODES, MODULES, RUN):
            (out / name).copy(out / REPLACED / made.map.run["id"] / name)


def forget_earlier(made: Staged, out: Location) -> None:
    """Once the new map is published, delete the copies that were kept for others."""
    for name in (out / REPLACED).names():
        if name != made.map.run["id"]:
            versions.remove_result(out / REPLACED / name)
    (out / REPLACED).remove_if_empty()
