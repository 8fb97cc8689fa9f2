"""The names and colours of a new map's regions, which it takes over from the previous one where they fit."""

from modmap.arrays.node_array import NodeArray, on_one_worker
from modmap.execution.runner import Runner
from modmap.io.inputs import Inputs
from modmap.output.map import Map
from modmap.output.schema import MODULES
from modmap.output.tables import NodeColumns, deferred, entire_tree
from modmap_tasks.errors import warn
from modmap_tasks.modules.tree import ModuleTree
from modmap_tasks.naming.palette import CATEGORIES
from modmap_tasks.naming.region_style import Earlier, styling
from modmap_tasks.naming.sample import Nodes
from modmap_tasks.naming.sources import warn_of_poor_choice
from modmap_tasks.naming.stored_style import Name, Style, read_styles, stored_styles

_MOST_DRAWN_NODES = 2_000_000


def styled(
    modules: NodeArray,
    paths: NodeArray,
    tree: ModuleTree,
    nodes: NodeColumns,
    inputs: Inputs,
    *,
    name_by: str | None,
    named: bool,
) -> tuple[NodeArray, NodeArray, dict[str, str | None]]:
    """The tables of `modules` and `paths` with names and colours, and what the record says of those."""
    network, earlier = inputs.cleaned.network, Earlier({})
    if inputs.previous is not None:
        last = inputs.previous.result
        earlier = Earlier(
            _styles_of(last, network.runner), last.run.get("label_column"), last.run.get("name_by")
        )
    # Only a search of ours gathers the small components.
    components = inputs.components.labels if inputs.modules is None else None
    columns = Nodes(nodes.ids, nodes.attributes, nodes.positions, nodes.finest, network.degree, components)
    tables = deferred((entire_tree(tree), modules.entire(), paths.entire()))
    found = network.each_member(styling, deferred(columns), tables, earlier, name_by, named)
    modules, paths, label, fitted = modules.gathered(found[:1])
    warn_of_poor_choice(name_by, fitted)
    if name_by is None and earlier.name_by is not None:
        warn(
            f"the previous map's regions were named by {earlier.name_by!r}, and these are named anew; "
            "give --name-by again to keep their names"
        )
    return modules, paths, {"label_column": label, "name_by": name_by}


def _styles_of(previous: Map, runner: Runner) -> dict[int, Style]:
    """By the ids of its regions."""
    styles: dict[int, Style] | None = None
    if previous._folder is not None:
        styles = on_one_worker(runner, read_styles, previous._folder / MODULES)
    if styles is None or not previous._is_in_folder():
        styles = stored_styles(previous.modules)
    if not styles and previous.run["counts"]["nodes"] <= _MOST_DRAWN_NODES:
        return _as_drawn(previous)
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
