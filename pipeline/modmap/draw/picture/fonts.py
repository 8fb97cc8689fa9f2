"""The fonts of a picture: the chosen one, and an installed one for each character that it lacks."""

import os
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

from PIL import ImageFont

from modmap_tasks.errors import InputError, warn

# Pillow looks for these among the system's fonts; its own has Latin letters only.
_USUAL = {
    False: ("DejaVuSans.ttf", "Arial Unicode.ttf", "arial.ttf", "Arial.ttf", "LiberationSans-Regular.ttf"),
    True: ("DejaVuSans-Bold.ttf", "arialbd.ttf", "Arial Bold.ttf", "LiberationSans-Bold.ttf"),
}
_FOLDERS = (
    "/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts",
    "/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts", "C:/Windows/Fonts",
)  # fmt: skip
_PILLOWS_OWN = ""
_chosen: ContextVar[str | None] = ContextVar("font", default=None)


@contextmanager
def using_font(given: str | os.PathLike[str] | None) -> Iterator[None]:
    """`given` is a font's file, or its name."""
    token = _chosen.set(None if given is None else _find(os.fspath(given)))
    try:
        yield
    finally:
        _chosen.reset(token)


def chosen_family() -> str | None:
    return None if (file := _chosen.get()) is None else str(_load(file, 12).getname()[0])


def runs(text: str, size: float, bold: bool) -> list[tuple[str, Any]]:
    """The text in pieces, each with a font that has it. It stays whole where one font has it all."""
    first = _chosen.get() or _usual(bold)
    files = [_file_for(character, first) or first for character in text]
    for file in dict.fromkeys(files):
        if all(_has(file, character) for character in text):
            return [(text, _load(file, size))]
    return [
        ("".join(character for _, character in run), _load(file, size))
        for file, run in groupby(zip(files, text, strict=True), lambda pair: pair[0])
    ]


def file_of(font: Any) -> str | None:
    """None for Pillow's own font."""
    return font.path if isinstance(getattr(font, "path", None), str) else None


def warn_of_missing(text: str) -> None:
    """Name the characters that no installed font has."""
    first = _chosen.get() or _usual(False)
    if lacking := sorted(character for character in set(text) if _file_for(character, first) is None):
        listed = ", ".join(f"{character} (U+{ord(character):04X})" for character in lacking[:8])
        warn(
            f"no installed font has {listed}, so the picture shows boxes; install one, or name it with --font"
        )


def _find(given: str) -> str:
    def key(name: str) -> str:
        return "".join(filter(str.isalnum, name.lower()))

    with suppress(OSError):
        return str(ImageFont.truetype(os.path.expanduser(given), 12).path)
    for by_family in (False, True):
        for file in _installed():
            if key(_load(file, 12).getname()[0] or "" if by_family else Path(file).stem) == key(given):
                return file
    raise InputError(f"--font: {given!r} is neither the file of a font, nor the name of an installed one")


@cache
def _usual(bold: bool) -> str:
    for name in _USUAL[bold]:
        with suppress(OSError):
            return str(ImageFont.truetype(name, 12).path)
    return _PILLOWS_OWN


@cache
def _installed() -> list[str]:
    """Those that can be scaled, with plain sans-serif faces first."""
    files = [
        str(file)
        for folder in _FOLDERS
        for file in Path(folder).expanduser().rglob("*")
        if file.suffix.lower() in (".ttf", ".otf", ".ttc")
    ]
    usable = []
    for file in sorted(
        files, key=lambda file: ("sans" not in file.lower(), "regular" not in file.lower(), len(file), file)
    ):
        with suppress(OSError):
            _load(file, 12)
            usable.append(file)
    return usable


@cache
def _load(file: str, size: float) -> Any:
    return ImageFont.truetype(file, max(size, 1)) if file else ImageFont.load_default(max(size, 1))


@cache
def _file_for(character: str, first: str) -> str | None:
    return (
        first
        if _has(first, character)
        else next((file for file in _installed() if _has(file, character)), None)
    )


@cache
def _has(file: str, character: str) -> bool:
    """A font draws every character that it lacks as it draws one that does not exist."""
    if character.isspace() or unicodedata.category(character) in ("Cf", "Mn"):
        return True
    own, absent = (_load(file, 12).getmask(text) for text in (character, "\U0010fffe"))
    return own.getbbox() is not None and (own.size, bytes(own)) != (absent.size, bytes(absent))
