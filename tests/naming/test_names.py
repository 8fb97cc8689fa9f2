"""Names are true of their modules, distinct, and the same from night to night while they stay true."""

import itertools
import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modmap
from modmap.draw.atlas import Atlas
from modmap.draw.colouring import colour_by
from modmap.draw.options import Options
from modmap.draw.scene import scene_of
from modmap.naming import named
from modmap_tasks.naming import labels
from modmap_tasks.naming.claims import claims_of
from modmap_tasks.naming.terms import values_of
from networks import planted_pairs
from support import ROOT, assert_refused, cli, lay_out, links_table

SIZE = 600
LANDS = ["Norway", "Peru", "Korea, South", "Mali", "Fiji", "Laos"]
SYLLABLES = ["ba", "ke", "li", "mo", "nu", "pra", "sto", "vi", "zu", "dre"]
# Words that say nothing, and that no two nodes share.
NONSENSE = ["".join(parts) for parts in itertools.product(SYLLABLES, repeat=3)]


@pytest.fixture(scope="module")
def planted():
    return planted_pairs(nodes=SIZE, modules=6, mixing=0.1)


def map_of(planted, columns, **settings):
    nodes = pa.table({"node": range(SIZE)} | columns)
    return lay_out(planted[0], nodes=nodes, iterations=1, **settings)


def region_rows(made, groups):
    """The row of the table of modules for each planted group."""
    modules = {row["module"]: row for row in made.modules.to_pylist()}
    regions = made.nodes["region"].to_numpy()[:SIZE]
    return [modules[np.bincount(regions[groups == group]).argmax()] for group in range(groups.max() + 1)]


def names(made, groups):
    return [row["label"] for row in region_rows(made, groups)]


def noisy(values, groups, share, seed=0):
    """Each group's value for this share of its members, and any for the others."""
    rng = np.random.default_rng(seed)
    return [values[one] for one in np.where(rng.random(SIZE) < share, groups, rng.integers(6, size=SIZE))]


def test_regions_are_named_by_the_attribute_that_explains_them_and_the_share_is_exact(planted):
    groups = planted[1]
    columns = {"colour": noisy(["red", "blue"] * 3, groups, 0), "country": noisy(LANDS, groups, 0.7)}
    made = map_of(planted, columns | {"name": NONSENSE[:SIZE]})
    assert names(made, groups) == LANDS
    nodes = made.nodes.to_pylist()
    for row in region_rows(made, groups):
        members = [node for node in nodes if node["region"] == row["module"]]
        assert {node["region_name"] for node in members} == {row["label"]}
        assert row["named_by"] == "country"
        true = np.mean([node["country"] == row["label"] for node in members])
        assert row["name_share"] == pytest.approx(true, abs=6e-4)


@pytest.mark.parametrize("seed", range(3))
def test_columns_and_words_of_mere_chance_name_nothing(planted, seed):
    rng = np.random.default_rng(seed)
    columns = {f"kind{count}": rng.choice(NONSENSE[:count], SIZE) for count in (2, 5, 20, 100)}
    titles = [f"{' '.join(rng.choice(NONSENSE[:40], 3))} {node}" for node in range(SIZE)]
    made = map_of(planted, columns | {"title": titles})
    assert [row["named_by"] for row in region_rows(made, planted[1])] == [None] * 6


def test_words_name_a_region_only_if_they_fit_a_good_share(planted):
    groups = planted[1]
    ranks = np.array([np.count_nonzero(groups[:node] == groups[node]) for node in range(SIZE)])
    kinds = {0: ("HOT WATER BOTTLE", 2), 1: ("Santa", 10)}
    titles = [
        f"{kinds[group][0]}{'S' * (rank % 4 == 0 and not group)}, {NONSENSE[node].upper()}"
        if group in kinds and rank % kinds[group][1] == 0
        else NONSENSE[node]
        for node, (group, rank) in enumerate(zip(groups.tolist(), ranks.tolist(), strict=True))
    ]
    bottles, santas = region_rows(map_of(planted, {"title": titles}), groups)[:2]
    assert bottles["label"].removesuffix("s") == "Hot water bottle"
    assert bottles["name_share"] == pytest.approx(0.5, abs=0.03)
    assert santas["named_by"] is None
    assert {part.lower() for part in re.split(" · |, ", santas["label"])} <= {"santa", *NONSENSE}


