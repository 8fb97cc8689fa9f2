"""Node tables as people keep them: with gaps, totals, row numbers and marks between thousands."""

import random

import pytest

from modmap import InputError

WORDS, NUMBERS = "from,to\na,b\nb,c\nc,d\nd,e\n", "1,2\n2,3\n"


@pytest.fixture
def with_table(read, tmp_path):
    def run(links, table, **settings):
        (tmp_path / "nodes.csv").write_text(table)
        return read(links, nodes=tmp_path / "nodes.csv", **settings)

    return run


@pytest.mark.parametrize("gap", ["", "\\N", "NULL"])
def test_gaps_do_not_hide_the_right_column_behind_a_chance_match(with_table, caplog, gap):
    rows = "".join(f"{n},old {code},{code}\n" for n, code in enumerate("abcde"))
    found = with_table(WORDS, f"no,old,code\n{rows}5,a,{gap}\n6,b2,{gap}\n")
    assert (found.nodes, found.attributes["no"]) == (list("abcde"), [0, 1, 2, 3, 4])
    assert "2 rows without an id" in caplog.text


def test_a_poor_match_stops_a_guess_and_is_a_warning_for_the_obvious_column(with_table, caplog):
    with pytest.raises(InputError, match="'name' hardly matches"):
        with_table(WORDS, "id,name\n1,a\n2,x\n3,y\n4,z\n")
    with pytest.raises(InputError, match="'code' matches best, but lists a node twice"):
        with_table(WORDS, "id,code,old\n1,a,q\n2,b,r\n3,c,a\n4,d,s\n5,d,t\n")
    assert with_table(WORDS, "id,name\na,Tea\n").attributes["name"] == ["Tea", None, None, None, None]
    assert not caplog.messages
    assert len(with_table(WORDS, "id,name\na,A\nx,X\ny,Y\nz,Z\n").nodes) == 8
    assert "hardly matches: 1 of the 4 ids" in caplog.text


def test_row_numbers_yield_to_ids_that_match_as_well(with_table):
    rows = "1,3,Milk\n2,1,Tea\n3,2,Jam\n"
    assert with_table(NUMBERS, "index,item_no,name\n" + rows).attributes["name"] == ["Tea", "Jam", "Milk"]
    assert with_table(NUMBERS, "id,item_no,name\n" + rows).attributes["name"] == ["Milk", "Tea", "Jam"]


@pytest.mark.parametrize("last", ["Grand Total,,60", "Summe,,", "Alle Waren,,60", ",Total,60"])
def test_a_row_of_totals_is_no_node(with_table, last):
    found = with_table(NUMBERS, f"id,name,sales\n1,Tea,10\n2,Jam,20\n3,Milk,30\n{last}\n")
    assert (found.nodes, found.attributes["sales"]) == ([1, 2, 3], [10, 20, 30])


def test_a_note_among_numbered_nodes_gets_a_warning(with_table, caplog):
    with_table(NUMBERS, "id,name\n1,Tea\n2,Jam\n3,Milk\nas of 2026,\n")
    assert "'as of 2026' in column 'id' is no number" in caplog.text


def test_a_node_that_only_resembles_totals_stays(with_table):
    assert "Total" in with_table("from,to\nBP,Eni\n", "id,land,sales\nBP,UK,1\nEni,IT,2\nTotal,FR,5\n").nodes
    assert with_table("1,2\n", "id,sales\n1,10\n2,20\n3,30\n").nodes == [1, 2, 3]


@pytest.mark.parametrize(("separator", "marks"), [(",", ",."), (";", ".,"), (";", " ,"), ("\t", "'.")])
def test_numbers_with_marks_between_thousands(with_table, separator, marks):
    chance = random.Random(marks)
    sales = [1250.25, -chance.randrange(10**9) / 4, chance.randrange(1000) / 4]
    units = [chance.randrange(1000, 10**6), 7, 12_000]
    spelt = [(f"{a:,.2f}", f"{b:,}") for a, b in zip(sales, units, strict=True)]
    rows = [("id", "sales", "units")] + [
        (str(node), *(f'"{text.translate(str.maketrans(",.", marks))}"' for text in texts))
        for node, texts in enumerate(spelt, 1)
    ]
    table = "".join(separator.join(row) + "\n" for row in rows)
    assert with_table(NUMBERS, table).attributes == {"sales": sales, "units": units}


def test_what_only_looks_like_such_numbers_stays_text(with_table):
    columns = {
        "list": ["1,2", "3,4", "5"],
        "address": ["192.168.100.200", "10.100.100.100", "10.100.100.101"],
        "phone": ["123 456", "234 567", "345 678"],
        "either": ["1,250", "980", "12,400"],
    }
    rows = [("id", *columns), *zip("123", *columns.values(), strict=True)]
    table = "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)
    found = with_table(NUMBERS, table)
    assert found.attributes == columns
    assert "'either' stays text" in found.guessed
    assert with_table(NUMBERS, table, decimal="point").attributes["either"] == [1250, 980, 12400]
