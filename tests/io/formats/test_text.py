"""Delimited text, as people and programs save it."""

import bz2
import csv
import gzip
import io
import lzma
import random
import tarfile
import zipfile

import pyarrow as pa
import pytest

from modmap import InputError
from modmap.io import clean
from modmap.io.formats.header import Hints
from modmap.io.formats.tables import open_table
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats import decoding, delimited
from support import lay_out

CLEAN = "source,target,weight\nZoë,Bob,1.5\nBob,007,1200.25\nNA,null,3\n7,Bob,2\n"
LINKS = {("Bob", "Zoë"): 1.5, ("007", "Bob"): 1200.25, ("NA", "null"): 3, ("7", "Bob"): 2}
BODY = CLEAN.split("\n", 1)[1]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


SAVED = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "blank lines": "\n\n" + CLEAN.replace("3\n", "3\n\n  \n,,\n") + ",,\n\n",
    "bare separators only": CLEAN + ",,\n",
    "comments": "# made, by, hand\n" + CLEAN.replace("3\n", "3\n# a,b,1\n#note\n% more\n"),
    "header in a comment": "# target,weight,source\n"
    + each_line(lambda s: ",".join((s.split(",") * 2)[1:4]), BODY),
    "marked header": "#" + CLEAN,
    "title": "Friends of 2026\n\n" + CLEAN,
    "title from a spreadsheet": "Friends,,\n,,\n" + CLEAN,
    "export details": "Exported,today,by me\nRows,4,all\n" + CLEAN,
    "title, no header": "Friends\n" + BODY,
    "capitals": "SOURCE , Target ,Weight\n" + BODY,
    "from and to": "From,To,Count\n" + BODY,
    "numbered names": "item1,item2,weight\n" + BODY,
    "no header": BODY,
    "joined files": CLEAN.replace("3\n", "3\n\ufeffsource,target,weight\n"),
    "joined plainly": CLEAN.replace("3\n", "3\nsource,target,weight\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas, no header": GERMAN.split("\n", 1)[1],
    "thousands points": GERMAN.replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1200", "1\u00a0200"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "sep line": "sep=;\n" + GERMAN,
    "tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": each_line(lambda line: "  " + line.replace(",", " \t  ") + " "),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "padded quotes": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "padded": CLEAN.replace(",", ", "),
    "trailing separator": each_line(lambda line: line + ","),
    "extra columns": each_line(lambda line: f'x,{line},"a, ""b""\n# c"'),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "r": '"from" "to" "weight"\n'
    + "".join(f'"{n}" {s.replace(",", " ")}\n' for n, s in enumerate(BODY.split(), 1)),
    "networkx": each_line(lambda s: "{} {} {{'day': 1, 'weight': {}}}".format(*s.split(",")), BODY),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "lz4": pa.compress(CLEAN.encode(), "lz4", asbytes=True),
    "zip": zipped(links=CLEAN, README="about"),
    "tar": tarred({"x/meta.x": b"about", "x/ent.x": b"names", "x/out.x": CLEAN.encode()}),
}


@pytest.mark.parametrize("how", SAVED)
def test_every_way_of_saving_gives_the_same_links(read, how):
    assert read(SAVED[how], "links").links == LINKS


@pytest.mark.parametrize(
    ("content", "links"),
    [
        ("#python,#rust\n#rust,#go\n", {("#python", "#rust"), ("#go", "#rust")}),
        ("1 2\n#3 4\n2 3 # last\n", {(1, 2), (2, 3)}),
        ("node1,node2,0.5\nnode3,node4,1\n", {("node1", "node2"), ("node3", "node4")}),
        ("in,to\nfrom,to\nof,in\n", {("in", "to"), ("from", "to"), ("in", "of")}),
        ("n,from,to\n1,a,b\n#N/A,b,c\n", {("a", "b"), ("b", "c")}),
        ("01,2\n2,3\n", {("01", "2"), ("2", "3")}),
        ("0x10,2\n2,16\n", {("0x10", "2"), ("16", "2")}),
        ("left,right\nright,up\n", {("left", "right"), ("right", "up")}),
        ("person,friend\nAnn Lee,Bo Li\n", {("Ann Lee", "Bo Li")}),
        ("Lee, Ann\tLi, Bo\nLi, Bo\tWu, Di\n", {("Lee, Ann", "Li, Bo"), ("Li, Bo", "Wu, Di")}),
        ('from\tto\n5" disk\t"Big" Joe\n', {('"Big" Joe', '5" disk')}),
        ('from,to\n"a \\"b\\", c",d\n', {('a "b", c', "d")}),
        (",0,1\n0,5,6\n1,6,7\n", {(5, 6), (6, 7)}),
        ("% bip unweighted\n1 1\n1 2\n", {("left 1", "right 1"), ("left 1", "right 2")}),
    ],
)
def test_ids_stay_as_typed(read, content, links):
    assert set(read(content).links) == links


