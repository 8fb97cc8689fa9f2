# ruff: noqa: E501
"""Any file gives a network or an InputError.

Run this file as a script, with a number of rounds, to fuzz longer.
"""

import random
import resource
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest

from modmap import InputError
from modmap.baskets.options import Options
from modmap.baskets.orders import open_orders
from modmap.execution.runner import ThreadRunner
from modmap.io.clean import survey
from modmap.io.formats.where import parse_where
from modmap.io.links import open_source
from modmap.settings import Settings

SEEDS = {
    "dot": 'strict digraph g { node [a=1]; edge [weight=2]; a -> {b "c d"} [x=<b>]; subgraph s { e:p -> f } }',
    "gml": 'graph [ node [ id 1 label "a" graphics [ x 1.5 ] ] node [ id 2 ] edge [ source 1 target 2 value 3 ] ]',
    "net": '*Network n\n*Vertices 3 1\n1 "a" 0.1 0.2 box ic Red\n*Arcs\n1 2 2.5\n*Edgeslist\n1 2 3\n*Matrix\n1 0\n'
    "*Partition p\n*Vertices 3\n1\n2\n1\n",
    "tree": '# path flow\n1:1 0.5 "a" 1\n1:2 0.5 "b" 2\n',
    "json": '{"nodes":[{"id":"a","data":{"x":[1]}},{"id":2}],"links":[{"source":"a","target":2,"weight":1},["a",2,{}]]}',
    "graphml": '<graphml><key id="w" for="edge" attr.name="weight" attr.type="double"><default>1</default></key><graph>'
    '<node id="a"/><node id="b"/><edge source="a" target="b"><data key="w">2</data></edge></graph></graphml>',
    "gexf": '<gexf><graph><attributes class="node"><attribute id="0" title="t" type="integer"/></attributes><nodes>'
    '<node id="a"><attvalue for="0" value="1"/><color r="1" g="2" b="3"/></node></nodes><edge source="a" target="b"/>'
    "</graph></gexf>",
    "mtx": "%%MatrixMarket matrix coordinate real general\n% c\n3 3 2\n1 2 1.5\n2 3 -1\n",
    "csv": 'Title\n\nsource;target;weight\n---;---;---\n"a;b";c;1,5\n# c\nc;d;2\n',
    "tsv": "\ta\tb\tc\na\t0\t1\t0\nb\t1\t0\t2\nc\t0\t2\t0\n",
    "txt": "% bip unweighted\n1 2 {'weight': 2}\n2 3 {}\n",
    "lists": 'from_id,to_id,from_type,to_type\n1,"[2, 3]",x,y\n2,[3],x,y\n',
    "rows": "a;b\nb;c;d\nd;e;f;a\n",
    "edges": "a -> b;\nb -> c;\n",
    "sif": "a pp b c\nd\n",
    "ncol": "a b 2\nb c\n",
    "lgl": "# a\nb 2\n# b\nc\n",
    "adjlist": "a b c\nb: a\n",
    "graph": "3 2 11\n1 2 5\n1 1 5 3 7\n1 2 7\n",
    "col": "c x\np edge 3 2\ne 1 2\na 2 3 4\n",
    "tgf": "1 a\n2 b\n#\n1 2 x\n",
    "gdf": "nodedef>name VARCHAR,label VARCHAR\na,'x, y'\nedgedef>node1,node2,weight DOUBLE\na,b,2\n",
}
ODD = [
    *"\"'{}[]<>,;:=#%*\\\n\t -.0\0é²٣",
    "\ud800",
    "\\ud800",
    "9" * 30,
    "1e999",
    "-1",
    "null",
    "nan",
    "--",
    "&#0;",
    "{}",
    "[]",
]


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(text) + 1)
        stop = start + rng.choice([0, 0, 1, 3, 10, 40])
        other = rng.randrange(len(text) + 1)
        middle = rng.choice(
            ["", rng.choice(ODD), rng.choice(ODD), text[start:stop] * 3, text[other : other + 12]]
        )
        text = text[:start] + middle + text[stop:]
    return text


