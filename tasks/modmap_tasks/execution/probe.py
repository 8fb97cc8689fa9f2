"""What the driver asks each worker before it trusts a cluster."""

from collections.abc import Sequence

from modmap_tasks.errors import OutageError
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.secrets import redact


def unreachable(inputs: Sequence[Location], marker: Location) -> str | None:
    """Why this worker cannot see the inputs, or share the folder of `marker`; None if it can."""
    for file in [*inputs, marker]:
        try:
            if not file.exists():
                return f"cannot see {file}"
            if file is marker:
                file.sibling(f"{file.path}-reply").write(b"")
        except OutageError:
            raise
        except Exception as error:  # Each file system has errors of its own.
            return f"cannot use {file}: {redact(str(error), file.options)}"
    return None
