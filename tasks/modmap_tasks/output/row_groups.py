"""One Parquet file from the row groups of several, without decoding them. Arrow's writer cannot do that.

A file is the magic, its pages, the footer, the footer's length and the magic again. No page names a place in
its file, so only the footer's offsets change. The numbers of its fields are those of `parquet.thrift`.
"""

from collections.abc import Iterable
from typing import IO

import pyarrow as pa

from modmap_tasks.output import thrift
from modmap_tasks.output.thrift import Field, Struct

_MAGIC, _TAIL = b"PAR1", 8
# Of FileMetaData.
_ROWS, _ROW_GROUPS = 3, 4
# Of RowGroup. Only encryption needs the ordinal, which has no more than 16 bits.
_COLUMNS, _GROUP_OFFSET, _ORDINAL = 1, 5, 7
# Of ColumnChunk. The index of its pages holds offsets too.
_CHUNK_OFFSET, _COLUMN_METADATA, _PAGE_INDEX = 2, 3, 4
# Of ColumnMetaData: the offsets of the data, index and dictionary pages, and of the Bloom filter.
_PAGE_OFFSETS = (9, 10, 11, 14)


def concatenate(files: Iterable[pa.Buffer], stream: IO[bytes]) -> None:
    """Write the rows of at least one file, all with one schema. It holds one of them at a time."""
    stream.write(_MAGIC)
    whole: Struct = {}
    groups, rows, written = [], 0, 0
    for file in files:
        pages, footer = _split(file)
        whole = whole or footer
        if _description(footer) != _description(whole):
            raise ValueError("the parts of a Parquet file differ in their schemas or metadata")
        for group in _items(footer[_ROW_GROUPS]):
            _move(group, written)
            groups.append(group)
        stream.write(pages)
        rows, written = rows + footer[_ROWS].value, written + len(pages)
    whole[_ROWS] = Field(thrift.I64, rows)
    whole[_ROW_GROUPS] = Field(thrift.LIST, Field(thrift.STRUCT, groups))
    ending = thrift.encoded(whole)
    stream.write(ending + len(ending).to_bytes(4, "little") + _MAGIC)


def _split(file: pa.Buffer) -> tuple[memoryview, Struct]:
    content = memoryview(file).cast("B")
    start = len(content) - _TAIL - int.from_bytes(content[-_TAIL : -len(_MAGIC)], "little")
    return content[len(_MAGIC) : start], thrift.decoded(bytes(content[start:-_TAIL]))


def _description(footer: Struct) -> Struct:
    return {number: field for number, field in footer.items() if number not in (_ROWS, _ROW_GROUPS)}


def _items(field: Field) -> list[Struct]:
    return list(field.value.value)


def _move(group: Struct, distance: int) -> None:
    group.pop(_ORDINAL, None)
    _shift(group, [_GROUP_OFFSET], distance)
    for chunk in _items(group[_COLUMNS]):
        if _PAGE_INDEX in chunk:
            raise ValueError("a row group with an index of its pages cannot be moved")
        _shift(chunk, [_CHUNK_OFFSET], distance)
        _shift(chunk[_COLUMN_METADATA].value, _PAGE_OFFSETS, distance)


def _shift(struct: Struct, offsets: Iterable[int], distance: int) -> None:
    for number in offsets:
        # The magic is at 0, so that offset stands for none.
        if number in struct and struct[number].value:
            struct[number] = Field(thrift.I64, struct[number].value + distance)
