"""Paths and fsspec URLs, with their credentials kept out of everything that is shown."""

import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any

from modmap_tasks.errors import InputError

_USER = re.compile(r"(?<=://)[^/\s]*@|(?<=://)[^/\s:@]+:(?!\d+/)[^\s@]*@")
_QUERY = re.compile(r"(://[^\s?]*)\?[^\s=]+=[^\s'\"]*")
_SECRET_NAME = re.compile(r"key|secret|token|pass|credential|auth|sig|connection_string", re.I)


def redact(text: str, options: Mapping[str, Any] | None = None) -> str:
    """`text` without the user, password and query of any URL, or any secret in `options`."""
    text = _QUERY.sub(r"\1", _USER.sub("", text))
    for name, value in (options or {}).items():
        if isinstance(value, Mapping):
            text = redact(text, value)
        elif isinstance(value, str) and len(value) > 3 and _SECRET_NAME.search(name):
            text = text.replace(value, "***")
    return text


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
        info = self.fs.info(self.path)
        marks = ("size", "mtime", "ETag", "etag", "generation", "last_modified")
        return " ".join(str(part) for part in (self.path, *(info.get(mark) for mark in marks)))

    def exists(self) -> bool:
        return bool(self.fs.exists(self.path))

    def names(self) -> list[str]:
        """What this folder holds, or nothing if it is missing."""
        try:
            paths = [path.rstrip("/") for path in self.fs.ls(self.path, detail=False)]
        except (FileNotFoundError, NotADirectoryError):
            return []
        return sorted(path.rsplit("/", 1)[-1] for path in paths if path != self.path)

    def open(self, *, small_reads: bool = False) -> IO[bytes]:
        """Open for reading. With `small_reads`, nothing is fetched ahead: Parquet knows its ranges."""
        if self.is_local:
            return open(self.path, "rb")
        stream: IO[bytes] = self.fs.open(self.path, "rb", **({"cache_type": "none"} if small_reads else {}))
        return stream

    def read(self) -> bytes:
        return bytes(self.fs.cat_file(self.path))

    @contextmanager
    def create(self, *, durable: bool = False) -> Iterator[IO[bytes]]:
        """Open for writing. The file appears whole or not at all; `durable` outlasts a power cut."""
        if not self.is_local:
            # An object appears when its upload ends.
            with self.fs.open(self.path, "wb") as stream:
                yield stream
            return
        os.makedirs(os.path.dirname(self.path), exist_ok=True)
        partial = f"{self.path}.{os.urandom(4).hex()}.partial"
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

    def write(self, content: bytes) -> None:
        with self.create(durable=True) as stream:
            stream.write(content)

    def claim(self, content: bytes) -> None:
        """Create this file, or raise FileExistsError: of several who try at once, one succeeds."""
        if not self.is_local:
            self.fs.pipe_file(self.path, content, mode="create")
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
            self.fs.cp_file(self.path, destination.path)
            self.fs.rm_file(self.path)

    def copy(self, destination: "Location") -> None:
        if self.is_local:
            with self.open() as original, destination.create(durable=True) as stream:
                shutil.copyfileobj(original, stream)
        else:
            self.fs.cp_file(self.path, destination.path)

    def remove_if_empty(self) -> None:
        """Object stores have no empty folders."""
        if self.is_local:
            with suppress(OSError):
                os.rmdir(self.path)

    def remove_file(self) -> None:
        """Delete this file, if it is there."""
        with suppress(FileNotFoundError):
            os.remove(self.path) if self.is_local else self.fs.rm_file(self.path)

    def remove(self) -> None:
        """Delete this file, or this folder with all in it, if it is there."""
        with suppress(FileNotFoundError):
            if self.is_local:
                # fsspec's `rm` would read brackets in a folder's name as a pattern.
                (shutil.rmtree if os.path.isdir(self.path) else os.remove)(self.path)
            else:
                self.fs.rm(self.path, recursive=True)
