"""A job publishes all of one night or none of it, and its steps get the inputs that they mean."""

import json
import os
import re
import signal
import subprocess

import pyarrow.parquet as pq
import pytest

import modmap
import modmap.api.job_file
from modmap.api.job_file import endings
from modmap.draw import atlas
from modmap.output.schema import MEASURES
from modmap_tasks.execution.location import Location
from services import s3_server
from support import MODMAP, assert_refused, cli

DAYS = {1: "abcd", 2: "abcdef", 3: "abcdefghi"}
JOB = """
out = "map"
previous = "map"
iterations = 5
{top}
[project]
orders = "orders.csv"
where = "day = {{date}}"
{project}
[[export]]
out = "items.csv"
{rest}
"""


@pytest.fixture
def job(tmp_path):
    lines = [f"{day}-{n},{item},2026-03-0{day},2,1.5" for day in DAYS for n in range(3) for item in DAYS[day]]
    (tmp_path / "orders.csv").write_text("\n".join(["order,item,day,quantity,price", *lines]))

    def run(day, rest="", top="", project=""):
        (tmp_path / "job.toml").write_text(JOB.format(top=top, project=project, rest=rest))
        return cli("run", tmp_path / "job.toml", "--date", f"2026-03-0{day}")

    return run


def published(folder):
    """All but what a job keeps for its own next run."""
    return {
        file: file.read_bytes()
        for file in folder.rglob("*")
        if file.is_file() and not {"_work", "_projected", "_steps.json", "job.toml"} & set(file.parts)
    }


def test_a_second_date_is_refused_from_the_projection_on(job, tmp_path, monkeypatch):
    project, rivals = modmap.api.job_file.project_to_files, []

    def project_beside_a_rival(*args, **options):
        monkeypatch.undo()
        rivals.append(job(3))
        project(*args, **options)
        rivals.append(job(3))

    monkeypatch.setattr("modmap.api.job_file.project_to_files", project_beside_a_rival)
    assert job(1).status == 0
    for rival in rivals:
        assert_refused(rival, "another run is writing")
    assert list(modmap.load(tmp_path / "map").pos) == list(DAYS[1])


def test_two_processes_never_publish_each_others_date(job, tmp_path):
    job(2)
    command = [*MODMAP, "run", tmp_path / "job.toml", "--date", "2026-03-01", "--rewind"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as first:
        assert "links.parquet: written" in first.stdout.readline()
        first.send_signal(signal.SIGSTOP)
        try:
            second = job(3)
        finally:
            first.send_signal(signal.SIGCONT)
        assert f"{len(DAYS[1])} nodes" in first.stdout.read()
    assert first.returncode == 0
    # The first may have been done before it was stopped.
    assert len(modmap.load(tmp_path / "map").nodes) == len(DAYS[3 if second.status == 0 else 1])


def test_links_outside_out_that_another_job_replaces_are_not_published(job, tmp_path, monkeypatch):
    stage = modmap.api.job_file.stage_job

    def stage_after_a_rival(*args, **options):
        modmap.project(tmp_path / "orders.csv", out=tmp_path / "links.parquet", overwrite=True, quiet=True)
        return stage(*args, **options)

    monkeypatch.setattr("modmap.api.job_file.stage_job", stage_after_a_rival)
    assert_refused(job(1, project='out = "links.parquet"'), "another run has changed", "links.parquet")
    assert not (tmp_path / "map/run.json").exists()


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ('[[draw]]\nout = "map.svg"\nsize_by = "revnue"', "'revnue'"),
        ('[[draw]]\nout = "map.svg"\nsize_by = "name"', "not numbers"),
        ('[[draw]]\nout = "map.png"\nwhere = "revenue < 0"', "no node"),
        ('[[draw]]\nout = "map.png"\nwhere = "revenue <"', "revenue <"),
        ('[[draw]]\nout = "map.png"\nregion = "Atlantis"', "Atlantis"),
        ('[[draw]]\nout = "map.png"\nhighlight = ["zebra"]', "zebra"),
        ('[[draw]]\nout = "map.png"\nnames = "missing.json"', "missing.json"),
        ('[[draw]]\nout = "map.png"\nsince = "elsewhere"', "elsewhere"),
        ('[[draw]]\nout = "map.png"\nfont = "No Such Font"', "No Such Font"),
        ('[[draw]]\nout = "map.html"\nwidth = 800', "width"),
        ('[[draw]]\nout = "orders.csv/map.png"', "cannot write to"),
        ('[[export]]\nout = "map.gexf"\ncolor = "brand"', "'brand'"),
        ('[[export]]\nout = "map.gexf"\nlinks = true', ".csv"),
        ('[[export]]\nout = "map/run.json"', "belongs to the map"),
    ],
    ids=range(14),
)
def test_a_step_that_cannot_be_done_leaves_all_of_yesterday(job, tmp_path, step, words):
    assert job(1).status == 0
    before = published(tmp_path)
    outcome = job(2, step)
    assert_refused(outcome, words)
    assert "_modmap-" not in outcome.stderr
    assert published(tmp_path) == before
    assert not list(tmp_path.rglob("_modmap-*"))


