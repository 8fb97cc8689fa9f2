"""Paths and fsspec URLs.

A path is always literal here: fsspec's own `rm`, `mv` and `copy` expand patterns.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any, cast

from modmap_tasks.errors import InputError
from modmap_tasks.execution.leftovers import is_left_over, passing_name
from modmap_tasks.execution.outages import PatientReader, Returned, patiently
from modmap_tasks.execution.secrets import has_password, note_secrets_of, redact

# Smaller files are sent in one request, and wait for it in memory.
_ONE_REQUEST = 32 << 20
_DELETES_AT_ONCE = 16
# These would take a user and a password for a part of the bucket's name.
_BUCKET_STORES = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss")
# These have finished a copy when they answer. Azure has only begun it.
_COPY_AT_ONCE = {"s3", "gs", "gcs"}


@dataclass(frozen=True, repr=False)
class Location:
    """A file or folder, and the file system that holds it. Safe to send to a worker or to log."""

    root: str
    path: str
    shown: str
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(
        cls, place: "str | os.PathLike[str] | Location", options: Mapping[str, Any] | None = None
    ) -> "Location":
        """Resolve a path or URL; `options` are fsspec's storage options, for URLs only."""
        if isinstance(place, Location):
            return place
        text = os.fspath(place)
        if "://" not in text:
            # Workers have their own working folder.
            return cls("", os.path.abspath(os.path.expanduser(text)), text)
        from fsspec.core import url_to_fs

        note_secrets_of(text)
        if text.partition("://")[0].lower() in _BUCKET_STORES and has_password(text):
            raise InputError(
                f"{redact(text)}: this storage takes no credentials in its URL; put them in the environment, "
                "or in `storage_options`"
            )
        try:
            system, path = url_to_fs(text, **(options or {}))
        except (ImportError, ValueError) as error:
            extras = "; modmap's extras s3, gcs and azure add those" * isinstance(error, ImportError)
            raise InputError(f"cannot open {redact(text)}: {redact(str(error), options)}{extras}") from None
        local = "file" in system.protocol
        return cls(
            "" if local else text, path.rstrip("/"), redact(text), {} if local else dict(options or {})
        )

    @property
    def is_local(self) -> bool:
        return not self.root

    @property
    def name(self) -> str:
        return self.path.rsplit("/", 1)[-1]

    @cached_property
    def fs(self) -> Any:
        """The fsspec file system."""
        import fsspec

        if self.is_local:
            return fsspec.filesystem("file", auto_mkdir=True)
        # Other processes write to the same folders, so a remembered listing would mislead.
        return fsspec.core.url_to_fs(self.root, **{"use_listings_cache": False, **self.options})[0]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "fs"}

    def __truediv__(self, name: str) -> "Location":
        return Location(self.root, f"{self.path}/{name}", f"{self.shown.rstrip('/')}/{name}", self.options)

    def __repr__(self) -> str:
        return self.shown

    def beside(self, name: str) -> "Location":
        """Another name in the same folder."""
        path, shown = (text.rstrip("/").removesuffix(self.name) + name for text in (self.path, self.shown))
        return Location(self.root, path, shown, self.options)

    def is_same(self, other: "Location") -> bool:
        """Whether both are one place, however they are spelt."""
        if self.is_local or other.is_local:
            return self.root == other.root and os.path.realpath(self.path) == os.path.realpath(other.path)
        return self.path == other.path and self.fs.protocol == other.fs.protocol

    def sibling(self, path: str) -> "Location":
        """Another path on the same file system."""
        if path.startswith(self.path + "/"):
            return self / path[len(self.path) + 1 :]
        scheme = "" if self.is_local or "://" in path else self.shown.split("://")[0] + "://"
        return Location(self.root, path, redact(scheme + path), self.options)

    @property
    def url(self) -> str:
        """What `Location.of` takes to give this place again. It can hold credentials."""
        if self.is_local:
            return self.path
        base = Location.of(self.root, self.options).path
        if self.path.startswith(base):
            return self.root.rstrip("/") + self.path[len(base) :]
        return str(self.fs.unstrip_protocol(self.path))

    def signature(self) -> str:
        """A text that changes when the file does."""
        info = self.patiently(lambda: self.fs.info(self.path))
        marks = ("size", "mtime", "ETag", "etag", "generation", "last_modified")
        return " ".join(str(part) for part in (self.path, *(info.get(mark) for mark in marks)))

    def patiently(self, call: Callable[[], Returned]) -> Returned:
        """Make a call to this place's storage, and repeat it through a short outage."""
        if self.is_local:
            return call()
        return patiently(call, self.shown, f"{self.root.partition('://')[0]} {id(self.fs)}")

    def kind(self) -> str | None:
        """Either "file" or "directory", or None if nothing is here.

        fsspec's own tests take any fault for a no.
        """
        if self.is_local:
            return "directory" if os.path.isdir(self.path) else "file" if os.path.exists(self.path) else None
        try:
            return str(self.patiently(lambda: self.fs.info(self.path))["type"])
        except FileNotFoundError:
            return None

    def exists(self) -> bool:
        return self.kind() is not None

    def names(self) -> list[str]:
        """What this folder holds, or nothing if it is missing."""
        try:
            if self.is_local:
                return sorted(os.listdir(self.path or "/"))
            paths = [path.rstrip("/") for path in self.patiently(lambda: self.fs.ls(self.path, detail=False))]
        except (FileNotFoundError, NotADirectoryError):
            return []
        return sorted(path.rsplit("/", 1)[-1] for path in paths if path != self.path)

    def open(self, *, small_reads: bool = False) -> IO[bytes]:
        """Open for reading. With `small_reads`, nothing is fetched ahead: Parquet knows its ranges."""
        if self.is_local:
            return open(self.path, "rb")
        caching = {"cache_type": "none"} if small_reads else {}
        stream: Any = self.patiently(lambda: self.fs.open(self.path, "rb", **caching))
        # Without a size, it is a download that cannot be taken up again.
        return cast(
            IO[bytes], PatientReader(stream, self.patiently) if getattr(stream, "size", None) else stream
        )

    def read(self) -> bytes:
        return bytes(self.patiently(lambda: self.fs.cat_file(self.path)))

    def read_range(self, start: int, stop: int) -> bytes:
        return bytes(self.patiently(lambda: self.fs.cat_file(self.path, start=start, end=stop)))

    @contextmanager
    def create(self, *, durable: bool = False) -> Iterator[IO[bytes]]:
        """Open for writing. The file appears whole or not at all.

        A `durable` one is the user's: it outlasts a power cut, and clears what killed runs left beside it.
        """
        if not self.is_local:
            # The upload starts only when all is written, and can then be repeated.
            with tempfile.SpooledTemporaryFile(_ONE_REQUEST) as spooled:
                yield spooled
                self.patiently(lambda: self._upload(spooled))
            return
        os.makedirs(os.path.dirname(self.path), exist_ok=True)
        if durable:
            self.sweep_beside()
        partial = self.beside(f"{passing_name()}.partial").path
        try:
            with open(partial, "wb") as stream:
                yield stream
                if durable:
                    stream.flush()
                    os.fsync(stream.fileno())
            os.replace(partial, self.path)
        except OSError as error:
            if error.errno is None or error.filename not in (None, partial):
                raise
            # A full disk is reported without the name of the file.
            raise OSError(error.errno, error.strerror, self.shown) from None
        finally:
            with suppress(FileNotFoundError):
                os.remove(partial)

    @contextmanager
    def scratch_beside(self, mode: int = 0o777) -> Iterator["Location"]:
        """A new folder beside this place. It goes when this ends, or after a kill in a later run."""
        self.sweep_beside()
        folder = self.beside(passing_name())
        try:
            if self.is_local:
                os.makedirs(folder.path, mode)
            yield folder
        finally:
            # A fault in tidying up must not hide the one that ended the run.
            with suppress(Exception):
                folder.remove()

    def sweep_beside(self) -> None:
        """Delete the unfinished files and scratch folders of killed runs in this place's folder."""
        # Releases up to 0.2.0 named them so. Other tools do too, so only those of this very file go.
        early = re.compile(rf"{re.escape(self.name)}\.[0-9a-f]{{8}}\.partial")
        # A folder can take files, and yet not list them or have leftovers of other users.
        with suppress(OSError):
            for name in self.sibling(os.path.dirname(self.path)).names():
                if is_left_over(name) or early.fullmatch(name):
                    with suppress(OSError):
                        self.beside(name).remove()

    def _upload(self, content: IO[bytes]) -> None:
        size = content.seek(0, 2)
        content.seek(0)
        if size <= _ONE_REQUEST:
            self.fs.pipe_file(self.path, content.read())
            return
        stream = self.fs.open(self.path, "wb")
        try:
            shutil.copyfileobj(content, stream, _ONE_REQUEST)
        except BaseException:
            # Closing it would publish what was sent so far.
            stream.closed = True
            with suppress(Exception):
                stream.discard()
            raise
        stream.close()

    def write(self, content: bytes) -> None:
        with self.create(durable=True) as stream:
            stream.write(content)

    def claim(self, content: bytes) -> None:
        """Create this file, or raise FileExistsError: of several who try at once, one succeeds."""
        if not self.is_local:
            try:
                self.patiently(lambda: self.fs.pipe_file(self.path, content, mode="create"))
            except FileExistsError:
                # It may be our own, from a request whose answer was lost.
                if self.read() != content:
                    raise
            return
        os.makedirs(os.path.dirname(self.path), exist_ok=True)
        with open(self.path, "xb", buffering=0) as stream:
            try:
                stream.write(content)
            except OSError:
                os.remove(self.path)
                raise

    def move(self, destination: "Location") -> None:
        if self.is_local:
            os.makedirs(os.path.dirname(destination.path), exist_ok=True)
            os.replace(self.path, destination.path)
        else:
            self.copy(destination)
            self.remove_file()

    def copy(self, destination: "Location") -> None:
        """The copy is whole when this returns, so the original can go."""
        if _COPY_AT_ONCE.isdisjoint(self.fs.protocol):
            with self.open() as original, destination.create(durable=True) as stream:
                shutil.copyfileobj(original, stream, _ONE_REQUEST)
        else:
            self.patiently(lambda: self.fs.cp_file(self.path, destination.path))

    def remove_if_empty(self) -> None:
        """Object stores have no empty folders."""
        if self.is_local:
            with suppress(OSError):
                os.rmdir(self.path)

    def remove_file(self) -> None:
        """Delete this file, if it is there."""
        with suppress(FileNotFoundError):
            os.remove(self.path) if self.is_local else self.patiently(lambda: self.fs.rm_file(self.path))

    def remove(self) -> None:
        """Delete this file, or this folder with all in it, if it is there."""
        with suppress(FileNotFoundError):
            if self.is_local:
                (shutil.rmtree if os.path.isdir(self.path) else os.remove)(self.path)
            else:
                found = self.patiently(lambda: self.fs.find(self.path))
                own = [path for path in found if f"{path}/".startswith(f"{self.path}/")]
                with ThreadPoolExecutor(_DELETES_AT_ONCE) as pool:
                    list(pool.map(Location.remove_file, map(self.sibling, own)))


def temporary_folder() -> AbstractContextManager[Location]:
    """A scratch folder among the system's temporary files."""
    return (Location.of(tempfile.gettempdir()) / "modmap").scratch_beside(0o700)
