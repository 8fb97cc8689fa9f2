"""The names and colours that a new map takes over from the previous one."""

from modmap.output.map import Map
from modmap.output.tables import NodeRows
from modmap_tasks.naming.names import Name, guess_label
from modmap_tasks.naming.palette import CATEGORIES
from modmap_tasks.naming.stored_style import Style, stored_styles

_MOST_DRAWN_NODES = 2_000_000


def styles_of(previous: Map | None, nodes: NodeRows) -> dict[int, Style]:
    """By the ids of its regions. Names that came from another column are left out."""
    if previous is None:
        return {}
    styles = dict(stored_styles(previous.modules))
    if not styles and len(previous.nodes) <= _MOST_DRAWN_NODES:
        styles = _as_drawn(previous)
    if previous.run.get("label_column") != guess_label(nodes.attributes):
        styles = {module: style._replace(name=Name([])) for module, style in styles.items()}
    return styles


def _as_drawn(previous: Map) -> dict[int, Style]:
    """Release 0.1.0 stored no colours, so only its pictures say what they were."""
    from modmap.draw.atlas import Atlas

    atlas = Atlas(previous)
    ids = atlas.hierarchy.ids[atlas.regions.modules].tolist()
    return {
        module: Style(Name([]), CATEGORIES[code])
        for module, code in zip(ids, atlas.region_colours, strict=True)
    }
