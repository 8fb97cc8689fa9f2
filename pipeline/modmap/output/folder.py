"""The life of OUT: claim it, decide between starting and resuming, and publish in it.

A new result is staged whole under `_work`, then moved into place with `run.json` last. Only
files that a `run.json` lists are ever replaced or deleted.
"""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from modmap.output import versions
from modmap.output.checkpoints import Checkpoints
from modmap.output.lease import Lease
from modmap.output.schema import (
    DETAILS,
    EDGES,
    POINTER,
    REJECTED,
    RUN,
    VERSIONS,
    WORK,
    files_in,
    is_our_name,
    read_record,
    write_record,
)
from modmap_tasks.errors import InputError, OutageError
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.secrets import redact

_CHECKPOINTS, _JOB, _JOURNAL, _ATTEMPT = "checkpoints", "job.json", "publishing.json", "run-"


class Folder:
    """OUT, while this run holds its lease."""

    def __init__(
        self, out: Location, lease: Lease, say: Callable[[str], None], keep_last: int | None
    ) -> None:
        self._keep_last = keep_last
        self.out = out
        self._lease = lease
        self._work = out / WORK
        self._attempt = f"{_ATTEMPT}{lease.token}"
        self.scratch = self._work / self._attempt / "scratch"
        self.staged = self._work / self._attempt / "staged"
        self.checkpoints = Checkpoints(self._work / _CHECKPOINTS, lease, say)

    def begin(
        self, job: dict[str, Any], *, resume: bool, overwrite: bool, ignoring: Sequence[str] = ()
    ) -> bool:
        """Prepare to run `job`, a record of its input and settings. False if it is done already.

        A finished run may differ from `job` in the entries named by `ignoring`.
        """
        unfinished = read_record(self.checkpoints.folder / _JOB)
        finished = read_record(versions.current_folder(self.out) / RUN)
        if resume and unfinished and not _differences(unfinished["job"], job, ()):
            return True
        if resume and finished and not _differences(finished.get("job", {}), job, ignoring):
            return False
        if resume and not overwrite and (other := unfinished or finished):
            raise InputError(
                f"{self.out} holds {'a checkpoint' if unfinished else 'a finished result'} from other "
                "input or settings "
                f"(they differ in: {', '.join(_differences(other.get('job', {}), job, ()))}); add "
                "--overwrite to start anew"
            )
        self._drop_checkpoints()
        write_record(self.checkpoints.folder / _JOB, {"job": job})
        return True

    def publish(self, record: dict[str, Any]) -> Location:
        """Replace the result with the staged files, which `record` lists.

        Returns the folder that has them.
        """
        write_record(self.staged / RUN, record)
        self.refuse_foreign_files()
        pointer = versions.read_pointer(self.out)
        # An OUT that keeps versions goes on doing so: a plain result would lie unseen behind the pointer.
        if keep_last := self._keep_last or (pointer and pointer.keep_last):
            home = self._publish_version(record, keep_last, is_first=pointer is None)
        else:
            home = self._publish_in_place(record)
        versions.remove_result(self.out / REJECTED)
        return home

    def reject(self, record: dict[str, Any]) -> Location:
        """Keep the staged result for inspection, and leave the published one alone."""
        write_record(self.staged / RUN, record)
        versions.remove_result(self.out / REJECTED)
        self._move_staged(record, self.out / REJECTED)
        self._drop_checkpoints()
        return self.out / REJECTED

    def _publish_version(self, record: dict[str, Any], keep_last: int, *, is_first: bool) -> Location:
        if is_first and (plain := read_record(self.out / RUN)):
            for name in (*_ours(plain["files"]), RUN):
                (self.out / name).copy(self.out / VERSIONS / versions.version_name(plain) / name)
            versions.point_at(self.out, versions.version_name(plain), keep_last)
        home = self.out / VERSIONS / versions.version_name(record)
        self._move_staged(record, home)
        self._lease.verify()
        versions.point_at(self.out, home.name, keep_last)
        # The record goes last, since it alone says that the other files are ours to delete.
        for name in (*self._our_files(), RUN):
            (self.out / name).remove_file()
        (self.out / EDGES).remove_if_empty()
        (self.out / DETAILS).remove_if_empty()
        self._drop_checkpoints()
        return home

    def _move_staged(self, record: dict[str, Any], home: Location) -> None:
        self._lease.verify()
        for name in (*record["files"], RUN):
            (self.staged / name).move(home / name)

    def _drop_checkpoints(self) -> None:
        # The job's record goes first, so that a kill cannot leave it vouching for missing files.
        (self.checkpoints.folder / _JOB).remove_file()
        self.checkpoints.folder.remove()

    def _publish_in_place(self, record: dict[str, Any]) -> Location:
        stale = sorted(set(self._our_files()) - set(record["files"]))
        self._lease.verify()
        write_record(
            self._work / _JOURNAL, {"attempt": self._attempt, "files": record["files"], "stale": stale}
        )
        self.finish_publishing()
        return self.out

    def finish_publishing(self) -> None:
        """Carry out the journal, if there is one. Any later run can pick this up after a kill."""
        journal = read_record(self._work / _JOURNAL)
        if journal is None:
            return
        staged = self._work / journal["attempt"] / "staged"
        if (staged / RUN).exists():
            for name in (RUN, *_ours(journal["stale"])):
                (self.out / name).remove()
            for name in (*_ours(journal["files"]), RUN):
                if (staged / name).exists():
                    (staged / name).move(self.out / name)
        (self.out / DETAILS).remove_if_empty()
        self._drop_checkpoints()
        (self._work / _JOURNAL).remove()

    def refuse_foreign_files(self) -> None:
        present = files_in(self.out)
        foreign = sorted(set(_ours(present)) - set(self._our_files()))
        if RUN in present and read_record(self.out / RUN) is None:
            foreign.insert(0, RUN)
        if POINTER in present and self._keep_last and read_record(self.out / POINTER) is None:
            foreign.insert(0, POINTER)
        if EDGES in present and (self.out / EDGES).kind() == "file":
            foreign.insert(0, EDGES)
        if foreign:
            raise InputError(
                f"{self.out / foreign[0]} is in the way, and no run.json says that modmap wrote it; "
                "move it, or choose another OUT"
            )

    def sweep(self, *, own: bool) -> None:
        """Delete the scratch files of earlier runs, and with `own` of this one."""
        if not (self._work / _JOURNAL).exists():
            for name in self._work.names():
                ours = re.fullmatch(rf"{_ATTEMPT}[0-9a-f]{{12}}|(lock-\d+|{_JOURNAL})\.\w+\.partial", name)
                if ours and (name == self._attempt) <= own:
                    (self._work / name).remove()

    def _our_files(self) -> list[str]:
        return _ours((read_record(self.out / RUN) or {}).get("files", []))


