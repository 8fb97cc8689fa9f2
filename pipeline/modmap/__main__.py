"""The process that `modmap` and `python -m modmap` start."""

import gc

from modmap.cli import main


def run() -> int:
    # Imports make very many objects that last. Searching them for garbage, as they load and again at
    # exit, would take a good part of a short run.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(run())
