"""Regions and their names hold from night to night, until the evidence against them is clear."""

import numpy as np
import pyarrow as pa
import pytest

import modmap
from modmap.graph.hierarchy import Grouping
from modmap.modules.holding import with_groups_moved
from modmap.modules.quality import quality
from modmap_tasks.naming import labels
from networks import planted_pairs, random_pairs, uneven_groups
from support import ROOT, lay_out, regions_of
from teams import network_of

SIZE = 2000


@pytest.fixture(scope="module")
def uneven():
    return uneven_groups(SIZE, 10)


@pytest.fixture(scope="module")
def planted():
    pairs, groups = planted_pairs(nodes=SIZE, modules=10, mixing=0.15)
    return pairs, groups, lay_out(pairs, iterations=40)


def assert_same(old, new):
    assert new.nodes.equals(old.nodes)
    assert new.modules.equals(old.modules)
    assert [new.run[key] for key in ("evidence", "loss")] == [old.run[key] for key in ("evidence", "loss")]


@pytest.mark.parametrize(
    "settings",
    [{}, {"dims": 3}, {"modules": "leiden"}, {"regions": 4}, {"modules": np.arange(SIZE) % 7}],
    ids=["default", "3d", "leiden", "regions", "own modules"],
)
def test_the_same_input_changes_nothing_at_all(uneven, settings):
    first = lay_out(uneven, iterations=10, **settings)
    assert_same(first, lay_out(uneven[::-1], previous=first, iterations=10, seed=5, **settings))


def test_an_update_comes_again_from_its_files_with_new_columns(uneven, tmp_path):
    nodes = pa.table({"node": range(SIZE + 3), "confidence": ["mine"] * (SIZE + 3)})
    first = lay_out(uneven[300:], nodes=nodes, previous=lay_out(uneven, iterations=10), out=tmp_path / "a")
    nodes = nodes.append_column("units", pa.array(range(SIZE + 3)))
    again = lay_out(uneven[300:], nodes=nodes, previous=tmp_path / "a", out=tmp_path / "b")
    assert again.nodes.drop_columns("units").equals(first.nodes)
    assert again.modules.equals(first.modules)


def test_a_map_of_the_first_release_comes_again_and_gains_its_confidence():
    stored = ROOT / "tests/stored/format-1"
    old = modmap.load(stored / "result")
    settings = {"nodes": stored / "nodes.parquet", "iterations": 60, "shape": 0.3}
    new = lay_out(stored / "links.parquet", previous=old, **settings)
    assert (new.positions == old.positions).all()
    assert new.nodes["path"].to_pylist() == old.nodes["path"].to_pylist()
    assert new.nodes["confidence"].null_count == (old.nodes["degree"].to_numpy() == 0).sum()


def test_anything_else_that_shapes_the_map_is_a_change(planted):
    pairs, groups, first = planted
    pin = pa.table({"node": [0], "pinned": [True], "x": [1.0], "y": [2.0]})
    for links, settings in (
        (pairs[1:], {}),
        (pairs, {"shape": 1}),
        (pairs, {"nodes": pin}),
        (pairs, {"nodes": pa.table({"node": [SIZE]})}),
    ):
        assert lay_out(links, previous=first, iterations=40, **settings).run["counts"]["iterations"] > 0
    own = lay_out(pairs, modules=groups, iterations=2)
    others = lay_out(pairs, modules=np.roll(groups, 1), previous=own, iterations=2)
    assert others.nodes["module"].to_pylist() == np.roll(groups, 1).tolist()


def test_other_samples_of_one_network_leave_the_regions_alone():
    """Fresh maps of the same samples show that there is noise to hold against."""
    pairs, rng = np.vstack([uneven_groups(SIZE, 10, seed) for seed in (0, 1)]), np.random.default_rng(0)
    ages = rng.permutation(len(pairs)) / len(pairs)
    nights = [pairs[(ages - 0.025 * night) % 1 < 0.5] for night in range(5)]
    settings = {"nodes": pa.table({"node": range(SIZE)}), "iterations": 10}
    held, fresh, changes = *[lay_out(nights[0], **settings)] * 2, []
    for links in nights[1:]:
        news = lay_out(links, previous=held, **settings), lay_out(links, **settings)
        changes.append([(regions_of(news[0]) != regions_of(held)).mean(), moved_share(fresh, news[1])])
        held, fresh = news
    ours, theirs = np.median(changes, axis=0)
    assert ours < 0.01 < 0.05 < theirs


def test_holding_neither_spoils_a_verdict_nor_makes_noise_look_firm(uneven):
    def update_and_fresh(pairs):
        rng, settings = np.random.default_rng(0), {"iterations": 0}
        before, now = (pairs[rng.random(len(pairs)) < 0.9] for _ in range(2))
        return lay_out(now, previous=lay_out(before, **settings), **settings), lay_out(now, **settings)

    update, fresh = update_and_fresh(uneven)
    assert update.run["evidence"] == fresh.run["evidence"]
    assert update.run["evidence"]["verdict"] == "clear"
    assert np.mean(update.nodes["confidence"]) > np.mean(fresh.nodes["confidence"])
    update, fresh = update_and_fresh(random_pairs(SIZE, 8))
    assert update.run["evidence"]["verdict"] == "none"
    assert np.mean(update.nodes["confidence"]) < np.mean(fresh.nodes["confidence"]) + 0.05


