"""Run a whole job from one file: project, layout, checks, draw and export."""

import argparse
import datetime


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB.toml", help="the settings of all steps")
    parser.add_argument(
        "--date",
        type=datetime.date.fromisoformat,
        metavar="YYYY-MM-DD",
        help="what {date} stands for in the file (default: today)",
    )
    parser.add_argument("--quiet", action="store_true", default=None, help="report no progress")
    parser.add_argument("--log-format", choices=("text", "json"), help="json gives one object a line")


def run(job: str, date: datetime.date | None, quiet: bool | None, log_format: str | None) -> None:
    from modmap.api.job_file import run_chain

    for line in run_chain(job, date, {"quiet": quiet, "log_format": log_format}):
        print(line, flush=True)
