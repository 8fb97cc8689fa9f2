"""Reading the names and colours that a result has stored for its regions."""

from typing import NamedTuple

import pyarrow as pa

from modmap_tasks.naming.names import Name

BETWEEN_LINES = " · "


class Style(NamedTuple):
    name: Name
    colour: str


def stored_styles(modules: pa.Table) -> dict[int, Style]:
    """By module id. A result of release 0.1.0 has none."""
    if "color" not in modules.column_names:
        return {}
    rows = modules.select(["module", "label", "subtitle", "color"]).filter(modules["color"].is_valid())
    return {
        module: Style(Name(label.split(BETWEEN_LINES), subtitle), colour)
        for module, label, subtitle, colour in zip(*rows.to_pydict().values(), strict=True)
    }
