"""The command line: parse, run one command, and turn its outcome into an exit status."""

import argparse
import pkgutil
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from types import FrameType

from modmap import commands
from modmap.execution.progress import LOG_FORMAT, json_line, showing_warnings
from modmap_tasks import __version__
from modmap_tasks.errors import CheckError, ClusterError, InputError
from modmap_tasks.execution.secrets import redact

_NAMES = sorted(
    (found.name for found in pkgutil.iter_modules(commands.__path__)), key=lambda name: name != "layout"
)
COMMANDS = {name: import_module(f"modmap.commands.{name}") for name in _NAMES}


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status 0: done; 2: bad input or settings; 3: a failed check; 1: anything else."""
    parser = argparse.ArgumentParser(
        prog="modmap", description="Turn a network into a readable map.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"modmap {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        summary = command.__doc__
        own = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_arguments(own)
        if "--quiet" not in own.format_usage():
            own.add_argument(
                "--quiet", dest="hushed", action="store_true", help="report no progress or warning"
            )
    options = vars(parser.parse_args(arguments))
    LOG_FORMAT.set(options.get("log_format") or "text")

    previous_handler = signal.signal(signal.SIGTERM, _interrupt)
    try:
        with showing_warnings(quiet=options.pop("hushed", False) or bool(options.get("quiet"))):
            COMMANDS[options.pop("command")].run(**options)
    except InputError as error:
        return _fail(str(error), 2)
    except CheckError as error:
        return _fail(str(error), 3)
    except (ClusterError, OSError) as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except KeyboardInterrupt:
        return _fail("stopped by a signal", 1)
    except Exception:
        import traceback

        # Libraries quote URLs in their messages.
        if LOG_FORMAT.get() == "json":
            return _fail(traceback.format_exc(), 1)
        print(redact(traceback.format_exc()), file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
    return 0


def _interrupt(_number: int, _frame: FrameType | None) -> None:
    """Unwind as for Ctrl-C, which releases OUT and stops a local cluster."""
    raise KeyboardInterrupt


def _fail(message: str, status: int) -> int:
    if LOG_FORMAT.get() == "json":
        print(json_line("error", "failed", message, status=status), file=sys.stderr)
    else:
        print(f"modmap: error: {redact(message)}", file=sys.stderr)
    return status
