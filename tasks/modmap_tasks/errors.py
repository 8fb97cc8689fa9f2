"""Errors and warnings whose message is written for the user."""

import logging


class InputError(ValueError):
    """The input or the settings are at fault; the message names the cause and the place."""


class ClusterError(RuntimeError):
    """The cluster or the storage cannot be reached, or there are no workers; a later try may succeed."""


class OutageError(ClusterError):
    """Remote storage stayed out of reach. It is no OSError, so that nobody takes it for a damaged file."""


class CheckError(RuntimeError):
    """The new map failed a check and was not published; the message says where it is kept."""


def warn(message: str, event: str = "warning") -> None:
    """Tell the user of something that does not stop the job. A job's progress shows it, and records it."""
    logging.getLogger("modmap").warning(message, extra={"event": event})