def test_people_are_not_grouped_by_their_given_names(planted):
    given_names = noisy(["Michael", "Hans", "Wei", "Maria", "Pierre", "Anna"], planted[1], 0.8)
    people = [f"{first} {last.title()}" for first, last in zip(given_names, NONSENSE, strict=False)]
    for row in region_rows(map_of(planted, {"name": people}), planted[1]):
        assert set(row["label"].split(" · ")) <= set(people)
        assert not row["subtitle"]


def test_tags_lists_and_placeholders(planted):
    genres = ["Comedy", "Drama", "Horror", "Western", "Musical", "(no genres listed)"]
    tags = [[genres[group], ["Short", "Long", "Silent"][node % 3]] for node, group in enumerate(planted[1])]
    for column in (tags, ["|".join(some) for some in tags]):
        rows = region_rows(map_of(planted, {"genres": column}), planted[1])
        assert [row["label"] for row in rows[:5]] == genres[:5]
        assert rows[5]["named_by"] is None


def test_regions_of_one_value_are_told_apart(planted):
    groups = planted[1]
    lands = ["Canada", "Canada", "Canada", "Peru", "Mali", "Fiji"]
    made = map_of(planted, {"country": [lands[group] for group in groups], "name": NONSENSE[:SIZE]})
    found = names(made, groups)
    assert len(set(found)) == 6
    for group, name in enumerate(found[:3]):
        land, member = name.split(" · ")
        assert (land, groups[NONSENSE.index(member)]) == ("Canada", group)


def test_even_namesakes_give_distinct_names_that_hold(planted):
    columns = {"name": [f"The very same long beginning of a name {node}" for node in range(SIZE)]}
    first = map_of(planted, columns)
    assert len(set(names(first, planted[1]))) == 6
    again = map_of((planted[0][20:],), columns, previous=first)
    assert names(again, planted[1]) == names(first, planted[1])


def test_name_by_chooses_any_column_and_leaves_the_labels_alone(planted, tmp_path):
    groups = planted[1]
    columns = {"country": noisy(LANDS, groups, 1), "year": 2001 + groups, "name": NONSENSE[:SIZE]}
    years = [f"year: {2001 + group}" for group in range(6)]
    made = map_of(planted, columns, name_by="year")
    assert (names(made, groups), made.run["name_by"], made.run["label_column"]) == (years, "year", "name")
    usual = map_of(planted, columns, out=tmp_path / "out")
    assert names(map_of(planted, columns, previous=usual, name_by="year"), groups) == years
    assert cli("draw", tmp_path / "out", "-o", tmp_path / "map.svg", "--name-by", "year").status == 0
    drawn = (tmp_path / "map.svg").read_text()
    assert all(year in drawn for year in years)
    assert "Norway" not in drawn
    assert any(f">{word}<" in drawn for word in NONSENSE)
    assert_refused(
        cli("draw", tmp_path / "out", "-o", tmp_path / "a.svg", "--name-by", "yaer"), "yaer", "year"
    )
    with pytest.raises(modmap.InputError, match="`name_by`: the nodes have no column 'yaer'"):
        map_of(planted, columns, name_by="yaer")


def test_a_chosen_column_that_names_next_to_nothing_is_warned_of(planted, caplog):
    groups = planted[1]
    columns = {"year": 2001 + groups, "name": NONSENSE[:SIZE], "price": np.arange(SIZE) / 7}
    made = map_of(planted, columns | {"blank": pa.nulls(SIZE, pa.string())}, name_by="price")
    assert "names from 'price' fit 2% of the nodes" in caplog.text
    map_of(planted, columns, previous=made)
    assert "were named by 'price'" in caplog.text
    for column, is_poor in (("year", False), ("name", True), ("blank", True)):
        caplog.clear()
        scene_of(made, Options(name_by=column))
        assert (f"names from {column!r} fit 0%" in caplog.text) == is_poor == bool(caplog.text)
    assert names(named(made, "year", "year"), groups) == [f"year: {2001 + group}" for group in range(6)]


