"""Palettes, tags, nodes without links and the styles of links."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmap
from modmap.draw.atlas import Atlas
from modmap.draw.borders import countries
from modmap.draw.colouring import RAMP_STEPS, colour_by
from modmap.draw.options import Options
from modmap.draw.palettes import NAMED
from modmap.draw.parts import meeting
from modmap.draw.scene import scene_of
from modmap_tasks.naming.palette import OTHER, differences, to_rgb
from modmap_tasks.naming.tags import holds_tags
from support import assert_refused, cli, lay_out, links_table

GENRES = [f"Genre {letter}" for letter in "ABCDEFGHIJKLMNOP"]
LINKED, ALL = 150, 600


def scene(result, **options):
    return scene_of(result, Options(**options))


def ids_of(atlas):
    return atlas.nodes["node"].to_pylist()


@pytest.fixture(scope="module")
def links():
    return modmap.generate(nodes=LINKED, modules=3, degree=8)[0]


@pytest.fixture(scope="module")
def products():
    return pa.table({"node": range(ALL), "name": [f"Item {n}" for n in range(ALL)], "price": range(ALL)})


@pytest.fixture(scope="module")
def catalogue(links, products):
    return lay_out(links, nodes=products)


def test_nodes_without_links_are_counted_and_leave_the_map_whole(catalogue):
    atlas, asked = scene(catalogue).atlas, scene(catalogue, unlinked=True).atlas
    assert (ids_of(atlas), atlas.unlinked_left_out) == (list(range(LINKED)), ALL - LINKED)
    assert (len(asked.positions), asked.unlinked_left_out) == (ALL, 0)
    assert atlas.extent == np.ptp(catalogue.positions[:LINKED], axis=0).max() < asked.extent
    assert (atlas.caption(), atlas.link_count) == (asked.caption(), asked.link_count)
    assert not atlas.doubt.is_part


@pytest.mark.parametrize(
    ("options", "drawn", "left_out"),
    [
        ({"highlight": ["Item 400", 3]}, [*range(LINKED), 400], ALL - LINKED - 1),
        ({"where": "price between 100 and 199", "hide": True}, range(100, LINKED), 200 - LINKED),
        ({"where": "price between 100 and 199"}, range(LINKED), ALL - LINKED),
        ({"where": "price >= 590"}, [*range(LINKED), *range(590, ALL)], 590 - LINKED),
        ({"where": "degree = 0", "hide": True}, range(LINKED, ALL), 0),
        ({"region": "without links"}, range(LINKED, ALL), 0),
    ],
)
def test_nodes_without_links_are_drawn_when_they_are_asked_for(catalogue, options, drawn, left_out):
    made = scene(catalogue, **options)
    assert (ids_of(made.atlas), made.atlas.unlinked_left_out) == (list(drawn), left_out)
    assert [ids_of(made.atlas)[row] for row in made.highlighted] == [400, 3] * ("highlight" in options)
    assert made.passing is None or len(made.passing) == len(drawn)


def test_a_map_without_any_link_draws_all_its_nodes():
    atlas = scene(lay_out(links_table([(1, 1), (2, 2), (3, 3)]))).atlas
    assert (len(atlas.positions), atlas.unlinked_left_out) == (3, 0)


def test_changes_count_the_nodes_without_links_and_mark_those_that_lost_them(
    catalogue, links, products, tmp_path
):
    ends = np.column_stack([links["source"], links["target"]])

    later = lay_out(links.filter((ends >= 15).all(axis=1)), nodes=products[10:-5], previous=catalogue)
    made, full = (scene(later, since=catalogue, unlinked=unlinked) for unlinked in (False, True))
    assert made.since.old_shown.sum() == LINKED
    assert np.flatnonzero(made.since.stranded).tolist() == [10, 11, 12, 13, 14]
    assert len(made.since.gone(made.atlas)[0]) == 15
    assert made.since.summary(0).startswith(full.since.summary(0) + " That includes 10 nodes without links")
    entries = made.since.colouring(with_crosses=True).entries
    assert sum(entry.nodes for entry in entries if "lost all links" in entry.name.lines[0]) == 5
    assert not made.atlas.is_free_to_turn
    later.draw(tmp_path / "map.html", since=catalogue)


def test_only_a_map_on_its_own_is_free_to_turn(catalogue, links):
    assert scene(catalogue).atlas.is_free_to_turn
    assert not scene(catalogue, since=catalogue).atlas.is_free_to_turn
    assert not scene(lay_out(links, start=catalogue)).atlas.is_free_to_turn


def test_the_colours_of_each_named_palette_differ_and_greys_do_so_to_every_eye():
    for palette in NAMED.values():
        assert len({*palette.colours, OTHER}) == len(palette.colours) + 1
    greys = to_rgb([*NAMED["grey"].colours, OTHER])
    assert not np.ptp(greys[:-1], axis=1).any()
    assert differences(greys)[np.triu_indices(len(greys), 1)].min() > 15


def test_four_greys_keep_all_neighbours_apart_also_on_the_ground():
    links, planted = modmap.generate(nodes=3000, modules=100, degree=8)
    atlas = scene(lay_out(links, modules=planted), palette="grey").atlas
    first, second = atlas.ground.borders()
    assert len(np.unique(first)) > 30
    assert (atlas.region_colours[first] != atlas.region_colours[second]).all()
    assert not np.ptp(np.array(countries(atlas).image), axis=2).any()


def test_own_colours_go_to_the_regions_in_order_and_make_the_ramp(catalogue, tmp_path):
    atlas = scene(catalogue, palette="navy, #F80,teal").atlas
    assert [entry.colour for entry in colour_by(atlas, None).entries] == ["#000080", "#ff8800", "#008080"]
    assert colour_by(atlas, "price").palette[: RAMP_STEPS : RAMP_STEPS - 1] == ["#000080", "#008080"]
    catalogue.draw(tmp_path / "map.svg", palette=["navy", "#f80", "teal"], legend=False)
    fills = re.findall(r'<circle[^>]* fill="(#\w+)"', (tmp_path / "map.svg").read_text())
    assert set(fills) == {"#000080", "#ff8800", "#008080"}


def test_a_ramp_takes_few_whole_numbers_too_and_the_one_with_two_ends_has_zero_in_the_middle(with_columns):
    result = with_columns(v=pa.array([-1, 0, 1, 2, 4]))
    assert not colour_by(scene(result).atlas, "v").ticks
    colouring = colour_by(scene(result, palette="blue-red", color="v").atlas, "v")
    assert colouring.ticks == ["-4", "-2", "0", "2", "4"]
    assert colouring.codes[:5].tolist() == [24, 32, 39, 47, 63]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--palette", "viridis"], ["'viridis'", "muted"]),
        (["--palette", "red,#12345"], ["'#12345'"]),
        (["--palette", ","], ["1 to 100"]),
        (["--link-width", "price"], ["no column 'price'", "weight", "--link-columns"]),
        (["--link-color", "weight", "--no-links"], ["--link-color", "--no-links"]),
        (["--where", "price has 3"], ["`has` is for lists", "int64"]),
        (["--where", "path = 3"], ["path has 3"]),
    ],
)
def test_what_cannot_be_drawn_is_refused(catalogue, tmp_path, flags, words):
    catalogue.save(tmp_path / "out")
    assert_refused(cli("draw", tmp_path / "out", "-o", tmp_path / "map.png", *flags), *words)


@pytest.mark.parametrize("option", [{"transparent": True}, {"link_width": "weight"}, {"region_links": True}])
def test_a_page_refuses_what_only_pictures_have(catalogue, tmp_path, option):
    with pytest.raises(modmap.InputError, match=r"is for \.png, \.svg and \.pdf files"):
        catalogue.draw(tmp_path / "map.html", **option)


def test_our_columns_colour_size_and_filter_and_never_label(catalogue):
    own = catalogue._own_names()
    atlas = scene(catalogue, size_by=own["pagerank"], where=f"{own['strength']} > 8").atlas
    assert atlas.importance.argmax() == np.argmax(catalogue.nodes[own["pagerank"]])
    assert all(colour_by(atlas, own[role]).ticks for role in ("strength", "pagerank", "participation", "fit"))
    assert colour_by(atlas, own["region_name"]).entries == colour_by(atlas, own["region"]).entries
    name = catalogue.nodes[own["region_name"]][0].as_py()
    regions = np.array(catalogue.nodes[own["region"]])
    assert (meeting(catalogue, f'region_name = "{name}"') == (regions == regions[0])).all()
    nameless = modmap.Result(
        catalogue.nodes.drop_columns("name"), catalogue.modules, catalogue.run, lambda: [catalogue.edges]
    )
    assert Atlas(nameless).label == "node"


@pytest.fixture(scope="module")
def tag_sets():
    rng = np.random.default_rng(0)
    chances = 0.8 ** np.arange(len(GENRES))
    drawn = [
        rng.choice(GENRES, rng.integers(1, 4), False, chances / chances.sum()).tolist() for _ in range(117)
    ]
    return [None, [], [GENRES[-1]], *drawn]


@pytest.fixture(scope="module", params=["text", "spaced", "dictionary", "list"])
def films(request, with_columns, tag_sets):
    bar = " | " if request.param == "spaced" else "|"
    texts = pa.array([None if tags is None else bar.join(tags) for tags in tag_sets])
    return with_columns(
        genres={"list": pa.array(tag_sets), "dictionary": texts.dictionary_encode()}.get(request.param, texts)
    )


def test_tags_are_filtered_one_by_one(films, tag_sets):
    a, b = GENRES[:2]
    for where, passes in {
        f"genres has '{a}'": lambda tags: a in tags,
        f"genres HAS ('{a}', '{b}')": lambda tags: a in tags or b in tags,
        f"genres has '{a}' and genres has '{b}'": lambda tags: a in tags and b in tags,
        f"genres not has ('{a}', '{b}')": lambda tags: a not in tags and b not in tags,
        "genres has Genre": lambda tags: False,
    }.items():
        assert meeting(films, where).tolist() == [tags is not None and passes(tags) for tags in tag_sets]


def test_a_node_takes_the_colour_of_its_rarest_tag_among_the_commonest(films, tag_sets):
    colouring = colour_by(Atlas(films), "genres")
    names = {entry.colour: entry.name.lines[0] for entry in colouring.entries}
    counts = {genre: sum(genre in (tags or ()) for tags in tag_sets) for genre in GENRES}
    listed = set(names.values()) & set(GENRES)
    assert len(listed) == 12
    assert sum(entry.nodes for entry in colouring.entries) == len(tag_sets)
    for tags, code in zip(tag_sets, colouring.codes, strict=True):
        name, common = names[colouring.palette[code]], listed.intersection(tags or ())
        if common:
            assert name in common
            assert counts[name] == min(map(counts.get, common))
        else:
            assert name == ("only other tags" if tags else "no value")


def test_equality_still_compares_whole_texts_and_points_to_has(with_columns, caplog):
    result = with_columns(genres=pa.array(["Comedy|Drama", "Comedy", "Drama"]))
    assert meeting(result, "genres = Comedy|Drama")[:3].tolist() == [True, False, False]
    assert not caplog.text
    assert meeting(result, "genres = Comedy")[:3].tolist() == [False, True, False]
    assert "genres has Comedy" in caplog.text


@pytest.mark.parametrize(
    "form", ["Item {n} | Acme", "Acme | Item {n}", "Story {n} | News | World | Daily", "Item {n}", "|"]
)
def test_free_text_with_a_bar_is_no_tags(form):
    assert not holds_tags(pa.array([form.format(n=n % 50) for n in range(200)]))


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_layout_filters_its_input_by_tags(tmp_path, ending):
    file = tmp_path / f"links.{ending}"
    if ending == "csv":
        file.write_text("source,target,kinds\n1,2,a|b\n2,3,b\n3,4,\n4,5,c|a\n")
    else:
        pq.write_table(
            links_table([(1, 2), (2, 3), (3, 4), (4, 5)]).append_column(
                "kinds", [[["a", "b"], ["b"], None, ["c", "a"]]]
            ),
            file,
        )
    assert lay_out(file, where="kinds has a").edges["source"].to_pylist() == [1, 4]


def test_links_take_widths_and_colours_from_their_own_rows(caplog):
    rows = [
        (5, 1, 1, 10, "bus", 2),
        (1, 5, 3, 40, "rail", 3),
        (1, 2, 1, 20, "bus", 2),
        (3, 2, 2, None, None, 4),
        (3, 5, 1, 30, "air", 7),
    ]
    names = ["source", "target", "weight", "km", "mode", "support"]
    table = pa.table(dict(zip(names, zip(*rows, strict=True), strict=True)))
    result = lay_out(table, directed=True, weight="weight", link_columns="km,mode,support")

    def by_link(made, values):
        ids = np.array(ids_of(made.atlas))
        return dict(
            zip(zip(*(ids[ends].tolist() for ends in made.atlas.links[:2]), strict=True), values, strict=True)
        )

    made = scene(result, link_width="km", link_color="mode")
    widths, key, colouring = made.link_style
    assert by_link(made, widths.tolist()) == {(1, 5): 4, (1, 2): 2, (3, 5): 3, (2, 3): 0.5}
    assert key.samples[0] == ("40", 4)
    called = {entry.colour: entry.name.lines[0] for entry in colouring.entries}
    modes = [called[colouring.palette[code]] for code in colouring.codes]
    assert by_link(made, modes) == {(1, 5): "rail", (1, 2): "bus", (3, 5): "air", (2, 3): "no value"}
    assert "'km' differs among the rows of 1 link;" in caplog.text
    made = scene(result, link_width="support", link_color="weight", where="node != 3", hide=True)
    assert by_link(made, made.link_style.widths.tolist()) == {(1, 5): 4, (1, 2): 1.6}
    assert by_link(made, made.link_style.colouring.codes.tolist()) == {(1, 5): RAMP_STEPS - 1, (1, 2): 0}
    with pytest.raises(modmap.InputError, match=r"`link_width`: 'mode' holds .*string, not numbers"):
        result.draw(link_width="mode")
