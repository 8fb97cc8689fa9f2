"""An OUT that keeps its last results side by side.

One small file, which is replaced whole, names the current.
"""

import re
from typing import Any, NamedTuple

from modmap.output.schema import (
    DETAILS,
    EDGES,
    POINTER,
    RUN,
    VERSIONS,
    files_in,
    is_our_name,
    read_record,
    write_record,
)
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location

_VERSION = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{16}")


class Pointer(NamedTuple):
    """`earlier` is newest first. `withdrawn` versions were rolled back, and go when the next is published."""

    current: str
    earlier: list[str]
    withdrawn: list[str]
    keep_last: int


def read_pointer(out: Location) -> Pointer | None:
    record = read_record(out / POINTER)
    if record is None:
        return None
    try:
        pointer = Pointer(*(record[key] for key in Pointer._fields))
        if all(map(_VERSION.fullmatch, [pointer.current, *pointer.earlier, *pointer.withdrawn])):
            return pointer
    except (KeyError, TypeError):
        pass
    raise InputError(f"{out / POINTER} is damaged: it does not name versions of a map")


def current_folder(out: Location) -> Location:
    """The folder with the files of OUT's result."""
    pointer = read_pointer(out)
    return out if pointer is None else out / VERSIONS / pointer.current


def version_name(run: dict[str, Any]) -> str:
    """
    >>> version_name({"finished": "2026-03-01T02:30:59+00:00", "id": "00c0ffee00c0ffee"})
    '20260301T023059Z-00c0ffee00c0ffee'
    """
    return f"{re.sub('[-:]', '', run['finished'][:19])}Z-{run['id']}"


def point_at(out: Location, name: str, keep_last: int) -> None:
    """Make a complete version the current one, and then delete those that are no longer kept."""
    before = read_pointer(out)
    earlier = [other for other in [before.current, *before.earlier] if other != name] if before else []
    pointer = Pointer(name, earlier[: keep_last - 1], [], keep_last)
    write_record(out / POINTER, pointer._asdict())
    # A reader may still be on the version that was current a moment ago, and that one is always kept.
    for other in set(filter(_VERSION.fullmatch, (out / VERSIONS).names())) - {name, *pointer.earlier}:
        remove_result(out / VERSIONS / other)


def roll_back(out: Location, to: str | None) -> str:
    """Point at the version before the current one, or at the named one. The caller holds the lease."""
    pointer = required_pointer(out)
    kept = [*pointer.withdrawn, pointer.current, *pointer.earlier]
    if to is None and not pointer.earlier:
        raise InputError(f"{out} keeps no version before {pointer.current}")
    name = pointer.earlier[0] if to is None else to
    if name not in kept:
        raise InputError(f"{out} has no version {name!r}; it has {', '.join(kept)}")
    if read_record(out / VERSIONS / name / RUN) is None:
        raise InputError(f"{out / VERSIONS / name} is not a complete result")
    place = kept.index(name)
    write_record(out / POINTER, Pointer(name, kept[place + 1 :], kept[:place], pointer.keep_last)._asdict())
    return name


def required_pointer(out: Location) -> Pointer:
    if (pointer := read_pointer(out)) is None:
        raise InputError(f"{out} keeps no versions; a layout with --keep-last N does")
    return pointer


def remove_result(folder: Location) -> None:
    """Delete the files of a result, also of a partial one, and its folders if nothing else is in them."""
    for name in (RUN, *filter(is_our_name, files_in(folder))):
        (folder / name).remove_file()
    for empty in (folder / EDGES, folder / DETAILS, folder):
        empty.remove_if_empty()