@pytest.mark.parametrize(
    "times", ["1247658439", "1247658439000", "2026-01-31", "20260131", "1.247658439e+09"]
)
def test_times_are_not_weights_and_the_line_says_so(read, times):
    result = read(f"1 2 {times}\n2 3 {times}\n")
    assert result.links == {(1, 2): 1, (2, 3): 1}
    assert "seems to hold times (--weight 3 uses it)" in result.guessed


TIMED = "source,target,value\na,b,1247658439\n"


def folder_of(folder, *parts):
    for number, content in enumerate(parts):
        (folder / f"{number}.csv").write_text(content)
    return folder


@pytest.mark.parametrize("other", ["from,to\nb,c\n", "from,to,value\nb,c,3\n"])
def test_a_column_of_times_is_no_weight_in_the_other_parts(read, tmp_path, other):
    assert read(folder_of(tmp_path, TIMED, other)).links == {("a", "b"): 1, ("b", "c"): 1}


@pytest.mark.parametrize("order", [1, -1])
def test_one_parts_times_do_not_cost_another_its_weights(read, tmp_path, order):
    folder = folder_of(tmp_path, *[TIMED, "source,target,weight\nb,c,3\n"][::order])
    with pytest.raises(InputError, match=rf"{int(order < 0)}\.csv: no column 'weight'"):
        read(folder)
    assert read(folder, weight="none").links == {("a", "b"): 1, ("b", "c"): 1}


def test_flags_settle_what_is_ambiguous(read):
    assert read("1 2 1247658439\n", weight="3").links == {(1, 2): 1247658439}
    thousands = 'from,to,weight\na,b,"1,234"\n'
    assert read(thousands, decimal="point").links == {("a", "b"): 1234}
    assert read(thousands, decimal="comma").links == {("a", "b"): 1.234}
    assert read("from,to\nМосква,Тверь\n".encode("cp1251"), encoding="cp1251").nodes == ["Москва", "Тверь"]
    assert read("a:b\nb:c\n", separator=":").nodes == ["a", "b", "c"]
    assert read("cat,dog\nant,bee\n", header="yes").nodes == ["ant", "bee"]
    assert read("from,to\nant,bee\n", header="no").nodes == ["ant", "bee", "from", "to"]


