"""Every operation of a node array against NumPy, in any blocks and on any number of workers."""

import gc

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modmap.arrays.blocks import even_bounds
from modmap.arrays.node_array import NodeArray
from modmap.execution.runner import ThreadRunner
from modmap.graph.components import Components
from modmap_tasks.arrays.reducing import MAX, MIN, SUM
from teams import Workers


@st.composite
def cases(draw):
    """A generator, a length, and a function that hands values to some workers in some blocks."""
    runner, blocks = Workers(draw(st.integers(1, 4))), draw(st.integers(1, 7))

    def handed(values):
        return NodeArray.of(runner, values, even_bounds(len(values), blocks))

    return np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 200)), handed


quickly = settings(deadline=None, derandomize=True, max_examples=40)


@quickly
@given(cases())
def test_rows_are_computed_as_numpy_computes_them(case):
    rng, size, handed = case
    values, labels, table = rng.normal(size=(size, 2)), rng.integers(-1, 9, size), rng.normal(size=9)
    found = (handed(labels) >= 0).where(2 * handed(values) - handed(labels).lookup(table)[:, None], np.nan)
    wanted = np.where(labels[:, None] >= 0, 2 * values - table[labels, None], np.nan)
    np.testing.assert_array_equal(found.stored().whole(), wanted)
    rows = rng.integers(size, size=5)
    np.testing.assert_array_equal(found.sample(rows), wanted[rows])
    np.testing.assert_allclose(handed(values).sum(), values.sum(axis=0), atol=1e-9)


@quickly
@given(cases())
def test_taking_and_inverting(case):
    rng, size, handed = case
    values, index, places = rng.normal(size=(size, 3)), rng.integers(-1, size, 50), rng.permutation(size)
    found = handed(values).take(handed(index), missing=7).whole()
    np.testing.assert_array_equal(found, np.where(index[:, None] >= 0, values[index], 7))
    texts = handed(pa.array(places.astype(str))).take(handed(index)).whole()
    assert texts.to_pylist() == [None if row < 0 else str(places[row]) for row in index]
    np.testing.assert_array_equal(handed(places).inverse(even_bounds(size, 3)).whole(), np.argsort(places))


@quickly
@given(cases(), st.sampled_from([3, 1000, 2**50]))
def test_compacting_and_ranking_sort_the_keys(case, span):
    rng, size, handed = case
    keys = rng.integers(-1, span, size)
    places, distinct = handed(keys).compacted()
    np.testing.assert_equal((distinct.whole(), places.whole()), np.unique(keys, return_inverse=True))
    np.testing.assert_array_equal(handed(keys).ranks().whole(), np.argsort(np.argsort(keys, kind="stable")))


@quickly
@given(cases(), st.sampled_from([(SUM, np.add, 0), (MIN, np.minimum, np.inf), (MAX, np.maximum, -np.inf)]))
def test_reducing_by_label_gives_the_same_bits_on_any_workers(case, kind):
    (rng, size, handed), (how, ufunc, nothing) = case, kind
    labels, values, wanted = (
        rng.integers(-1, 12, size),
        rng.normal(size=(size, 2)),
        np.full((14, 2), float(nothing)),
    )
    ufunc.at(wanted, labels[labels >= 0], values[labels >= 0])
    array = handed(labels)
    found = array.reduce(handed(values), 14, how).whole()
    np.testing.assert_allclose(found, wanted, atol=1e-12)
    np.testing.assert_array_equal(found, array.totals(handed(values), 14, how))
    array.runner.count = 1
    np.testing.assert_array_equal(found, array.reduce(handed(values), 14, how).whole())


@quickly
@given(cases())
def test_centres_and_radii_keep_their_precision_far_from_the_origin(case):
    rng, size, handed = case
    labels, positions = (
        np.unique(rng.integers(3, size=size), return_inverse=True)[1],
        rng.normal(1e9, 1, (size, 2)),
    )
    centres, radii = Components(handed(labels), np.bincount(labels)).centres_and_radii(handed(positions))
    own = [positions[labels == label] - 1e9 for label in range(len(radii))]
    np.testing.assert_allclose(centres - 1e9, [some.mean(axis=0) for some in own], atol=1e-5)
    np.testing.assert_allclose(radii, [np.sqrt(some.var(axis=0).sum()) for some in own], atol=1e-5)


def test_noise_is_normal_and_follows_from_the_row():
    whole, cut = (
        NodeArray.counting(Workers(2), even_bounds(100_000, blocks))
        .noise(np.random.default_rng(0), 3)
        .stored()
        .whole()
        for blocks in (1, 5)
    )
    np.testing.assert_array_equal(whole, cut)
    np.testing.assert_allclose(np.cov(np.hstack([whole[1:], whole[:-1]]).T), np.eye(6), atol=0.02)
    assert (np.abs(whole) > 2).mean() == pytest.approx(0.0455, abs=0.002)


@pytest.mark.parametrize(
    "values",
    [np.arange(50_000) % 3 == 0, np.arange(60_000.0).reshape(-1, 3), pa.table({"name": ["a", None] * 9000})],
    ids=["booleans", "rows", "table"],
)
def test_files_keep_the_values_and_go_with_their_array(values, tmp_path):
    with ThreadRunner(1, 10**9, str(tmp_path)) as runner:
        array = NodeArray.of(runner, values, even_bounds(len(values), 3))
        assert len(list(tmp_path.iterdir())) == 3
        assert (
            array.whole().equals(values) if isinstance(values, pa.Table) else (array.whole() == values).all()
        )
        del array
        gc.collect()
    assert not list(tmp_path.iterdir())


def test_no_slip_brings_the_rows_here():
    array = NodeArray.of(Workers(1), np.arange(3))
    for slip in (np.asarray, bool, np.bincount, lambda rows: rows[0]):
        with pytest.raises(TypeError):
            slip(array)
