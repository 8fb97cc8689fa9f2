"""The settings that say how the input is read."""

from dataclasses import dataclass
from typing import Any

from modmap.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class ReadingSettings:
    nodes: Any = setting(
        None, object, "node table: attributes, and nodes without links", place=True, metavar="FILE"
    )
    source: str | None = setting(
        None, str, "column of the links' first ends (guessed when obvious)", metavar="COLUMN"
    )
    target: str | None = setting(None, str, "column of the links' other ends", metavar="COLUMN")
    weight: str | None = setting(None, str, "column of the weights, or 'none'", metavar="COLUMN")
    where: str | None = setting(
        None, str, "row filter, such as 'day >= 2026-01-01 and shop in (a, b)'", metavar="FILTER"
    )