@contextmanager
def claim(
    out: Location, *, resume: bool, overwrite: bool, say: Callable[[str], None], keep_last: int | None = None
) -> Iterator[Folder]:
    """Hold OUT. On the way out, all that is left of the work is an unfinished job's checkpoints."""
    missing = _missing_folders(out)
    try:
        if out.kind() == "file":
            raise InputError(f"{out} is a file; OUT must be a folder")
        if not (resume or overwrite):
            _refuse_existing(out)
        lease = Lease(out / WORK, out)
    except (InputError, OutageError):
        raise
    except Exception as error:  # Each file system has errors of its own.
        raise InputError(f"cannot write to {out}: {redact(str(error), out.options)}") from None
    folder = Folder(out, lease, say, keep_last)
    try:
        if not (resume or overwrite):
            # Another run may have finished between the first look and the lease.
            _refuse_existing(out)
        folder.finish_publishing()
        folder.refuse_foreign_files()
        folder.sweep(own=False)
        yield folder
    finally:
        # A fault in tidying up must not hide the one that ended the run.
        with suppress(Exception):
            if lease.is_held():
                folder.sweep(own=True)
        with suppress(Exception):
            lease.release()
        if out.is_local:
            with suppress(OSError):
                for path in ((out / WORK).path, *missing):
                    os.rmdir(path)


def _refuse_existing(out: Location) -> None:
    work = (out / WORK).names()
    if set(out.names()) - {WORK} or _JOURNAL in work:
        raise InputError(f"{out} already exists; add --overwrite to replace the result in it")
    if _CHECKPOINTS in work:
        raise InputError(
            f"{out} already exists, and holds an unfinished or running job; add --resume to continue "
            "it, or --overwrite to start anew"
        )


def _missing_folders(out: Location) -> list[str]:
    """The local folders that this run will create, innermost first."""
    paths = []
    path = out.path
    while out.is_local and not os.path.lexists(path):
        paths.append(path)
        path = os.path.dirname(path)
    return paths


def _ours(names: Sequence[str]) -> list[str]:
    return list(filter(is_our_name, names))


def _differences(stored: dict[str, Any], job: dict[str, Any], ignoring: Sequence[str]) -> list[str]:
    return [name for name in job if name not in ignoring and stored.get(name) != job[name]]
