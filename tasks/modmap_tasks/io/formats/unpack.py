"""The bytes of a file, unpacked if its content says that it is compressed or archived."""

import bz2
import gzip
import io
import lzma
import posixpath
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import pyarrow as pa

from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location

# Real tables unpack to between 3 and 50 times their size.
MOST_RATIO = 200
ANY_RATIO_BYTES = 32 << 20
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_CODECS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
    b"\x04\x22\x4d\x18": lambda stream: pa.CompressedInputStream(stream, "lz4"),
    **{b"BZh%d%s" % (level, mark): bz2.open for level in range(1, 10) for mark in (b"1AY", b"\x17rE")},
}
_NETWORK_SUFFIXES = (".gml", ".gexf", ".graphml", ".net", ".mtx", ".dot", ".gv", ".edges")


class _Limited(io.RawIOBase):
    """An unpacking stream that refuses to outgrow what it has taken from the `packed` one."""

    def __init__(self, stream: Any, packed: Any, file: Location) -> None:
        self._stream, self._packed, self._file = stream, packed, file
        self._size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        content = self._stream.read(len(buffer))
        self._size += len(content)
        if self._size > ANY_RATIO_BYTES and self._size > MOST_RATIO * self._packed.tell():
            raise too_dense(self._file)
        buffer[: len(content)] = content
        return len(content)


def too_dense(file: Location) -> InputError:
    return InputError(
        f"{file}: it unpacks to more than {MOST_RATIO} times its size, which is the limit; "
        "if you trust it, unpack it first"
    )


@contextmanager
def unpacked(file: Location) -> Iterator[IO[bytes]]:
    """Open a file, or the one data file in an archive. Only a plain file's stream can seek."""
    try:
        with ExitStack() as stack:
            packed: Any = stack.enter_context(file.open())
            stream = packed if packed.seekable() else _limited(packed, packed, file)
            start = _peek(stream)
            codec = next((codec for mark, codec in _CODECS.items() if start.startswith(mark)), None)
            if start.startswith(b"PK\x03\x04") and stream.seekable():
                archive = stack.enter_context(zipfile.ZipFile(stream))
                if "xl/workbook.xml" in archive.namelist() or holds_arrays(archive):
                    stream.seek(0)
                else:
                    stream = _limited(stack.enter_context(_zip_member(archive, file)), packed, file)
            elif codec:
                stream = _limited(stack.enter_context(codec(stream)), packed, file)
            if _peek(stream)[257:263] in (b"ustar\0", b"ustar "):
                stream = _tar_member(stream, file, codec, stack)
            yield stream
    except _DAMAGE as error:
        raise InputError(f"{file}: cannot read it: {error}") from None


def holds_arrays(archive: zipfile.ZipFile) -> bool:
    """Whether it is an .npz file of NumPy's, whose members belong together."""
    return bool(archive.namelist()) and all(name.endswith(".npy") for name in archive.namelist())


def _limited(stream: Any, packed: Any, file: Location) -> Any:
    return io.BufferedReader(_Limited(stream, packed, file))


def _peek(stream: Any) -> bytes:
    if not stream.seekable():
        return bytes(stream.peek(512))
    start = stream.read(512)
    stream.seek(0)
    return bytes(start)


def _zip_member(archive: zipfile.ZipFile, file: Location) -> IO[bytes]:
    name = _data_file([info.filename for info in archive.infolist() if not info.is_dir()], file)
    try:
        return archive.open(name)
    except RuntimeError:
        raise InputError(
            f"{file}: {name} is encrypted, or packed in an unusual way; unpack it first"
        ) from None


def _tar_member(stream: Any, file: Location, codec: Any, stack: ExitStack) -> Any:
    with tarfile.open(fileobj=stream, mode="r|") as listing:
        name = _data_file([member.name for member in listing if member.isfile()], file)
    again = stack.enter_context(file.open())
    archive = stack.enter_context(tarfile.TarFile.open(fileobj=codec(again) if codec else again, mode="r|"))
    return _limited(archive.extractfile(next(item for item in archive if item.name == name)), again, file)


def _data_file(paths: Sequence[str], file: Location) -> str:
    """The only data file among an archive's, or else the only one that is named like a network."""
    names = {path: posixpath.basename(path).lower() for path in paths}
    data = [path for path in paths if not names[path].startswith((".", "_", "readme", "licen", "meta."))]
    networks = [p for p in data if names[p].endswith(_NETWORK_SUFFIXES) or names[p].startswith("out.")]
    if len(networks or data) != 1:
        raise InputError(
            f"{file}: the archive holds {len(data)} data files ({', '.join(data[:5])}); unpack it first"
        )
    return (networks or data)[0]