def test_guesses_are_said_in_one_line(read):
    guessed = read(("Title\n" + GERMAN).encode("cp1252")).guessed
    for words in ("'source' to 'target'", "semicolons", "decimal commas", "Windows-1252", "1 title line"):
        assert words in guessed
    assert "\n" not in guessed
    assert "skipped as comments" in read("from,to\n1,2\n#3,4\n").guessed
    assert "line 1 taken as data, not as a header (--header)" in read("cat,dog\nant,bee\n").guessed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('from,to,weight\na,b,"1,234"\n', r"line 2.*'1,234'.*--decimal"),
        ("from;to;weight\na;b;12\nb;c;1.234\n", r"line 3.*'1.234'.*--decimal"),
        ("from;to;weight\na;b;1,5\na;c;2,5\nb;c;1.25\n", r"line 4.*'1.25'.*--decimal"),
        ("from,to\nМосква,Тверь\n".encode("cp1251"), r"line 2.*--encoding"),
        ("from,to\nŁódź,Kraków\n".encode("cp1250"), r"line 2.*--encoding"),
        ("from,to\nZoë,a\n".encode() + "Zoë,b\n".encode("cp1252"), r"line 3.*--encoding"),
        ("from,to\na,b\nLee, Ann,c\nd,e\n", r"line 3: 3 fields where 2"),
        ('from,to\na,b\nc,"d\ne,f\n', r"line 3: a quote opens"),
        ('from,to\na,"b\nc,"d"\ne,f\n', r"line 2: a quote opens"),
        ("# c\nfrom,to\na,b\n\n# d\nc\n", r"row 2 \(line 6\).*empty"),
        ("a,\nb,c\nc,d\n", r"row 1 \(line 1\).*empty"),
        ('from,to,weight\n"a\nb",c,1\nc,d,n/a\n', r"row 2 \(line 4\).*'n/a'"),
        ("from,to,weight\na,b,\n", r"line 2.*empty"),
        ("1 2 -1\n", r"line 1.*negative.*--weight none"),
        ("a:b\nb:c\n", "--separator"),
        ("0,1,0,0,1\n" * 5, "adjacency matrix"),
        ("", "no rows"),
        ("from,to\n", "no rows"),
        (bytes(range(256)) * 9, "not text"),
        # An archive's bytes hold the time, so they cannot name the test.
        pytest.param(gzip.compress(CLEAN.encode())[:-12], "cannot read", id="a gzip file cut short"),
        pytest.param(zipped(a=CLEAN, b=CLEAN), "2 data files", id="a zip of two files"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_faults_name_their_place_and_cure(read, content, message):
    with pytest.raises(InputError, match=r"links\.csv.*" + message):
        read(content)


def test_absurd_compression_and_endless_lines_are_refused(read):
    with pytest.raises(InputError, match="more than 200 times"):
        read(gzip.compress((b"a" * 4000 + b",b\n") * 10_000, 6))
    with pytest.raises(InputError, match="line 3: longer than"):
        read(b"from,to\na,b\n" + b"c" * (21 << 20))


@pytest.mark.parametrize("seed", range(12))
def test_any_cut_into_blocks_gives_what_the_csv_module_wrote(tmp_path, monkeypatch, seed):
    chance = random.Random(seed)
    separator = chance.choice(",;\t")
    rows = [
        ["k" + "".join(chance.choices('abé7,;"\n ', [9] * 4 + [1] * 5, k=4)) + "z" for _ in range(3)]
        for _ in range(200)
    ]
    with open(tmp_path / "t", "w", newline="", encoding=chance.choice(["utf-8", "utf-16"])) as stream:
        csv.writer(stream, delimiter=separator).writerows([["from", "to", "note"], *rows])
    monkeypatch.setattr(decoding, "BLOCK_BYTES", chance.choice([7, 64, 500, 1 << 20]))
    monkeypatch.setattr(delimited, "BATCH_ROWS", 250 if decoding.BLOCK_BYTES > 500 else 60)
    (reader,) = open_table(tmp_path / "t", None, hints=Hints())[0].readers
    table = pa.concat_tables(reader.batches(reader.names))
    assert [list(row.values()) for row in table.to_pylist()] == rows
    line = 2 + 150 + sum(cell.count("\n") for row in rows[:150] for cell in row)
    assert reader.locate(150).endswith(f"row 151 (line {line})")


@pytest.mark.parametrize("note", ["plain", '"two\n1,2,lines"'])
def test_a_large_file_is_read_in_spans_or_else_whole(read, monkeypatch, note):
    content = "from,to,note\r\n" + "".join(f"{n},{n * 7 % 300 + 300},{note}\r\n" for n in range(300))
    whole = read(content)
    monkeypatch.setattr(clean, "SPAN_BYTES", 257)
    assert read(content) == whole
    assert whole.counts["rows"] == 300
    with pytest.raises(InputError, match=r"row 301 \(line [36]02\)"):
        read(content + "5,,x\r\n")


def test_a_compressed_file_by_url():
    place = Location.of("memory://reading/links")
    place.write(gzip.compress(GERMAN.encode()))
    try:
        assert sorted(lay_out("memory://reading/links", iterations=0).edges["weight"].to_pylist()) == sorted(
            LINKS.values()
        )
    finally:
        place.remove()


def test_batches_are_bounded(tmp_path, monkeypatch):
    (tmp_path / "t").write_text("".join(f"{n} {n + 1}\n" for n in range(5000)))
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 1000)
    monkeypatch.setattr(delimited, "BATCH_ROWS", 500)
    sizes = [len(batch) for batch in open_table(tmp_path / "t", None)[0].readers[0].batches(["1", "2"])]
    assert sum(sizes) == 5000
    assert max(sizes) <= 500


def test_a_node_table_is_read_by_the_same_rules(read, tmp_path):
    (tmp_path / "n").write_bytes("Id;Label;size;zip\n1; Zoë;1,5;007\n9;NA;2;12\n".encode("cp1252"))
    result = read("1 2\n", nodes=tmp_path / "n")
    assert result.nodes == [1, 2, 9]
    assert result.attributes == {
        "Label": ["Zoë", None, "NA"],
        "size": [1.5, None, 2],
        "zip": ["007", None, "12"],
    }
    assert "node table: encoding Windows-1252" in result.guessed