def read(file):
    with suppress(InputError), ThreadRunner(1) as runner:
        survey(runner, open_source(file, Settings()))
        return True
    return False


def fuzz(folder, ending, rounds, seed=0):
    rng, file = random.Random(f"{ending} {seed}"), folder / f"seed.{ending}"
    file.write_text(SEEDS[ending])
    assert read(file)
    for _ in range(rounds):
        text = mutated(SEEDS[ending], rng)
        file.write_bytes(text.encode(errors="surrogatepass"))
        try:
            read(file)
            if ending in ("csv", "tsv"):
                with suppress(InputError):
                    open_orders(file, Options(), Settings())
                with suppress(InputError):
                    parse_where(mutated("a not in (1, 'b') and c between 1 and 2 and d is null", rng))
        except Exception as error:
            error.add_note(f"{file.name}: {text!r}")
            raise


@pytest.mark.parametrize("ending", SEEDS)
def test_a_damaged_file_gives_a_network_or_an_input_error(tmp_path, ending):
    fuzz(tmp_path, ending, 80)


def many(count, form):
    return " ".join(form.format(number) for number in range(count))


def test_half_a_character_in_the_name_of_an_attribute_is_read(tmp_path):
    (tmp_path / "g.json").write_text(r'{"nodes":[{"id":1,"a\ud800":1},{"id":2}],"links":[[1,2]]}')
    assert read(tmp_path / "g.json")


def test_the_header_of_a_matrix_above_only_a_comment_is_refused(tmp_path):
    (tmp_path / "g.tsv").write_text("\ta\tb\tc\n%\t0\n")
    assert not read(tmp_path / "g.tsv")


LONG = "x" * 400_000
BOMBS = {
    "defaults.dot": f"graph {{ edge [{many(500, 'k{}=1')}] {{{many(700, 'a{}')}}} -- {{{many(700, 'b{}')}}} }}",
    "value.dot": f'graph {{ edge [k="{LONG}"] {{{many(200, "a{}")}}} -- {{{many(200, "b{}")}}} }}',
    "name.dot": f"graph {{ {LONG} -- {{{many(40_000, 'b{}')}}} }}",
    "scopes.dot": f"graph {{ edge [{many(30_000, 'k{}=1')}] {'{} ' * 100_000} }}",
    "default.graphml": f'<graphml><key id="k" for="node"><default>{LONG}</default></key><graph>'
    + many(20_000, '<node id="{}"/>')
    + "</graph></graphml>",
    "keys.gml": f"graph [ node [ id 1 {LONG} [ {many(40_000, 'k{} 1')} ] ] ]",
    "places.json": f'{{"nodes":[{{"id":"{LONG}"}},{{"id":"b"}}],"links":[{",".join(["[0,1]"] * 50_000)}]}}',
    "basket.csv": many(100_000, "item{},").replace(" ", "").rstrip(","),
}


@pytest.mark.parametrize("name", BOMBS)
def test_a_small_file_that_stands_for_gigabytes_is_refused_within_caps(tmp_path, name):
    from support import assert_refused, cli_process

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    (tmp_path / name).write_text(BOMBS[name])
    command = ["project", "--basket-per-line"] if name == "basket.csv" else ["layout"]
    assert_refused(cli_process(*command, tmp_path / name, "-o", tmp_path / "out", preexec_fn=cap), name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for format_ending in SEEDS:
            began = time.perf_counter()
            for part in range(10):
                try:
                    fuzz(Path(scratch), format_ending, int(sys.argv[1]) // 10, seed=f"{sys.argv[2:]} {part}")
                except Exception as fault:
                    print(repr(fault)[:200], fault.__notes__, flush=True)
            print(format_ending, f"{time.perf_counter() - began:.0f} s", flush=True)
