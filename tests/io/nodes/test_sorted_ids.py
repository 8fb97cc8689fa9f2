"""Ids and node tables in many blocks, on threads and on a cluster, against the plain answer."""

from contextlib import ExitStack

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

from modmap.arrays import blocks
from modmap.arrays.node_array import NodeArray
from modmap.execution.cluster import ClusterRunner
from modmap.execution.runner import ThreadRunner
from modmap.io.clean import clean
from modmap.io.fingerprint import fingerprint
from modmap.io.inputs import gather_inputs
from modmap.io.links import open_source
from modmap.io.nodes import reading
from modmap.io.nodes.sorted_ids import SortedIds
from modmap.settings import Settings
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from services import Cluster

KINDS = {
    "small": lambda n: pa.array(n % 100, pa.int8()),
    "signed": lambda n: pa.array((n - 200) * 7),
    "huge": lambda n: pa.array([k if k % 2 else 2**64 - 1 - k for k in n.tolist()], pa.uint64()),
    "text": lambda n: pa.array(
        [(f"{k}", f"0{k}", f"é{k}", f"{k - 99}", "9" * 20)[k % 5] for k in n], pa.large_string()
    ),
    "bytes": lambda n: pa.array([b"\xff" * (k % 2) + b"%d" % k for k in n.tolist()], pa.large_binary()),
}


@pytest.fixture(autouse=True)
def many_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_SMALLEST_BLOCK", 50)
    monkeypatch.setattr(reading, "SPAN_BYTES", 2000)


def spelt(value):
    return value if isinstance(value, bytes) else str(value).encode()


def check_sort_and_find(runner, kinds, seed):
    rng = np.random.default_rng(seed)
    lots = [KINDS[kind](rng.integers(0, 500, rng.integers(100, 300))) for kind in kinds]
    ids = SortedIds.of(*(NodeArray.of(runner, lot) for lot in lots))
    values = [value for lot in lots for value in lot.to_pylist()]
    are_numbers = all(isinstance(value, int) for value in values) and not {"signed", "huge"} <= set(kinds)
    expected = list(map(spelt, sorted(set(values)))) if are_numbers else sorted(set(map(spelt, values)))
    assert list(map(spelt, ids.rows.whole().to_pylist())) == expected
    places = {value: place for place, value in enumerate(expected)}
    for make in KINDS.values():
        wanted = make(rng.integers(0, 600, rng.choice([3, 200])))
        wanted = pa.concat_arrays([wanted, pa.nulls(1, wanted.type)])
        found = ids.find(NodeArray.of(runner, wanted)).whole()
        assert found.dtype == np.int32
        assert found.tolist() == [places.get(spelt(value), -1) for value in wanted.to_pylist()]


@pytest.mark.parametrize("second", KINDS)
@pytest.mark.parametrize("first", KINDS)
def test_ids_of_any_types_are_sorted_and_found(first, second):
    with ThreadRunner(3) as runner:
        check_sort_and_find(runner, [first, second], seed=len(first + second))


def write_inputs(folder, files=1, last_rows=""):
    """Only the last rows show that `price` has fractions, and that `code` is text."""
    folder.mkdir(exist_ok=True)
    (folder / "links").mkdir()
    ends = np.random.default_rng(0).integers(0, 300, (900, 2))
    for index, some in enumerate(np.array_split(ends, files)):
        table = pa.table({"source": some[:, 0], "target": some[:, 1]})
        pyarrow.csv.write_csv(table, folder / "links" / f"{index}.csv")
    rows = [f"{n},{n},{n},{'yes' * (n == 7)},{n},{-n}\n" for n in range(320, 1, -1)]
    (folder / "nodes.csv").write_text(f"id,price,code,pinned,x,y\n{''.join(rows)}1,1.5,01,,1,-1\n{last_rows}")
    (folder / "modules.csv").write_text("node,module\n" + "".join(f"{n},m{n % 9}\n" for n in range(5, 400)))


def read_inputs(runner, folder):
    nodes = folder / "nodes.csv"
    settings = Settings(nodes=nodes, modules=folder / "modules.csv", start=nodes)
    source = open_source(folder / "links", settings)
    inputs = gather_inputs(clean(runner, source), source, settings)
    return inputs, fingerprint(inputs, settings)


def test_tables_in_many_blocks_are_joined_to_their_nodes(tmp_path):
    write_inputs(tmp_path)
    with ThreadRunner(2) as runner:
        inputs, _ = read_inputs(runner, tmp_path)
        assert len(inputs.attributes.bounds) > 2
        table, pins, start = inputs.attributes.whole(), inputs.pins.whole(), inputs.start.whole()
        labels, of_node = inputs.modules.labels.whole(), inputs.modules.of_node.whole()
    assert table.schema == inputs.attribute_schema
    assert table["price"].to_pylist() == [None, 1.5, *range(2, 321)]
    assert table["code"].to_pylist() == [None, "01", *map(str, range(2, 321))]
    assert np.argwhere(~np.isnan(pins)).tolist() == [[7, 0], [7, 1]]
    assert pins[7].tolist() == [7, -7]
    assert np.isnan(start[0]).all()
    assert start[1:].tolist() == [[n, -n] for n in range(1, 321)]
    assert labels.to_pylist() == [f"m{n}" for n in range(9)]
    assert of_node.tolist() == [-1] * 5 + [n % 9 for n in range(5, 321)]


def test_a_repeat_in_a_later_span_is_named_by_its_line(tmp_path):
    write_inputs(tmp_path, last_rows=",1,1,,1,1\n300,1,1,,1,1\n")
    with (
        ThreadRunner(2) as runner,
        pytest.raises(InputError, match=r"\(line 323\): node '300' is listed twice"),
    ):
        read_inputs(runner, tmp_path)


def test_a_cluster_reads_the_same_from_other_files(tmp_path):
    write_inputs(tmp_path / "one")
    write_inputs(tmp_path / "five", files=5)
    with ExitStack() as stack:
        cluster, local = stack.enter_context(Cluster(tmp_path)), stack.enter_context(ThreadRunner(1))
        cluster.fill(1, 2)
        runner = ClusterRunner(
            stack.enter_context(cluster.client()), local, Location.of(tmp_path / "store"), 60
        )
        runner.check([])
        check_sort_and_find(runner, ["signed", "text"], seed=0)
        assert read_inputs(runner, tmp_path / "five")[1] == read_inputs(local, tmp_path / "one")[1]
