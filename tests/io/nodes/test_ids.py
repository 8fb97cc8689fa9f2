"""The quick ways to number ids, against Arrow's own."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modmap_tasks.execution.columns import text_column
from modmap_tasks.io.nodes import ids, texts


@pytest.mark.parametrize("colliding", [False, True])
def test_many_texts_are_numbered_as_arrow_numbers_them(monkeypatch, colliding):
    words = [f"é{n}" * (n % 4) for n in np.random.default_rng(0).integers(0, 900, 3000)]
    column = pa.array(["cut off", *words], pa.large_string())[1:]
    wanted = pa.array([*words[:50], "absent"], pa.large_string())
    distinct, numbers = ids.encode(column)
    merged = ids.merge([column])
    found = ids.find(wanted, merged)
    monkeypatch.setattr(ids, "_MANY_TEXTS", 1)
    if colliding:
        exact = texts.hashes_of
        monkeypatch.setattr(texts, "hashes_of", lambda *buffers: exact(*buffers) % np.uint64(7))
    assert (ids._numbered_texts(column) is None) == colliding
    assert ids.encode(column)[0].equals(distinct)
    assert np.array_equal(ids.encode(column)[1], numbers)
    assert ids.merge([column]).equals(merged)
    assert np.array_equal(ids.find(wanted, merged), found)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.text("0123456789", max_size=20) | st.text("01-+x ", max_size=3), min_size=1, max_size=3))
def test_text_becomes_a_number_only_if_it_prints_back(words):
    for numbers in (
        ids.natural_numbers(pa.chunked_array([text_column(words)])),
        ids.integers_if_exact(text_column(words)),
    ):
        assert numbers is None or list(map(str, numbers.to_pylist())) == words


def test_ids_are_found_in_any_order():
    assert ids.find(pa.array([1, 5, 4]), pa.array([5, 3, 1])).tolist() == [2, 0, -1]
