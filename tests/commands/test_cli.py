import json
import os
import pty
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmap
from modmap.cli import COMMANDS
from support import MODMAP, RESULT_FILES, ROOT, assert_refused, cli, cli_process, links_table


def test_the_main_job_in_its_own_process(tmp_path):
    # Users' own modules of these names must not shadow ours.
    for name in ("pipeline", "tasks"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    assert cli("generate", "-o", tmp_path / "links.csv", "--nodes", 300).status == 0
    outcome = cli_process("layout", "links.csv", "-o", "out", cwd=tmp_path)
    assert outcome.status == 0
    assert outcome.stdout.startswith("out: 300 nodes")
    assert "iteration 300 of 300" in outcome.stderr
    assert "\r" not in outcome.stderr
    assert "\x1b" not in outcome.stderr
    assert sorted(os.listdir(tmp_path / "out")) == RESULT_FILES
    run = json.loads((tmp_path / "out" / "run.json").read_text())
    assert {"format_version", "settings", "versions", "counts", "seconds", "loss", "modularity"} <= run.keys()


def test_a_terminal_gets_a_bar(small_file, tmp_path):
    import termios

    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(
        [*MODMAP, "layout", small_file, "-o", tmp_path / "out"], stderr=terminal, check=True, timeout=120
    )
    assert b"100%|" in os.read(reader, 1 << 16)


def test_quiet_says_nothing_on_standard_error(small_file, tmp_path):
    assert cli("layout", small_file, "-o", tmp_path / "out", "--quiet", "--iterations", 1).stderr == ""


def test_help_imports_neither_dask_nor_numba():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "modmap", "--help"], capture_output=True, text=True
    )
    assert "layout" in done.stdout
    assert not {"dask", "numba", "numpy"} & {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_the_tasks_never_import_the_driver():
    for file in (ROOT / "tasks").rglob("*.py"):
        imports = [
            line.split()[1]
            for line in file.read_text().splitlines()
            if line.lstrip().startswith(("import ", "from "))
        ]
        assert "modmap" not in [name.split(".")[0] for name in imports], file


FAULTS = {
    "null id": (links_table([(1, 2), (2, 3), (None, 1)]), ["row 3", "'source'", "null"]),
    "negative": (links_table([(1, 2), (2, 3)], [1.0, -2.0]), ["row 2", "negative"]),
    "NaN": (links_table([(1, 2), (2, 3)], [1.0, float("nan")]), ["row 2", "NaN"]),
    "infinite": (links_table([(1, 2), (2, 3)], [float("inf"), 1.0]), ["row 1", "infinite"]),
    "null weight": (links_table([(1, 2), (2, 3)], [1.0, None]), ["row 2", "weight"]),
    "text weight": (links_table([(1, 2), (2, 3)], ["1", "heavy"]), ["row 2", "heavy"]),
    "missing column": (pa.table({"source": [1], "weight": [1.0]}), ["no column 'target'"]),
}


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
@pytest.mark.parametrize("fault", FAULTS)
def test_bad_input_is_named_and_leaves_no_trace(fault, suffix, tmp_path):
    import pyarrow.csv

    table, words = FAULTS[fault]
    file = tmp_path / f"links.{suffix}"
    (pq.write_table if suffix == "parquet" else pyarrow.csv.write_csv)(table, file)
    assert_refused(cli("layout", file, "-o", tmp_path / "maps" / "out"), file, *words)
    assert os.listdir(tmp_path) == [file.name]


def test_a_fault_deep_in_a_folder_names_its_part_and_row(tmp_path):
    (tmp_path / "parts").mkdir()
    pq.write_table(links_table([(1, 2)], [1.0]), tmp_path / "parts" / "a.parquet")
    pq.write_table(
        links_table([(1, 2)] * 9, [1.0] * 7 + [-1.0, 1.0]), tmp_path / "parts" / "b.parquet", row_group_size=2
    )
    assert_refused(cli("layout", tmp_path / "parts", "-o", tmp_path / "out"), "b.parquet, row 8")


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        (["--dims", 4], "dims"),
        (["--seed", -1], "seed"),
        (["--threads", 0], "threads"),
        (["--weight", "price"], "'price'"),
        (["--modules", "leidn"], "leiden"),
        (["--nodes", "missing.csv"], "missing.csv"),
        (["--previous", "missing"], "missing"),
        (["--config", "missing.toml"], "missing.toml"),
        (["--workers", 2, "--scheduler", "tcp://127.0.0.1:1"], "only one"),
    ],
)
def test_bad_settings_are_refused(flags, word, small_file, tmp_path):
    assert_refused(cli("layout", small_file, "-o", tmp_path / "out", *flags), word)
    assert not (tmp_path / "out").exists()


def test_flags_override_a_config_whose_paths_are_relative_to_it(small_file, tmp_path):
    config = tmp_path / "job.toml"
    config.write_text(f'edges = "{small_file.name}"\nout = "map"\ndims = 3\nseed = 4\niterations = 3\n')
    assert cli("layout", "--config", config, "--seed", 5).status == 0
    result = modmap.load(tmp_path / "map")
    assert result.positions.shape == (120, 3)
    assert result.run["settings"]["seed"] == 5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sede = 1", ["'sede'", "'seed'"]),
        ('seed = "1"', ["seed", "whole number"]),
        ("seed = ", ["TOML", "line 1"]),
    ],
)
def test_a_bad_config_is_refused(text, words, small_file, tmp_path):
    (tmp_path / "job.toml").write_text(text + "\n")
    assert_refused(
        cli("layout", small_file, "-o", tmp_path / "out", "--config", tmp_path / "job.toml"),
        "job.toml",
        *words,
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_quiet(command):
    assert "--quiet" in cli(command, "--help").stdout


def test_lists_take_commas_or_spaces(tmp_path):
    (tmp_path / "orders.csv").write_text("order,item,colour,pack size\n1,a,red,2\n1,b,blue,3\n")
    for spelling in (["colour,pack size"], ["colour", "pack size"], ["colour,", "pack size"]):
        flags = "-o", tmp_path / "links.parquet", "--overwrite", "--keep", *spelling
        assert cli("project", tmp_path / "orders.csv", *flags).status == 0
        assert pq.read_table(tmp_path / "links.nodes.parquet")["pack size"].to_pylist() == [2, 3]
    # The list may also stand before the file, as it could when it was one word.
    assert cli("project", "--keep", "colour", tmp_path / "orders.csv", *flags[:3]).status == 0
