"""`modmap run`, and logs for machines."""

import datetime
import json
import shutil

import pyarrow.parquet as pq
import pytest

import modmap
from modmap.baskets.options import split
from modmap.baskets.orders import open_orders
from support import ROOT, assert_refused, cli

JOB = """
out = "map"
previous = "map"
iterations = 20

[project]
orders = "orders.csv"
where = "day between {date-1} and {date}"

[checks]
min_nodes_kept = 0.5

[[draw]]
out = "pages/{date}.html"

[[draw]]
out = "map.svg"
size = 400

[export]
out = "map.gexf"
"""


@pytest.fixture
def job(tmp_path):
    days = {1: "abcd", 2: "cdef", 3: "efgh", 9: "xyz"}
    lines = [
        f"{day}-{n},{item},2026-03-0{day}" for day, items in days.items() for n in range(3) for item in items
    ]
    (tmp_path / "orders.csv").write_text("\n".join(["order,item,day", *lines]))
    (tmp_path / "job.toml").write_text(JOB)
    return tmp_path / "job.toml"


def outcomes(job, date):
    outcome = cli("run", job, "--date", date)
    assert outcome.status == 0, outcome
    return [line.rsplit(": ", 1)[1] for line in outcome.stdout.splitlines() if "nodes," not in line]


def test_a_job_runs_its_window_and_redoes_only_what_changed(job):
    out = job.parent / "map"
    assert outcomes(job, "2026-03-02") == ["written"] * 4
    first = modmap.load(out)
    assert first.nodes["name"].to_pylist() == list("abcdef")
    assert outcomes(job, "2026-03-02") == ["up to date"] * 4
    (job.parent / "map.gexf").unlink()
    job.write_text(JOB.replace("400", "500"))
    assert outcomes(job, "2026-03-02") == ["up to date", "up to date", "written", "written"]
    assert modmap.load(out).run["id"] == first.run["id"]

    with (job.parent / "orders.csv").open("a") as late:
        late.write("\nlate,a,2026-03-02\nlate,q,2026-03-02")
    assert outcomes(job, "2026-03-02") == ["written"] * 4
    assert outcomes(job, "2026-03-03") == ["written"] * 4
    assert modmap.load(out).nodes["node"].to_pylist() == list("acdefghq")
    assert sorted(page.name for page in (job.parent / "pages").iterdir()) == [
        "2026-03-02.html",
        "2026-03-03.html",
    ]


def test_a_job_joins_a_product_table_and_is_done_again_when_that_changes(job):
    lines = [f"{n % 50},2026-03-0{1 + n // 50},{4 * (n % 5) + i}" for n in range(100) for i in range(4)]
    (job.parent / "orders").mkdir()
    (job.parent / "orders/all.csv").write_text("\n".join(["customer_id,day,sku", *lines]))
    example = (ROOT / "configs/product-types.toml").read_text().replace("s3://your-bucket/", "")
    job.write_text("iterations = 20\n" + example.replace("maps/types", "map"))
    for prefix in ("kind", "other kind"):
        rows = [f"{sku},{prefix} {sku // 2}" for sku in range(20)]
        (job.parent / "products.csv").write_text("\n".join(["sku,product_type", *rows]))
        assert outcomes(job, "2026-03-02") == ["written"]
        result = modmap.load(job.parent / "map")
        assert result.nodes["node"].to_pylist() == [f"{prefix} {n}" for n in range(10)]
    assert outcomes(job, "2026-03-02") == ["up to date"]
    stored = pq.read_schema(job.parent / "map/_projected/links.parquet").metadata[b"modmap:projection"]
    assert json.loads(stored)["pairs_beyond_chance"] == len(result.edges) == 5


def test_the_columns_are_worded_as_in_the_digests_of_earlier_releases(job):
    opened = open_orders(job.parent / "orders.csv", *split({"keep": "day", "basket": "ORDER"}))
    assert opened.guessed == "item 'item', basket 'order', day 'day'"


def test_a_failed_check_stops_the_chain_with_a_json_line(job):
    job.write_text(JOB.replace('previous = "map"', 'log_format = "json"'))
    outcomes(job, "2026-03-02")
    outcome = cli("run", job, "--date", "2026-03-09")
    assert outcome.status == 3
    assert not (job.parent / "pages/2026-03-09.html").exists()
    lines = [json.loads(line) for line in outcome.stderr.splitlines()]
    assert all(datetime.datetime.fromisoformat(line["time"]).tzinfo for line in lines)
    assert {"read", "descent", "checks"} <= {line.get("stage") for line in lines}
    assert (lines[-1]["level"], lines[-1]["status"]) == ("error", 3)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("size =", "sise =", "did you mean 'size'"),
        ("size = 400", 'size = "wide"', "size must be a whole number"),
        ('out = "map.gexf"', 'out = "map.doc"', "must end in"),
        ('out = "map.gexf"', "", "[export] needs `out`"),
        ('out = "map"\n', "", "set `out`"),
        ("iterations = 20", 'edges = "links.csv"', "either `edges`"),
        ("min_nodes_kept = 0.5", "iterations = 2", "both in [checks] and outside"),
        ("iterations = 20", "a = " + "[" * 5000, "nested too deeply"),
        ("iterations = 20", "a." * 20_000 + "a = 1", "nested too deeply"),
    ],
    ids=range(9),
)
def test_a_faulty_job_is_refused_before_any_step(job, old, new, words):
    job.write_text(JOB.replace(old, new))
    assert_refused(cli("run", job, "--date", "2026-03-02"), words)
    assert not (job.parent / "map").exists()


def test_a_config_of_the_first_release_is_a_job(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "stored")
    (folder / "job.toml").write_text('out = "new"\n' + (folder / "job.toml").read_text())
    assert cli("run", folder / "job.toml").status == 0
    assert len(modmap.load(folder / "new").nodes) == len(modmap.load(folder / "result").nodes)
