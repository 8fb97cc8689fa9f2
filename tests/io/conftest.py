from typing import NamedTuple

import pytest

from modmap.execution.runner import ThreadRunner
from modmap.io.clean import clean
from modmap.io.inputs import attributes_by_node
from modmap.io.links import open_source
from modmap.settings import Settings
from modmap_tasks.output.edges import edge_table


class Read(NamedTuple):
    links: dict
    nodes: list
    attributes: dict
    guessed: str
    counts: dict


@pytest.fixture
def read(tmp_path):
    """Read and clean a path, or text or bytes saved as `name`, without laying it out."""

    def run(content, name="links.csv", **settings):
        if isinstance(content, str | bytes):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
            content = tmp_path / name
        source = open_source(content, Settings(**settings))
        with ThreadRunner(1) as runner:
            cleaned = clean(runner, source)
            tables = cleaned.network.map_near(edge_table, cleaned.ids)
        links = {(row["source"], row["target"]): row["weight"] for t in tables for row in t.to_pylist()}
        columns = attributes_by_node(source.nodes, cleaned.ids)
        attributes = {key: column.to_pylist() for key, column in columns.items()}
        return Read(links, cleaned.ids.to_pylist(), attributes, cleaned.guessed, cleaned.counts)

    return run
