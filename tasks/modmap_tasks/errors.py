"""Errors whose message is written for the user."""


class InputError(ValueError):
    """The input or the settings are at fault; the message names the cause and the place."""


class ClusterError(RuntimeError):
    """The cluster cannot be reached or has no workers; a later try may succeed."""
