"""`modmap.diff`."""

from collections.abc import Mapping
from typing import Any

from modmap.api.result import Result, load
from modmap.changes import Diff, compare
from modmap.settings.declare import Place


def diff(
    old: Result | Place, new: Result | Place, *, storage_options: Mapping[str, Any] | None = None
) -> Diff:
    """Report the nodes, links and regions that changed between two maps.

    Parameters
    ----------
    old
        The earlier result, or its folder or URL.
    new
        The later one.
    storage_options
        Options for fsspec, such as credentials.

    Returns
    -------
    Diff
        The counts as `summary`, and the tables `nodes`, `links` and `regions`.

    Examples
    --------
    >>> import modmap
    >>> old = modmap.layout([("a", "b"), ("b", "c")], quiet=True)
    >>> new = modmap.layout([("a", "b"), ("b", "d")], previous=old, quiet=True)
    >>> modmap.diff(old, new).nodes.select(["node", "change"]).to_pylist()
    [{'node': 'd', 'change': 'added'}, {'node': 'c', 'change': 'removed'}]
    """
    maps = [
        given if isinstance(given, Result) else load(given, storage_options=storage_options)
        for given in (old, new)
    ]
    return compare(maps[0], maps[1])
