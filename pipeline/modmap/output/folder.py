"""The life of OUT: claim it, decide between starting and resuming, and publish in it.

A new result is staged whole under `_work`, then moved into place with `run.json` last. Only
files that a `run.json` lists are ever replaced or deleted.
"""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from modmap.output.checkpoints import Checkpoints
from modmap.output.lease import Lease
from modmap.output.schema import EDGES, MODULES, NODES, RUN, WORK, read_record, write_record
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location, redact

_OUR_NAME = re.compile(rf"{NODES}|{MODULES}|{EDGES}/part-\d+\.parquet")
_CHECKPOINTS, _JOB, _JOURNAL, _ATTEMPT = "checkpoints", "job.json", "publishing.json", "run-"


class Folder:
    """OUT, while this run holds its lease."""

    def __init__(self, out: Location, lease: Lease, say: Callable[[str], None]) -> None:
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
        finished = read_record(self.out / RUN)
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
        # The job's record goes first, so that a kill cannot leave it vouching for missing files.
        (self.checkpoints.folder / _JOB).remove()
        self.checkpoints.folder.remove()
        write_record(self.checkpoints.folder / _JOB, {"job": job})
        return True

    def publish(self, record: dict[str, Any]) -> None:
        """Replace the result with the staged files, which `record` lists."""
        write_record(self.staged / RUN, record)
        self.refuse_foreign_files()
        stale = sorted(set(self._our_files()) - set(record["files"]))
        self._lease.verify()
        write_record(
            self._work / _JOURNAL, {"attempt": self._attempt, "files": record["files"], "stale": stale}
        )
        self.finish_publishing()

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
        (self.checkpoints.folder / _JOB).remove()
        self.checkpoints.folder.remove()
        (self._work / _JOURNAL).remove()

    def refuse_foreign_files(self) -> None:
        present = [*self.out.names(), *(f"{EDGES}/{name}" for name in (self.out / EDGES).names())]
        foreign = sorted(set(_ours(present)) - set(self._our_files()))
        if RUN in present and read_record(self.out / RUN) is None:
            foreign.insert(0, RUN)
        if EDGES in present and self.out.fs.isfile((self.out / EDGES).path):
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
def claim(out: Location, *, resume: bool, overwrite: bool, say: Callable[[str], None]) -> Iterator[Folder]:
    """Hold OUT. On the way out, all that is left of the work is an unfinished job's checkpoints."""
    missing = _missing_folders(out)
    try:
        if out.fs.isfile(out.path):
            raise InputError(f"{out} is a file; OUT must be a folder")
        if not (resume or overwrite):
            _refuse_existing(out)
        lease = Lease(out / WORK, out)
    except InputError:
        raise
    except Exception as error:  # Each file system has errors of its own.
        raise InputError(f"cannot write to {out}: {redact(str(error), out.options)}") from None
    folder = Folder(out, lease, say)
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
    return [name for name in names if _OUR_NAME.fullmatch(name)]


def _differences(stored: dict[str, Any], job: dict[str, Any], ignoring: Sequence[str]) -> list[str]:
    return [name for name in job if name not in ignoring and stored.get(name) != job[name]]
