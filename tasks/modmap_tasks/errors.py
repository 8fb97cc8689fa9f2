"""Errors and warnings whose message is written for the user."""

import logging


class InputError(ValueError):
    """The input or the settings are at fault; the message names the cause and the place."""


class ClusterError(RuntimeError):
    """The cluster cannot be reached or has no workers; a later try may succeed."""


class CheckError(RuntimeError):
    """The new map failed a check and was not published; the message says where it is kept."""


def warn(message: str, event: str = "warning") -> None:
    """Tell the user of something that does not stop the job. A job's progress shows it, and records it."""
    logging.getLogger("modmap").warning(message, extra={"event": event})