def test_name_by_is_not_passed_over_in_silence_where_regions_are_chance(caplog):
    made = lay_out(np.random.default_rng(0).integers(800, size=(4000, 2)), iterations=1)
    scene_of(made, Options(name_by="degree"))
    assert "no more than chance, so 'degree' names none" in caplog.text
    with pytest.raises(modmap.InputError, match="no column 'yaer'"):
        made.draw(name_by="yaer")


@pytest.mark.parametrize("in_a_table", [False, True], ids=["titles as ids", "titles in a table"])
def test_names_come_from_the_side_that_has_titles(in_a_table):
    rng = np.random.default_rng(0)
    users = np.repeat(np.arange(400), 30)
    films = np.where(rng.random(len(users)) < 0.95, users % 4 * 40, 0) + rng.integers(40, size=len(users))
    # Films have few viewers, so that users are the best linked.
    titles = [f"The {word}" for word in NONSENSE[:160]]
    links = pa.table(
        {"user": [f"u{user}" for user in users], "film": films if in_a_table else np.array(titles)[films]}
    )
    nodes = pa.table({"film": range(160), "title": titles}) if in_a_table else None
    made = lay_out(links, source="user", target="film", bipartite=True, nodes=nodes, iterations=1)
    for name in set(made.nodes["region_name"].to_pylist()):
        assert set(re.split(" · |, ", name)) <= set(titles)


def test_the_heap_of_small_components_is_called_that_everywhere(planted):
    pairs = np.vstack([planted[0], SIZE + np.arange(20).reshape(-1, 2)])
    made = lay_out(pairs, nodes=pa.table({"node": range(SIZE + 25)}), iterations=1)
    assert set(made.nodes["region_name"].to_pylist()[SIZE:]) == {"Small components"}
    assert "Nodes without links" in made.modules["label"].to_pylist()
    atlas = Atlas(made, label="degree")
    assert atlas.names(atlas.regions)[atlas.heap].lines == ["Small components"]
    own = lay_out(pairs, modules=[*planted[1].tolist(), *[9] * 20], iterations=1)
    assert "Small components" not in own.modules["label"].to_pylist()


def test_the_heap_comes_last_in_the_legend_however_large(planted):
    atlas = Atlas(lay_out(np.vstack([planted[0], SIZE + np.arange(300).reshape(-1, 2)]), iterations=1))
    assert atlas.heap == 0
    assert colour_by(atlas, None).entries[-1].name.lines == ["Small components"]


@pytest.mark.parametrize("sample", [100_000, 150], ids=["all nodes", "a sample"])
def test_every_submodule_is_named_after_its_own_members(monkeypatch, sample):
    monkeypatch.setattr(labels, "SAMPLE", sample)
    links = modmap.generate(nodes=3000, modules=150, degree=8)[0]
    made = lay_out(links, iterations=1, regions=5)
    paths = dict(zip(made.nodes["node"].to_pylist(), made.nodes["path"].to_pylist(), strict=True))
    rows = made.modules.to_pylist()
    assert sum(row["level"] > 0 for row in rows) > 100
    for row in rows:
        assert all(row["module"] in paths[int(member)] for member in row["label"].split(", "))
    # A drawing that names them anew from the files comes to the same.
    assert named(named(made, "degree"), "node").modules["label"].equals(made.modules["label"])


