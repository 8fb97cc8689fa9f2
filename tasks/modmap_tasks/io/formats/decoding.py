"""From bytes in any encoding, with any line ends, to blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from modmap_tasks.errors import InputError

BLOCK_BYTES = 4 << 20
LONGEST_LINE = 16 << 20
WESTERN_NOTE = "encoding Windows-1252 (--encoding)"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
# Other code pages, read as Windows-1252, give long runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\xa1-\xff]{3}|[\x83\x86-\x89\x98\xa2-\xa8\xaa\xac\xaf\xb3\xb9\xbc-\xbe][A-Za-z\xc0-\xff]"
    rb"|[a-z\xe0-\xff][\xa1\xa3\xa5\xb9\xbf]|[a-z][\xb3](?<![mt]\xb3)|[\xc2-\xdf][\x80-\x90\xa1-\xad\xaf-\xbf]"
)


class Block(NamedTuple):
    """Whole lines, each ended by a line feed. `line` is the number of the first."""

    content: bytes
    line: int
    western: bool


def encoding_of(start: bytes, given: str | None) -> str | None:
    """What the file's start proves, or else `given`. None stands for UTF-8 or Windows-1252."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > len(start[:2000]) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if given is None or start.isascii():
        return given
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return given
    return "utf-8"


def decoded(content: bytes, encoding: str | None, place: str, line: int = 1) -> tuple[str, bool]:
    """The text, and whether it was taken for Windows-1252 on a guess."""
    try:
        return content.decode(encoding or "utf-8"), False
    except UnicodeDecodeError as error:
        strange = _NOT_WESTERN.search(content)
        if encoding is None and not strange:
            return content.decode("cp1252"), True
        raise _undecodable(error, encoding, place, line) from None


def blocks(read: Callable[[int], bytes], encoding: str | None, place: str, size: int = 0) -> Iterator[Block]:
    """Cut a stream into blocks of about `size` bytes."""
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    rest, line, more = b"", 1, True
    while more:
        content = read(size or BLOCK_BYTES)
        more = bool(content)
        if decoder:
            try:
                content = decoder.decode(content, not more).encode()
            except UnicodeDecodeError as error:
                raise _undecodable(error, encoding, place, line) from None
            except UnicodeError as error:
                raise InputError(f"{place}: not {encoding} text ({error}); check --encoding") from None
        if more:
            # A carriage return at the very end may be the first half of a line end.
            end = content.rfind(b"\n") + 1 or content.rfind(b"\r", 0, -1) + 1
            if not end:
                rest += content
                if len(rest) > LONGEST_LINE:
                    raise InputError(
                        f"{place}, line {line}: longer than the limit of {LONGEST_LINE >> 20} MB"
                    )
                continue
            content, rest = b"".join((rest, memoryview(content)[:end])), content[end:]
        else:
            # DOS programs end a file with Ctrl-Z.
            content = (rest + content).rstrip(b"\x1a\r\n") + b"\n"
        if b"\r" in content:
            content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        western = False
        if not decoder and not content.isascii():
            text, western = decoded(content, None, place, line)
            content = text.encode() if western else content
        yield Block(content, line, western)
        line += int(np.count_nonzero(np.frombuffer(content, np.uint8) == 10))


def _undecodable(error: UnicodeDecodeError, encoding: str | None, place: str, line: int) -> InputError:
    line += error.object[: error.start].count(b"\n")
    return InputError(
        f"{place}, line {line}: byte 0x{error.object[error.start]:02x} is not {encoding or 'UTF-8'}; "
        "name the file's encoding with --encoding, such as cp1252, cp1250, cp1251, gbk or shift_jis"
    )
