"""`modmap.layout`."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from modmap.api.result import Result, as_result
from modmap.layouts.job import run_job
from modmap.settings import resolve
from modmap.settings.declare import Place
from modmap.settings.keywords import with_keyword_errors


@with_keyword_errors
def layout(
    graph: Any = None,
    *,
    client: Any = None,
    config: Place | None = None,
    # The result
    out: Place | None = None,
    date: datetime.date | str | None = None,
    name_by: str | None = None,
    resume: bool | None = None,
    overwrite: bool | None = None,
    quiet: bool | None = None,
    log_format: Literal["text", "json"] | None = None,
    keep_last: int | None = None,
    # The input
    nodes: Any = None,
    node_id: str | None = None,
    source: str | None = None,
    target: str | None = None,
    weight: str | None = None,
    bipartite: bool | None = None,
    distances: bool | None = None,
    directed: bool | None = None,
    link_columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: str | None = None,
    sheet: str | None = None,
    start: Any = None,
    # Data lakes
    where: str | None = None,
    snapshot: str | int | None = None,
    date_column: str | None = None,
    storage_options: Mapping[str, Any] | None = None,
    # The map
    method: str | None = None,
    preset: str | None = None,
    shape: float | None = None,
    gradient: str | None = None,
    modules: Any = None,
    regions: int | None = None,
    backbone: int | Literal["auto", "off"] | None = None,
    dims: Literal[2, 3] | None = None,
    seed: int | None = None,
    iterations: int | None = None,
    previous: Result | Place | None = None,
    init: str | None = None,
    tries: int | None = None,
    perplexity: float | None = None,
    topics: int | None = None,
    recall_weight: float | None = None,
    # Checks before publishing
    min_evidence: str | None = None,
    min_nodes_kept: float | None = None,
    min_links_kept: float | None = None,
    max_score_fall: float | None = None,
    max_move: float | None = None,
    max_age: int | None = None,
    min_volume: float | None = None,
    max_volume: float | None = None,
    max_repeats: float | None = None,
    # Where it runs
    threads: int | None = None,
    workers: int | None = None,
    memory_limit: str | None = None,
    dashboard: int | None = None,
    scheduler: str | None = None,
    cluster_timeout: int | None = None,
    chunks: int | None = None,
    **misspelt: None,
) -> Result:
    """Lay out a network as a map.

    A keyword that is None takes its value from `config`, or else has the default that is named here.

    Parameters
    ----------
    graph
        A path, folder, glob or URL; a NetworkX or igraph graph; a matrix; or links in a list, a NumPy
        array or a pandas, Polars, Arrow or Dask table. It is not changed.
    client
        A `dask.distributed.Client` to run on.
    config
        A TOML file of settings, which the keywords override.
    out
        The folder or URL to write the result to, with checkpoints on the way. Without it, the result is
        only returned.
    date
        The day that the map is of, and that {date} stands for in `config`. A map of a later day in `out` is
        not replaced.
    name_by
        The column of the nodes that names the regions (default: any that explains them).
    resume
        Continue from the checkpoints in `out`, if it has any.
    overwrite
        Replace the result in `out` once the new one is complete.
    quiet
        Report no progress.
    log_format
        With "json", progress is one object a line, with clock times (default: text).
    keep_last
        Keep so many results in `out`, behind a pointer to the current one.
    nodes
        A table or file with one row for each node: attributes, and nodes without links.
    node_id
        Column of the ids in `nodes` (default: the one that matches the links).
    source
        Column of the links' first ends (guessed when obvious).
    target
        Column of the links' other ends.
    weight
        Column of the weights, or 'none'.
    bipartite
        The two ends, or a matrix's rows and columns, are two kinds of node, each with ids of its own.
    distances
        The weights are distances: a smaller one is a stronger link.
    directed
        Keep each link's direction, for PageRank, degrees, export and drawing. The layout stays undirected.
    link_columns
        Columns to keep with the links, or "none" (default: support, if there is one).
    encoding
        Encoding of text that is not Unicode, such as cp1250.
    separator
        What is between the fields of `graph`: a character, tab or space.
    decimal
        Decimal mark of the weights, and of numbers in the node table that show none: "point", "comma".
    header
        Whether `graph` starts with column names: "yes", "no".
    sheet
        Worksheet that holds the links.
    start
        Positions to start from: a dict, an array in your order of nodes, a table, a file or a `Result`.
    where
        Row filter, such as 'day >= 2026-01-01 and shop in (a, b)'.
    snapshot
        A Delta table's version or time, or an Iceberg table's snapshot, tag or branch (default: the current).
    date_column
        Column of dates or times by which the rows of each day are counted (default: that of `where`).
    storage_options
        Options for fsspec, such as credentials, for every URL of the job. They are never recorded.
    method
        Layout method: "modular", "gsne", "lda-nerv", "icm-nerv", "fr", "linlog" (default: modular).
    preset
        Trades time for quality: "fast", "default", "best" (default: default).
    shape
        From 0, local detail alone, to 1, true long distances (default: 0.25).
    gradient
        How repulsion is approximated: "auto", "layered", "centroid", "tree", "exact" (default: auto).
    modules
        auto, infomap, leiden, louvain, greedy, or a table of nodes and their modules (default: auto).
    regions
        Regions of the main component (default: as many as it has).
    backbone
        Links that each node keeps at full weight, or "off" (default: up to 10 in a dense network).
    dims
        Dimensions of the map: 2, 3 (default: 2).
    seed
        Seed of all random choices (default: 0).
    iterations
        Steps of the descent (default: by size and preset).
    previous
        An earlier result to start from.
    init
        First positions: the method's own, random, or a 3D layout flattened: "auto", "random", "3d"
        (default: auto).
    tries
        Layouts to make; the one of least loss is fine-tuned (default: 1).
    perplexity
        Effective number of a node's neighbours (default: 10 for gsne, 20 for NeRV).
    topics
        Latent components of lda-nerv and icm-nerv (default: by size).
    recall_weight
        NeRV's weight of recall against precision (default: 0.1).
    min_evidence
        "weak" or "clear": reject a map whose `run["evidence"]["verdict"]` is less than this.
    min_nodes_kept
        The least share of the last map's nodes that must still be there. The last map is `previous`, or else
        the one in `out`.
    min_links_kept
        The least share of its links that must still be there.
    max_score_fall
        The largest relative fall in np1, district, region or closeness.
    max_move
        The largest median move of the nodes, as a share of its width.
    max_age
        The most days from the input's newest row to `date`, or else to today.
    min_volume
        The least rows of the days since the last map, as a multiple of the usual for their weekdays.
    max_volume
        The most rows of those days, in the same way.
    max_repeats
        The largest share of a day's distinct rows that are there more than once.
    threads
        Threads of this process, or of each of `workers` (default: all cores).
    workers
        Start a local dask.distributed cluster of N processes.
    memory_limit
        Memory of this process, which then keeps the links on disk, or of each of `workers`; such as "5GB".
    dashboard
        Serve Dask's dashboard for `workers` at this port of 127.0.0.1; 0 takes a free one.
    scheduler
        Address of an existing Dask scheduler.
    cluster_timeout
        Seconds to wait for the scheduler, and for a worker (default: 15).
    chunks
        Chunks in the descent (default: one for each thread).
    **misspelt
        Any other keyword is refused, with the name that comes closest.

    Returns
    -------
    Result
        The positions and modules, with methods to draw, score, export and save them.

    Raises
    ------
    InputError
        The input or a setting is at fault. The message names the cause and the place.
    ClusterError
        The cluster cannot be reached, or has no workers.
    CheckError
        The new map failed a check, and was not published.

    Examples
    --------
    >>> import modmap
    >>> links, _ = modmap.generate(nodes=200, modules=4)
    >>> modmap.layout(links, quiet=True).positions.shape
    (200, 2)
    """
    given = {name: value for name, value in locals().items() if name not in _NOT_SETTINGS}
    return as_result(*run_job(*resolve(graph, config, given | misspelt), client))


_NOT_SETTINGS = ("graph", "client", "config", "misspelt")