def test_a_submodule_is_named_by_what_tells_it_from_its_region(planted):
    groups = planted[1]
    modules = pa.table(
        {"node": range(SIZE), "module_path": [f"{group // 3 + 1}:{group % 3 + 1}" for group in groups]}
    )
    columns = {
        "continent": [["Asia", "Africa"][group // 3] for group in groups],
        "country": noisy(LANDS, groups, 1),
    }
    made = map_of(planted, columns, modules=modules)
    assert sorted(made.modules["label"].to_pylist()) == sorted(["Asia", "Africa", *LANDS])


def test_a_name_stays_while_it_is_true_and_gives_way_to_a_far_better_one(planted):
    groups = planted[1]
    titles = {"name": NONSENSE[:SIZE]}
    by_members = map_of(planted, titles)
    first = map_of(planted, titles | {"country": noisy(LANDS, groups, 0.9)}, previous=by_members)
    assert names(first, groups) == LANDS
    mixed = [land if node % 5 < 3 else f"New {land}" for node, land in enumerate(noisy(LANDS, groups, 1))]
    second = map_of(planted, titles | {"country": mixed}, previous=first)
    assert names(second, groups) == LANDS != names(map_of(planted, titles | {"country": mixed}), groups)
    assert all(0.5 < row["name_share"] < 0.7 for row in region_rows(second, groups))
    third = map_of(planted, titles | {"country": noisy(LANDS[::-1], groups, 1)}, previous=second)
    assert names(third, groups) == LANDS[::-1]


def test_a_result_of_the_first_release_gets_the_same_names_everywhere(tmp_path):
    old = modmap.load(ROOT / "tests/stored/format-1/result")
    atlas = Atlas(old)
    drawn = {" · ".join(name.lines) for name in atlas.names(atlas.regions)}
    old.export(tmp_path / "flat.parquet")
    assert set(pq.read_table(tmp_path / "flat.parquet")["region_name"].to_pylist()) == drawn


def test_odd_labels_name_regions_without_breaking_their_lines():
    texts = ["", " ", "a · b", "\u202eright", "é" * 80, "x\ny", "=1+1", "<b>", None, "ß" * 33]
    pairs = [(first + node, first + other) for first in (0, 5) for node in range(5) for other in range(node)]
    made = lay_out(
        links_table(pairs), nodes=pa.table({"node": range(10), "name": texts}), modules=[0] * 5 + [1] * 5
    )
    for name in made.modules["label"].to_pylist():
        assert 1 <= len(lines := name.split(" · ")) <= 2
        assert all(0 < len(line) <= labels.LINE_LENGTH and "\n" not in line for line in lines)


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 10_000))
def test_claims_have_the_shares_that_a_count_gives_and_the_best_first_term(seed):
    rng = np.random.default_rng(seed)
    groups = np.sort(rng.integers(6, size=200))
    families = groups // 3
    tags = [[f"tag {one}" for one in {group, *rng.integers(9, size=rng.integers(3))}] for group in groups]
    found = claims_of(values_of("tags", pa.array(tags)), np.arange(200), families, groups, any_term=True)
    assert set(found) == set(groups.tolist())
    for group, claims in found.items():
        own, kin = (
            [tags[node] for node in np.flatnonzero(some)]
            for some in (groups == group, families == group // 3)
        )

        def uses(texts, lists):
            return sum(text in some for text in texts for some in lists)

        for claim in claims:
            assert claim.share == pytest.approx(np.mean([bool(set(claim.texts) & set(some)) for some in own]))
            assert claim.holds == pytest.approx(uses(claim.texts, own) / uses(claim.texts, kin))
        best = max(uses([tag], own) ** 3 / uses([tag], kin) for some in own for tag in some)
        assert claims[0].merit ** 3 * len(own) ** 2 == pytest.approx(best)


def test_a_region_is_drawn_by_the_name_that_the_table_has_and_says_so(planted, tmp_path):
    made = map_of(planted, {"name": [f"Various Artists ~ The {word}" for word in NONSENSE[:SIZE]]})
    name = made.nodes["region_name"][0].as_py()
    assert re.fullmatch(r"The \w+ · The \w+", name)
    made.draw(tmp_path / "map.svg", region=name)
    assert f"Only {name}" in (tmp_path / "map.svg").read_text()
