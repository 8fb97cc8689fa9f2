"""What a drawing shows: the chosen nodes of a map, those that stand out, and what has changed."""

import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from modmap.draw.atlas import Atlas, labels_of
from modmap.draw.link_style import LinkStyle, link_style
from modmap.draw.nights import find_earlier
from modmap.draw.options import Options
from modmap.draw.palettes import palette_of
from modmap.draw.parts import linked, meeting, only
from modmap.draw.since import Since, changes_since
from modmap.naming import named, names_of, usual_label, warn_of_poor_names
from modmap.output.map import Map
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.location import Location
from modmap_tasks.naming.stored_style import BETWEEN_LINES


class Scene(NamedTuple):
    """`passing` marks the nodes that meet a filter, if there is one. `highlighted` are rows."""

    atlas: Atlas
    passing: np.ndarray | None
    highlighted: np.ndarray
    since: Since | None
    link_style: LinkStyle | None = None
    # The name of the one module that is drawn.
    region: str | None = None


def scene_of(result: Map, options: Options) -> Scene:
    names = read_names(options.names, options.storage_options)
    if gone := sorted(names.keys() - set(result.modules["module"].to_pylist() if names else ())):
        warn(f"--names: the map has no region {', '.join(map(str, gone[:10]))}, so those names are not used")
    label = usual_label(result) if options.label is None else options.label
    result = named(result, label, options.name_by)
    warn_of_poor_names(result, options.name_by)
    members, region = np.ones(len(result.nodes), bool), None
    if options.region is not None:
        members, region = _members_of(result, str(options.region), options.label, names)
    chosen, passes = members, None
    if options.where:
        passes = meeting(result, options.where)
        if not (passes & chosen).any():
            raise InputError("--where leaves no node to draw")
        if options.hide:
            chosen, passes = chosen & passes, None
    highlighted = _rows_named(result, label, chosen, options.highlight)
    shown = chosen if options.unlinked else _without_unlinked(result, chosen, passes, highlighted)
    palette = palette_of(options.palette)
    if palette.is_only_a_ramp and not (options.color or options.link_color):
        warn(f"--palette {options.palette} is for numbers, and shows only with --color or --link-color")
    atlas = Atlas(
        only(result, shown),
        label=label,
        shrink=options.shrink,
        size_by=options.size_by,
        names=names,
        along_z=options.ax is not None,
        palette=palette,
        unlinked_left_out=int(np.count_nonzero(chosen & ~shown)),
    )
    if options.fade and atlas.doubt.confidence is None:
        warn("--fade: this map does not say how sure its nodes are, so none is faded")
    since = None
    if options.since is not None and (
        earlier := find_earlier(options.since, result, options.storage_options)
    ):
        if options.name_by in earlier.map.nodes.column_names:
            earlier = earlier._replace(map=named(earlier.map, None, options.name_by))
        since = changes_since(earlier, result, atlas, members, chosen, shown, options)
        atlas.is_free_to_turn = False
    return Scene(
        atlas,
        None if passes is None else passes[shown],
        np.searchsorted(np.flatnonzero(shown), highlighted),
        since,
        link_style(atlas, options.link_width, options.link_color, palette),
        region,
    )


def _without_unlinked(
    result: Map, chosen: np.ndarray, passes: np.ndarray | None, highlighted: np.ndarray
) -> np.ndarray:
    """Nodes without links stay if they are highlighted, or if the user asks for no others."""
    shown, asked = chosen & linked(result), chosen if passes is None else chosen & passes
    if not (shown & asked).any():
        shown |= asked
    shown[highlighted] = True
    return np.asarray(shown)


def read_names(given: Any, storage_options: Mapping[str, Any] | None) -> dict[int, str]:
    """By module id, from a dict or from the file that the page saves."""
    place = "`names`"
    try:
        if isinstance(given, str | os.PathLike):
            place = str(file := Location.of(given, storage_options))
            given = json.loads(file.read())
        names = {int(module): name for module, name in (given or {}).items()}
    except FileNotFoundError:
        raise InputError(f"{place}: no such file") from None
    except (ValueError, AttributeError, RecursionError, IsADirectoryError):
        names = {0: None}
    if not all(isinstance(name, str) for name in names.values()):
        raise InputError(f'{place} must give each region\'s id its name, as in {{"12": "Christmas"}}')
    return names


def _members_of(
    result: Map, wanted: str, label: str | None, names: Mapping[int, str]
) -> tuple[np.ndarray, str | None]:
    """The nodes and name of the module with this id, or else of the region with these words in its name."""
    hierarchy = result._hierarchy()
    found = np.flatnonzero(hierarchy.ids.astype(str) == wanted).tolist()
    if not found:
        atlas = Atlas(result, label=label, names=names)
        titles = {
            int(module): " ".join(name.lines)
            for module, name in zip(atlas.regions.modules, atlas.names(atlas.regions), strict=True)
        }
        words = wanted.replace(BETWEEN_LINES, " ").casefold()
        found = [module for module, title in titles.items() if words == title.casefold()]
        found = found or [module for module, title in titles.items() if words in title.casefold()]
        if len(found) != 1:
            choices = ", ".join(
                f"{hierarchy.ids[module]} ({titles[module]})" for module in (found or list(titles))[:15]
            )
            raise InputError(
                f"--region {wanted!r} fits {'several regions' if found else 'no region'}; give one of "
                f"{choices}"
            )
    members = (hierarchy.ancestry() == found[0]).any(axis=1)[hierarchy.finest]
    return members, names_of(result, np.array(found), names)[0].as_py()


def _rows_named(result: Map, label: str, chosen: np.ndarray, wanted: Any) -> np.ndarray:
    """The chosen nodes with these ids or names. A text that is neither may list several."""
    if wanted is None:
        return np.zeros(0, int)
    waiting = [str(one) for one in (wanted if isinstance(wanted, list | tuple | set) else [wanted])]
    among = np.flatnonzero(chosen)
    columns = [pc.utf8_lower(labels_of(result.nodes, name, among)) for name in ("node", label)]
    rows: list[int] = []
    while waiting:
        text = waiting.pop(0)
        for column in columns:
            if len(found := pc.indices_nonzero(pc.equal(column, text.lower()))):
                rows += found.to_pylist()
                break
        else:
            parts = [part.strip() for part in text.split("," if "," in text else None) if part.strip()]
            if parts == [text] or not parts:
                raise InputError(f"--highlight: no node of the drawing has the id or the name {text!r}")
            waiting += parts
    return among[np.array(list(dict.fromkeys(rows)), int)]
