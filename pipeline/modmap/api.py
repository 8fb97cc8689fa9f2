"""`modmap.layout`: one call over all the stages."""

import os
import tempfile
import weakref
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from modmap.execution.runner import Runner, ThreadRunner
from modmap.methods import refuse_unfit
from modmap.output.folder import Folder, claim
from modmap.output.publish import assemble_result, fingerprint
from modmap.output.schema import RUN
from modmap.progress import Progress
from modmap.read.links import Source, open_source
from modmap.result import Result, read_result, with_keys
from modmap.settings import Settings, describe, resolve
from modmap.stages.clean import clean
from modmap.stages.inputs import gather_inputs
from modmap.stages.mapping import make_map
from modmap_tasks.errors import InputError
from modmap_tasks.location import Location

# The workers of one cluster are alike: a few files show whether they reach the input.
_FILES_TO_PROBE = 3


def layout(
    graph: Any = None, *, client: Any = None, config: str | os.PathLike[str] | None = None, **settings: Any
) -> Result:
    """Lay out a network.

    `graph` is a path, folder, glob or URL; a NetworkX or igraph graph; a SciPy sparse matrix; or
    links in a NumPy array or a pandas, Polars, Arrow or Dask table. It is not changed. `client`
    is a `dask.distributed.Client` to run on. Every flag of `modmap layout` is a keyword, such as
    `seed`, `nodes` or `start`, and overrides the TOML file `config`. With `out`, the result is
    also written there, with checkpoints on the way. Bad input raises `modmap.InputError`.

    >>> import modmap
    >>> links, _ = modmap.generate(nodes=200, modules=4)
    >>> modmap.layout(links, quiet=True).positions.shape
    (200, 2)
    """
    graph, chosen = resolve(graph, config, settings)
    if client is not None and (chosen.workers or chosen.scheduler):
        raise InputError("give a client, workers or a scheduler, but only one of them")
    if chosen.resume and chosen.out is None:
        raise InputError("resume needs `out`, the folder that holds the checkpoints")
    if chosen.out is not None:
        return _run(graph, chosen, client, Location.of(chosen.out, chosen.storage_options))
    if client is None and not (chosen.workers or chosen.scheduler):
        return _run(graph, chosen, None, None)
    # Workers pass tables through files. The result's links stay there for as long as it lives.
    temporary = tempfile.TemporaryDirectory(prefix="modmap-")
    try:
        result = _run(graph, chosen, client, Location.of(temporary.name))
    except BaseException:
        temporary.cleanup()
        raise
    weakref.finalize(result, temporary.cleanup)
    return result


def _run(graph: Any, settings: Settings, client: Any, out: Location | None) -> Result:
    progress = Progress(quiet=settings.quiet)
    with ExitStack() as stack:
        stack.enter_context(progress.noting_compilation())
        with progress.stage("read"):
            source = open_source(graph, settings)
        folder = None
        if out is not None:
            folder = stack.enter_context(
                claim(out, resume=settings.resume, overwrite=settings.overwrite, say=progress.say)
            )
        in_place = out is not None and _is_same_place(settings.previous, out)
        if out is not None and in_place and not (out / RUN).exists():
            progress.say(f"{out} has no previous map yet, so this one starts from scratch")
            settings = replace(settings, previous=None)
        with progress.stage("connect"):
            runner = _start_runner(stack, settings, client, folder, source)
        with progress.stage("read"):
            cleaned = clean(runner, source)
            inputs = gather_inputs(cleaned, source, settings)
        refuse_unfit(inputs, settings)
        progress.say(
            f"read {cleaned.counts['nodes']:,} nodes and {cleaned.counts['links']:,} links: {cleaned.guessed}"
        )

        job = fingerprint(inputs, settings)
        # A job that replaces its own previous map finds another map there once it is done.
        if folder and not folder.begin(
            job, resume=settings.resume, overwrite=settings.overwrite, ignoring=["previous"] * in_place
        ):
            progress.say(f"{folder.out} already holds the result of this job; nothing to do")
            return with_keys(read_result(folder.out), source.keys)
        made = make_map(inputs, settings, progress, folder.checkpoints if folder else None)
        record = {
            "job": job,
            "settings": {"edges": describe(graph)} | settings.recorded(),
            "guessed": cleaned.guessed,
        }
        return with_keys(assemble_result(inputs, made, record, progress, folder), source.keys)


def _is_same_place(previous: Any, out: Location) -> bool:
    return isinstance(previous, str) and Location.of(previous, out.options).path == out.path


def _start_runner(
    stack: ExitStack, settings: Settings, client: Any, folder: Folder | None, source: Source
) -> Runner:
    local = stack.enter_context(ThreadRunner(None if settings.workers else settings.threads))
    if folder is None or (client is None and not (settings.workers or settings.scheduler)):
        return local
    from modmap.execution.cluster import ClusterRunner, connect

    runner = ClusterRunner(
        stack.enter_context(connect(settings, client)), local, folder.scratch, settings.cluster_timeout
    )
    runner.check(source.files[:_FILES_TO_PROBE])
    return runner
