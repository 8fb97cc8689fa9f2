from typing import NamedTuple

import pytest

from modmap.execution.runner import ThreadRunner
from modmap.io.clean import clean
from modmap.io.inputs import attributes_by_node
from modmap.io.links import open_source
from modmap.settings import Settings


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
            ids = cleaned.id_rows.whole().to_pylist()
            ends = zip(*(column.tolist() for column in cleaned.network.gather()), strict=True)
            columns = attributes_by_node(source.nodes, cleaned.sorted_ids).rows
            attributes = {} if columns is None else columns.whole().to_pydict()
        links = {(ids[source], ids[target]): weight for source, target, weight in ends}
        return Read(links, ids, attributes, cleaned.guessed, cleaned.counts)

    return run
