import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from scipy.spatial import KDTree

import modmap
from networks import uneven_groups
from support import assert_finite_and_distinct, lay_out, links_table


def next_day(links, seed, size):
    """1% of the nodes get new ids, and 2% of the links a new end."""
    rng = np.random.default_rng(seed)
    ends = np.column_stack([links["source"], links["target"]])
    moved = rng.random(len(ends)) < 0.02
    ends[moved, 1] = rng.choice(ends[:, 0], np.count_nonzero(moved))
    renamed = rng.choice(np.unique(ends), size // 100, replace=False)
    ends[np.isin(ends, renamed)] += size * 2**seed
    return pa.table({"source": ends[:, 0], "target": ends[:, 1]})


def common(old, new):
    return np.intersect1d(old.nodes["node"], new.nodes["node"], return_indices=True)[1:]


def movement(old, new):
    before, after = common(old, new)
    return (
        np.linalg.norm(old.positions[before] - new.positions[after], axis=1)
        / np.ptp(old.positions, axis=0).max()
    )


def test_a_small_change_gives_a_small_move_and_the_same_modules(planted, planted_map):
    links = next_day(planted[0], 0, 22_000)
    updated, fresh = lay_out(links, previous=planted_map), lay_out(links, iterations=80)
    assert np.median(movement(planted_map, updated)) < 0.003
    assert updated.score()["np1"] > 0.95 * fresh.score()["np1"]
    assert updated.run["counts"]["iterations"] <= 30
    before, after = common(planted_map, updated)
    assert (
        np.mean(planted_map.nodes["module"].to_numpy()[before] == updated.nodes["module"].to_numpy()[after])
        > 0.99
    )

    # A renamed node has the neighbours that it had, so it should return to its old place.
    newcomers = updated.nodes["node"].to_numpy() >= 22_000
    former = planted_map.positions[updated.nodes["node"].to_numpy()[newcomers] - 22_000]
    assert np.median(np.linalg.norm(updated.positions[newcomers] - former, axis=1)) < 0.02 * np.ptp(
        planted_map.positions
    )
    assert lay_out(links, previous=planted_map, threads=1, chunks=3).nodes.equals(updated.nodes)


def test_a_map_neither_drifts_nor_swells_over_many_nights():
    drifts = []
    for seed in range(3):
        links = modmap.generate(nodes=2000, modules=25, seed=seed)[0]
        first = latest = lay_out(links, iterations=100)
        for night in range(8):
            links = next_day(links, night, 2000)
            latest = lay_out(links, previous=latest)
        drifts.append(np.median(movement(first, latest)))
        assert latest.positions.std() == pytest.approx(first.positions.std(), rel=0.03)
    # In about one series of five, the check against a fresh map moves the modules on purpose.
    assert np.median(drifts) < 0.04


def cliques(*starts):
    return [(start + a, start + b) for start in starts for a in range(8) for b in range(a)]


@pytest.mark.parametrize("finder", ["auto", "infomap", "leiden"])
def test_persisting_modules_keep_their_ids_and_lost_ids_are_never_reused(finder):
    def module_of(result):
        return dict(zip(result.nodes["node"].to_pylist(), result.nodes["module"].to_pylist(), strict=True))

    first = lay_out(links_table([*cliques(0, 10, 20), (0, 10), (10, 20)]), modules=finder, iterations=30)
    second = lay_out(links_table([*cliques(10, 20), (10, 20)]), modules=finder, previous=first)
    third = lay_out(
        links_table([*cliques(-10, 10, 20), (-10, 10), (10, 20)]), modules=finder, previous=second
    )
    assert [module_of(third)[node] for node in (10, 20)] == [module_of(first)[node] for node in (10, 20)]
    assert module_of(third)[-10] not in first.modules["module"].to_pylist()


def test_a_module_that_falls_apart_is_split():
    whole = [(a, b) for a in range(16) for b in range(a)]
    first = lay_out(links_table([*whole, *cliques(20), (0, 20)]), iterations=30)
    second = lay_out(links_table([*cliques(0, 8, 20), (0, 8), (0, 20)]), previous=first)
    assert (len(first.modules), len(second.modules)) == (2, 3)


def test_new_components_find_free_room():
    links = modmap.generate(nodes=500, modules=10)[0]
    first = lay_out(pa.concat_tables([links, links_table(cliques(600))]), iterations=60)
    ring = [(900 + n, 900 + (n + 1) % 40) for n in range(40)]
    second = lay_out(
        pa.concat_tables([links, links_table([*cliques(600, 700), *ring, (800, 800)])]), previous=first
    )
    assert_finite_and_distinct(second.positions)
    assert np.median(movement(first, second)) < 0.02
    assert KDTree(second.positions[:508]).query(second.positions[508:])[0].min() > 4


@pytest.mark.parametrize("scale", [1e-3, 1e4])
def test_pins_hold_exactly_and_the_map_gathers_around_them(scale):
    links, planted = modmap.generate(nodes=600, modules=6)
    modules = planted["module"].to_numpy()
    pinned = [int(np.argmax(modules == module)) for module in (0, 1)]
    places = np.array([[-1, 0.5], [1, 0.5]]) * scale
    nodes = pa.table(
        {
            "node": [*pinned, 599],
            "pinned": [True, True, False],
            "x": [*places[:, 0], 7],
            "y": [*places[:, 1], 7],
        }
    )
    result = lay_out(links, nodes=nodes, iterations=60)
    positions = result.positions[np.argsort(result.nodes["node"])]
    np.testing.assert_array_equal(positions[pinned], places)
    for module in (0, 1):
        assert np.linalg.norm(positions[modules == module].mean(axis=0) - places[module]) < 0.75 * scale


def test_a_pin_without_coordinates_holds_the_previous_position(small_file):
    first = lay_out(small_file, iterations=10)
    nodes = pa.table({"node": range(120), "pinned": ["yes", ""] * 60})
    second = lay_out(small_file, nodes=nodes, previous=first)
    assert (
        (second.positions == first.positions).all(axis=1) == pc.equal(nodes["pinned"], "yes").to_numpy()
    ).all()
    with pytest.raises(modmap.InputError, match="row 1: node 0 is pinned, but has no finite x, y"):
        lay_out(small_file, nodes=nodes)


def test_a_previous_map_that_cannot_serve_is_refused(small_file):
    first = lay_out(small_file, iterations=1)
    with pytest.raises(modmap.InputError, match="`dims` 2"):
        lay_out(small_file, previous=first, dims=3)
    with pytest.raises(modmap.InputError, match="shares no node"):
        lay_out(links_table([("a", "b")]), previous=first)


def test_the_same_links_leave_nearly_all_nodes_in_their_regions():
    pairs = uneven_groups(3000, 15)
    first = lay_out(pairs, iterations=2)
    again = lay_out(pairs, previous=first, iterations=2)
    assert (again.nodes["region"].to_numpy() == first.nodes["region"].to_numpy()).mean() > 0.99
