"""One HTML file that holds a map and the viewer for it."""

import base64
import hashlib
import os
import re
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from modmap.draw import atlas as atlases
from modmap.draw.options import Options
from modmap.draw.page.changes import both_maps
from modmap.draw.page.content import Content
from modmap.draw.page.payload import script_blocks
from modmap.draw.scene import Scene
from modmap_tasks.execution.location import Location

_VIEWER = files("modmap.draw.page") / "viewer"
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export (?:async function|function|class|const) (\w+)", re.MULTILINE)


def write_page(scene: Scene, place: Location, options: Options) -> None:
    """A large map gets a folder of detail beside its page."""
    stem = os.path.splitext(place.name)[0]
    contents, since = _contents(scene, options)
    if all(len(content.order) <= atlases.LARGE for content in contents):
        place.write(_page([content.whole() for content in contents], since, options.title or stem))
        return
    from modmap.draw.page.tiles import folder_of, remove_other_tiles, version_of, write_tiles

    folder, version = folder_of(place), version_of(contents)
    maps = [
        write_tiles(content, folder, version + "-earlier" * at)
        if len(content.order) > atlases.LARGE
        else content.whole()
        for at, content in enumerate(contents)
    ]
    place.write(_page(maps, since, options.title or stem))
    remove_other_tiles(folder, version)


def to_html(scene: Scene, title: str, options: Options) -> bytes:
    contents, since = _contents(scene, options)
    return _page([content.whole() for content in contents], since, title)


def _contents(scene: Scene, options: Options) -> tuple[list[Content], dict[str, Any] | None]:
    if scene.since is None:
        return [Content(scene.atlas, options)], None
    return both_maps(scene.atlas, scene.since, options)


def _page(maps: list[dict[str, Any]], since: dict[str, Any] | None, title: str) -> bytes:
    script = _with_imports("main.js", set())
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # The browser itself then refuses any request, and any script but those that ours loads from its folder.
    scripts = f"'sha256-{digest}'" + " 'strict-dynamic'" * any("tiles" in stored for stored in maps)
    page = Template(_read("page.html")).substitute(
        policy=f"default-src 'none'; script-src {scripts}; style-src 'unsafe-inline'; img-src data:",
        title=escape(title),
        style="".join(map(_read, ("style.css", "panels.css", "changes.css", "tables.css"))),
        data=script_blocks({"maps": maps, "since": since}),
        script=script,
    )
    return page.encode(errors="replace")


def _read(name: str) -> str:
    return (_VIEWER / name).read_text(encoding="utf-8")


def _with_imports(name: str, included: set[str]) -> str:
    """A module after all that it imports, as one script: a page on disk cannot load modules."""
    if name in included:
        return ""
    included.add(name)
    source = _read(name)
    imported = "".join(_with_imports(other, included) for other in _IMPORT.findall(source))
    exported = ", ".join(_EXPORT.findall(source))
    body = re.sub(r"(?m)^export ", "", _IMPORT.sub("", source))
    return f"{imported}\nconst {{ {exported} }} = (() => {{\n{body}\nreturn {{ {exported} }};\n}})();\n"
