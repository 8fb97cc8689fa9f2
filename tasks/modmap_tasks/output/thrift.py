"""As much of Thrift's compact protocol as a Parquet footer uses. Unknown fields are kept as they are."""

import io
from typing import Any, NamedTuple

TRUE, FALSE, I8, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT, UUID = range(1, 14)
# In bytes. A boolean takes one only in a list: in a struct, the field's type is its value.
_WIDTHS = {TRUE: 1, FALSE: 1, I8: 1, DOUBLE: 8, UUID: 16}
_LONG_LIST, _LONGEST_STEP = 15, 15


class Field(NamedTuple):
    """An integer, bytes, a struct, or a list. The `value` of a list is a `Field` with its items."""

    kind: int
    value: Any


Struct = dict[int, Field]


def decoded(content: bytes) -> Struct:
    """
    >>> decoded(bytes([0x15, 0x03, 0x11, 0x00]))
    {1: Field(kind=5, value=-2), 2: Field(kind=1, value=None)}
    """
    return _read_struct(io.BytesIO(content))


def encoded(struct: Struct) -> bytes:
    parts, last = [], 0
    for number, (kind, value) in struct.items():
        if 0 < number - last <= _LONGEST_STEP:
            parts.append(bytes([(number - last) << 4 | kind]))
        else:
            parts.append(bytes([kind]) + _encoded(I16, number))
        if kind not in (TRUE, FALSE):
            parts.append(_encoded(kind, value))
        last = number
    return b"".join(parts) + b"\0"


def _read_struct(stream: io.BytesIO) -> Struct:
    struct, number = {}, 0
    while header := stream.read(1)[0]:
        step, kind = divmod(header, 16)
        number = number + step if step else _read(stream, I16)
        struct[number] = Field(kind, None if kind in (TRUE, FALSE) else _read(stream, kind))
    return struct


def _read(stream: io.BytesIO, kind: int) -> Any:
    if kind in (I16, I32, I64):
        zigzag = _read_varint(stream)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind == STRUCT:
        return _read_struct(stream)
    if kind in (LIST, SET):
        count, inner = divmod(stream.read(1)[0], 16)
        count = _read_varint(stream) if count == _LONG_LIST else count
        return Field(inner, [_read(stream, inner) for _ in range(count)])
    return stream.read(_read_varint(stream) if kind == BINARY else _WIDTHS[kind])


def _read_varint(stream: io.BytesIO) -> int:
    number, shift = 0, 0
    while (byte := stream.read(1)[0]) & 0x80:
        number |= (byte & 0x7F) << shift
        shift += 7
    return number | byte << shift


def _encoded(kind: int, value: Any) -> bytes:
    if kind in (I16, I32, I64):
        return _varint((value << 1) ^ (value >> 63))
    if kind == STRUCT:
        return encoded(value)
    if kind in (LIST, SET):
        inner, items = value
        header = bytes([min(len(items), _LONG_LIST) << 4 | inner])
        count = _varint(len(items)) if len(items) >= _LONG_LIST else b""
        return b"".join([header, count, *(_encoded(inner, item) for item in items)])
    return (_varint(len(value)) if kind == BINARY else b"") + bytes(value)


def _varint(number: int) -> bytes:
    digits = []
    while number > 0x7F:
        digits.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*digits, number])