def test_the_layout_is_not_repeated_once_a_step_is_corrected(job, tmp_path):
    assert_refused(job(2, '[[draw]]\nout = "map.svg"\ncolor = "unit"'), "nothing was published")
    assert "descent: resumed" in job(2, '[[draw]]\nout = "map.svg"\ncolor = "units"').stderr
    assert len((tmp_path / "items.csv").read_text().splitlines()) == 1 + len(DAYS[2])


SINCE = '[[draw]]\nout = "changes.svg"\nsince = "{}"\ntitle = "{}"'


def came(folder):
    """The number of new nodes, as the legend has it."""
    found = re.search(r">(\d+)</text>\s*<text[^>]*>new<", (folder / "changes.svg").read_text())
    return found and int(found[1])


@pytest.mark.parametrize("top", ["", "keep_last = 2"], ids=["plain", "versions"])
def test_since_out_means_the_map_that_was_replaced(job, tmp_path, top):
    def run(day, title):
        outcome = job(day, SINCE.format("./map/", title), top)
        assert outcome.status == 0, outcome
        return outcome.stdout + outcome.stderr

    assert "no earlier map" in run(1, "first")
    assert came(tmp_path) is None
    run(2, "first")
    assert came(tmp_path) == 2
    assert "changes.svg: up to date" in run(2, "first")
    assert "changes.svg: written" in run(2, "drawn again")
    assert came(tmp_path) == 2
    run(3, "first")
    assert came(tmp_path) == 3
    assert len(list((tmp_path / "map").glob("_replaced/*"))) == (0 if top else 1)


def test_a_retry_after_a_kill_behind_the_publishing_still_has_the_replaced_map(job, tmp_path, monkeypatch):
    job(1)
    with monkeypatch.context() as patch:
        patch.setattr(endings.Draft, "put_in_place", lambda *_: signal.raise_signal(signal.SIGINT))
        assert job(2, SINCE.format("map", "")).status == 1
    assert "nothing to do" in job(2, SINCE.format("map", "")).stderr
    assert came(tmp_path) == 2


def test_a_drawing_is_made_again_when_its_since_map_changes(job, tmp_path):
    for links, new in (([("a", "b")], 4), ([("a", "b"), ("b", "c")], 3)):
        modmap.layout(links, out=tmp_path / "old", overwrite=True, quiet=True)
        assert "changes.svg: written" in job(2, SINCE.format("old", "")).stdout
        assert came(tmp_path) == new


def test_a_large_page_arrives_with_its_files(job, tmp_path, monkeypatch):
    monkeypatch.setattr(atlas, "LARGE", 3)
    versions = set()
    for day in (1, 2):
        assert job(day, '[[draw]]\nout = "map.html"').status == 0
        (version,) = {name[:12] for name in os.listdir(tmp_path / "map_files")}
        versions.add(version)
    assert len(versions) == 2


def test_a_job_on_s3_leaves_no_drafts_and_minds_a_missing_bucket(job, tmp_path):
    with s3_server() as address:
        top = f"storage_options.endpoint_url = {json.dumps(address)}"
        assert job(1, '[[draw]]\nout = "s3://lake/pages/map.svg"', top).status == 0
        pages = Location.of("s3://lake/pages", {"endpoint_url": address})
        assert pages.names() == ["map.svg"]
        assert (pages / "map.svg").read().startswith(b"<")
        assert_refused(job(2, '[[draw]]\nout = "s3://laek/map.svg"', top), "s3://laek/map.svg")
    assert len(modmap.load(tmp_path / "map").nodes) == len(DAYS[1])


def test_a_node_table_is_joined_with_the_sales(job, tmp_path):
    (tmp_path / "products.csv").write_text("sku,title,Units\na,Tea,box\nb,Jam,jar\nc,Oil,can\nz,Salt,bag\n")
    assert job(1, top='nodes = "products.csv"').status == 0
    nodes = pq.read_table(tmp_path / "map/nodes.parquet").drop_columns(
        ["x", "y", "module", "path", "degree", "region", "confidence", "region_name", *MEASURES[:4]]
    )
    assert nodes.to_pydict() == {
        "node": ["a", "b", "c", "d", "z"],
        "title": ["Tea", "Jam", "Oil", None, "Salt"],
        "Units": ["box", "jar", "can", None, "bag"],
        "baskets": [3, 3, 3, 3, None],
        "units_orders": [6, 6, 6, 6, None],
        "revenue": [9, 9, 9, 9, None],
    }
    assert modmap.load(tmp_path / "map").run["label_column"] == "title"
    assert "nothing to do" in job(1, top='nodes = "products.csv"').stderr


def test_a_window_that_cuts_its_last_day_is_reported_once_and_recorded(tmp_path):
    lines = [f"{day},{item},2026-03-0{day} 09:30:00" for day in DAYS for item in DAYS[day]]
    (tmp_path / "orders.csv").write_text("\n".join(["order,item,time", *lines]))
    window = 'where = "time between 2026-03-01 and 2026-03-03"'
    (tmp_path / "job.toml").write_text(f'out = "map"\n[project]\norders = "orders.csv"\n{window}')
    assert cli("run", tmp_path / "job.toml").stderr.count("warning: --where") == 1
    result = modmap.load(tmp_path / "map")
    assert list(result.pos) == list(DAYS[2])
    assert sum("2026-03-04" in warning for warning in result.run["warnings"]) == 1
