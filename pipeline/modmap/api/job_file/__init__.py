"""`modmap run`: the steps of a job file in order, each skipped if it is done already.

One lock covers them all, and nothing is published until each has succeeded.
"""

import datetime
import logging
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from modmap.api.job_file.endings import compares_with_out, drafted, refuse_missing_since
from modmap.api.job_file.reading import INHERITED, JobFile, read_job_file
from modmap.api.job_file.replaced import forget_earlier, keep_replaced
from modmap.api.job_file.steps import Step, signatures, without_secrets
from modmap.baskets import options as projecting
from modmap.baskets.orders import open_orders
from modmap.baskets.projection import project_to_files, tables_of
from modmap.io.nodes.sales import read_sales
from modmap.layouts.job import Staged, claim_for, stage_job
from modmap.output.folder import Folder
from modmap_tasks.errors import InputError
from modmap_tasks.execution.secrets import redact


def run_chain(path: str, date: datetime.date | None, flags: Mapping[str, Any]) -> Iterator[str]:
    """Run the job, and yield a line for each step."""
    job = read_job_file(Path(path), date, flags)
    for ending in job.endings:
        refuse_missing_since(ending, job.out)
    with claim_for(job.out, job.settings) as folder:
        if job.project is None:
            made = stage_job(job.edges, job.settings, folder)
        else:
            made = yield from _map_of_orders(job, job.project, folder)
        # The lines wait until all is in place, since printing one can fail.
        lines = _publish(job, made, folder)
    yield from lines


def _map_of_orders(job: JobFile, project: dict[str, Any], folder: Folder) -> Generator[str, None, Staged]:
    own = dict(project)
    orders, (options, running) = own.pop("orders"), projecting.split(own)
    links, items = tables_of(options, running)
    with _noted_warnings() as warnings:
        opened = open_orders(orders, options, running)
        read = signatures([*opened.files, *opened.table_files])
        made_from = [without_secrets(own, INHERITED), read, opened.guessed]
        step = Step([links, items], made_from)
        if not (was_done := step.is_done(job.out)):
            project_to_files(opened, **own)
            folder.verify()
            step.note_done(job.out)
    yield f"{links}: {'up to date' if was_done else 'written'}"
    if job.settings.nodes is None:
        made = stage_job(own["out"], replace(job.settings, nodes=items.url), folder, warnings=warnings)
    else:
        made = stage_job(own["out"], job.settings, folder, sales=read_sales(items), warnings=warnings)
    # The lock is on OUT, and these files can lie outside it.
    if not step.is_done(job.out):
        raise InputError(f"another run has changed {links}; give each job an `out` of its own in [project]")
    return made


@contextmanager
def _noted_warnings() -> Iterator[list[str]]:
    """They are shown as usual, and listed for the layout's run.json."""
    noted: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        noted.append(redact(record.getMessage()))
        return True

    logging.getLogger("modmap").addFilter(note)
    try:
        yield noted
    finally:
        logging.getLogger("modmap").removeFilter(note)


def _publish(job: JobFile, made: Staged, folder: Folder) -> list[str]:
    with ExitStack() as stack:
        drafts = [stack.enter_context(drafted(ending, made, job.out)) for ending in job.endings]
        if made.is_new:
            if any(compares_with_out(ending, job.out) for ending in job.endings):
                keep_replaced(made, job.out)
            folder.publish(made.map.run)
        folder.verify()
        lines = [draft.put_in_place(job.out) for draft in drafts]
    forget_earlier(made, job.out)
    counts = made.map.run["counts"]
    size = f"{counts['nodes']:,} nodes, {counts['links']:,} links, {counts['modules']:,} modules"
    return [f"{job.out}: {size}", *lines]