def moved_share(old, new):
    return modmap.diff(old, new).summary["nodes_changed_region"] / SIZE


@pytest.mark.parametrize(("to_other", "moves"), [(5, False), (14, True)])
def test_a_node_moves_for_a_clear_lead_and_not_for_a_slight_one(planted, to_other, moves):
    pairs, groups, first = planted
    node, *own = np.flatnonzero(groups == 0)[:5]
    others = np.flatnonzero(groups == 1)[:to_other]
    links = np.vstack([pairs[(pairs != node).all(axis=1)], [(node, end) for end in (*own, *others)]])
    expected = regions_of(first)
    expected[node] = expected[others[0] if moves else node]
    assert (regions_of(lay_out(links, previous=first, iterations=2)) == expected).all()


def test_a_group_that_forms_across_regions_is_born_and_ends_again(planted):
    pairs, groups, first = planted
    season = np.flatnonzero(groups < 4)[::5]
    is_in, linked = np.isin(np.arange(SIZE), season), season[random_pairs(len(season), 36)]
    during = lay_out(np.vstack([pairs, linked]), previous=first, iterations=10)
    before, now = regions_of(first), regions_of(during)
    assert (now[~is_in] == before[~is_in]).mean() > 0.995
    born = np.bincount(now[is_in]).argmax()
    assert born not in before
    assert (now[is_in] == born).mean() > 0.95
    assert (regions_of(lay_out(pairs, previous=during, iterations=10)) == before).mean() > 0.99


def test_regions_merge_and_split_when_their_links_do(planted):
    pairs, groups, first = planted
    both = np.flatnonzero(groups < 2)
    mixed = np.arange(SIZE)
    mixed[both] = np.random.default_rng(0).permutation(both)
    merged = lay_out(np.column_stack([pairs[:, 0], mixed[pairs[:, 1]]]), previous=first, iterations=10)
    assert np.bincount(regions_of(merged)[both]).max() > 0.95 * len(both)
    split = modmap.diff(merged, lay_out(pairs, previous=merged, iterations=10)).summary
    assert (split["regions_split"], split["regions_new"]) == (1, 10)


@pytest.mark.parametrize("seed", range(5))
def test_a_single_move_of_a_group_is_made_exactly_if_it_gains_modularity(seed):
    rng, pairs = np.random.default_rng(seed), random_pairs(60, 8, seed)
    network, held = network_of(pairs), np.arange(60) % 3
    for target in (1, 3):
        fresh = held.copy()
        fresh[rng.choice(np.flatnonzero(held == 0), 5, replace=False)] = target
        before, after = (Grouping.of(network, labels) for labels in (held, fresh))
        gains = quality(network, after).modularity > quality(network, before).modularity
        found = with_groups_moved(network, before.labels, after, 0).whole()
        assert (found != held).tolist() == (gains & (fresh != held)).tolist()
        assert (with_groups_moved(network, before.labels, after, 50).whole() == held).all()


def labels_of(result):
    rows = result.modules.filter(result.modules["color"].is_valid())
    return dict(zip(rows["module"].to_pylist(), rows["label"].to_pylist(), strict=True))


def test_a_name_stays_while_all_its_words_are_true(planted):
    pairs, groups, _ = planted

    def named(words, previous):
        kinds = [words[node % len(words)] if group == 0 else "" for node, group in enumerate(groups)]
        nodes = pa.table({"node": range(SIZE), "name": [f"{kind} {n}" for n, kind in enumerate(kinds)]})
        made = lay_out(pairs, nodes=nodes, previous=previous, iterations=2)
        return made, labels_of(made)[regions_of(made)[groups.argmin()]].lower()

    first, name = named(["egg", "egg", "bunny"], None)
    assert name == "egg, bunny"
    assert named(["egg", "bunny", "bunny", "chick", "chick", "chick"], first)[1] == name
    # "egg" is still a part of another word.
    assert named(["bunny", "bunny", "eggnog"], first)[1] == "bunny, eggnog"


def test_a_region_is_not_named_after_a_member_that_left_it(planted, monkeypatch):
    pairs, _, first = planted
    before = labels_of(first)
    region, namesake = next((module, int(name.split(", ")[1])) for module, name in before.items())
    # The sample of a large network misses most namesakes.
    monkeypatch.setattr(labels, "SAMPLE", 100)
    after = labels_of(lay_out(pairs[(pairs != namesake).all(axis=1)], previous=first, iterations=2))
    assert str(namesake) not in after.pop(region).split(", ")
    assert after == {module: name for module, name in before.items() if module != region}


def test_nodes_that_lose_their_links_take_no_region_with_them(planted):
    pairs, groups, _ = planted
    nodes = pa.table({"node": range(2 * SIZE)})
    first = lay_out(pairs, nodes=nodes, iterations=2)
    lost = np.unique(groups, return_index=True)[1]
    second = lay_out(pairs[~np.isin(pairs, lost).any(axis=1)], nodes=nodes, previous=first, iterations=2)
    is_lone = second.nodes["degree"].to_numpy() == 0
    assert set(regions_of(second)[is_lone]) == {regions_of(first)[-1]}
    assert regions_of(first)[-1] not in regions_of(second)[~is_lone]
