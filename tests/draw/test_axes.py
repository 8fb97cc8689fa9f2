"""Drawing into Matplotlib, judged by the pixels that it renders."""

import networkx as nx
import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

import modmap
from modmap.draw.picture import svg
from support import lay_out

RED = [255, 0, 0]


@pytest.fixture(scope="module")
def club():
    return lay_out(nx.karate_club_graph())


def new_axes(size=(9, 5), **options):
    return FigureCanvasAgg(Figure(size, **options)).figure.subplots()


def colours_at(ax, places):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3]
    columns, rows = ax.transData.transform(places).astype(int).T
    return pixels[rows, columns]


def assert_nodes_lie_at_their_own_coordinates(ax, result):
    (nodes,) = (one for one in ax.collections if isinstance(one, PathCollection))
    drawn = (nodes.get_offset_transform() - ax.transData).transform(nodes.get_offsets())
    own = result.positions[:, :2]
    assert np.abs(drawn[:, None] - own).sum(axis=2).min(axis=0).max() < 1e-6 * np.ptp(own)
    assert len(drawn) == len(own)


@pytest.mark.parametrize("size", [(12, 4), (4, 8)])
def test_nodes_are_neither_turned_nor_flipped_nor_spread(club, size):
    ax = new_axes(size)
    ax.invert_yaxis()
    assert club.draw(ax=ax) is ax
    assert_nodes_lie_at_their_own_coordinates(ax, club)
    assert (ax.get_aspect(), ax.yaxis_inverted()) == (1, False)


def test_a_3d_map_keeps_its_x_and_y():
    result = lay_out(nx.karate_club_graph(), dims=3)
    assert_nodes_lie_at_their_own_coordinates(result.draw(ax=new_axes()), result)


@pytest.mark.parametrize("is_image", [False, True])
def test_the_users_marks_land_on_the_nodes_and_over_them(club, is_image, monkeypatch):
    monkeypatch.setattr(svg, "MOST_ELEMENTS", 0 if is_image else svg.MOST_ELEMENTS)
    ax = club.draw(ax=new_axes(layout="constrained"), color=["red"] * 34, size_by=[1] * 34)
    for text in ax.texts:
        text.set_visible(False)
    assert (colours_at(ax, club.positions) == RED).all(axis=1).mean() > 0.7
    limits = ax.axis()
    ax.scatter(*club.positions.T, color="#0000ff")
    assert (colours_at(ax, club.positions) == [0, 0, 255]).all()
    assert ax.axis() == limits


def test_it_has_ground_links_names_and_a_legend_and_text_stays_text(shop):
    name = r"$\nonsense{5$ & 10%"
    region = shop.nodes["region"][0].as_py()
    with rc_context({"text.usetex": True}):
        ax = shop.draw(
            ax=new_axes(), title=name, names={region: "$a$ to $b$"}, where="node < sku-2", hide=True
        )
    ax.figure.canvas.draw()
    assert {name, "$a$ to $b$", "Regions"} <= {text.get_text() for text in ax.texts}
    assert not any(text.get_parse_math() or text.get_usetex() for text in ax.texts)
    assert (len(ax.images), len(ax.collections)) == (1, 2)


def test_text_and_discs_follow_the_size_of_the_axes(club):
    ax = club.draw(ax=new_axes())

    def sizes():
        ax.figure.canvas.draw()
        return np.array([ax.texts[0].get_fontsize(), ax.collections[-1].get_sizes()[0] ** 0.5])

    before = sizes()
    ax.figure.set_size_inches(18, 10)
    assert sizes() == pytest.approx(2 * before, rel=0.01)
    ax.figure.set_dpi(50)
    assert sizes() == pytest.approx(2 * before, rel=0.01)


def test_what_is_no_plain_axes_is_refused(club, tmp_path):
    for options, message in (
        ({"ax": Figure()}, "not Figure"),
        ({"ax": Figure().add_subplot(projection="polar")}, "plain 2D axes"),
        ({"ax": new_axes(), "file": tmp_path / "map.png"}, "takes the place of a file"),
        ({"ax": new_axes(), "width": 800}, "not with `width`"),
        ({"ax": new_axes(), "max_links": 5}, "`max_links` is for .html files"),
    ):
        with pytest.raises(modmap.InputError, match=message):
            club.draw(**options)
