"""The settings that say where the result goes, and what is reported on the way."""

from dataclasses import dataclass
from typing import Any

from modmap.settings.declare import Section, setting


@dataclass(frozen=True, kw_only=True)
class OutputSettings(Section):
    TITLE = "the result"

    out: Any = setting(None, str, "folder or URL for the result", place=True, metavar="OUT")
    date: str | None = setting(
        None,
        str,
        "the day that the map is of, and that {date} stands for in --config",
        day=True,
        metavar="YYYY-MM-DD",
    )
    name_by: str | None = setting(
        None,
        str,
        "column of the nodes that names the regions (default: any that explains them)",
        metavar="COLUMN",
    )
    resume: bool = setting(False, bool, "continue from the checkpoints in OUT, if it has any")
    overwrite: bool = setting(False, bool, "replace the result in OUT once the new one is complete")
    quiet: bool = setting(False, bool, "report no progress")
    log_format: str | None = setting(
        None, str, "json gives one object a line, with clock times (default: text)", choices=("text", "json")
    )
    keep_last: int | None = setting(
        None, int, "keep the last N results in OUT, behind a pointer to the current one", least=2
    )
