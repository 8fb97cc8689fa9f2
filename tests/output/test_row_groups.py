"""Parquet files that are joined without decoding are the file that Arrow would have written."""

import io

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from modmap_tasks.output import thrift
from modmap_tasks.output.row_groups import concatenate

ROWS = 400
TABLE = pa.table(
    {
        "node": np.arange(ROWS) - 200,
        "text": [None if row % 7 == 0 else f"näme {row * 37 % ROWS}" for row in range(ROWS)],
        "path": [list(range(row % 4)) for row in range(ROWS)],
        "pair": [{"flag": row % 2 == 0, "share": row / 3} for row in range(ROWS)],
        "nothing": pa.nulls(ROWS, pa.int32()),
    }
)


def encoded(table, **options):
    stream = pa.BufferOutputStream()
    pq.write_table(table, stream, use_dictionary=["text", "path.list.element"], **options)
    return stream.getvalue()


# From 15 items on, a list has a longer header.
@pytest.mark.parametrize(("part_rows", "group_rows"), [(400, 400), (200, 100), (25, 25)])
def test_the_joined_file_has_the_pages_offsets_and_statistics_of_a_plain_one(part_rows, group_rows, tmp_path):
    joined, plain = tmp_path / "joined.parquet", tmp_path / "plain.parquet"
    plain.write_bytes(encoded(TABLE, row_group_size=group_rows))
    parts = [TABLE.take(np.arange(start, start + part_rows)) for start in range(0, ROWS, part_rows)]
    with joined.open("wb") as stream:
        concatenate((encoded(part, row_group_size=group_rows) for part in parts), stream)
    found, expected = pq.read_metadata(joined), pq.read_metadata(plain)
    assert found.to_dict()["row_groups"] == expected.to_dict()["row_groups"]
    assert (found.num_rows, found.metadata) == (ROWS, expected.metadata)
    pages = plain.stat().st_size - expected.serialized_size - 8
    assert joined.read_bytes()[:pages] == plain.read_bytes()[:pages]
    assert pq.read_table(joined).equals(TABLE)
    for query in (
        "SELECT * FROM '{}' WHERE node BETWEEN 120 AND 130",
        "SELECT * EXCLUDE (file_name) FROM parquet_metadata('{}')",
    ):
        rows = duckdb.sql(query.format(joined)).fetchall()
        assert rows
        assert rows == duckdb.sql(query.format(plain)).fetchall()


@pytest.mark.parametrize(
    ("second", "words"),
    [(encoded(TABLE.drop_columns("node")), "differ"), (encoded(TABLE, write_page_index=True), "index")],
    ids=["other columns", "page index"],
)
def test_parts_that_would_give_a_wrong_file_are_refused(second, words):
    with pytest.raises(ValueError, match=words):
        concatenate([encoded(TABLE), second], io.BytesIO())


def test_fields_of_a_later_format_pass_through():
    # A far field with a negative number, a list of booleans, a double, and a step back to a false field.
    content = bytes([0x06, 0xC8, 0x01, 0xFF, 0x01, 0x19, 0x21, 1, 2, 0x17, *range(8), 0x02, 0x06, 0])
    struct = thrift.decoded(content)
    assert list(struct) == [100, 101, 102, 3]
    assert struct[100].value == -128
    assert thrift.encoded(struct) == content
