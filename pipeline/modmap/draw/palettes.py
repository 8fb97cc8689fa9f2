"""The palettes that a user can choose: by their name, or as a list of colours."""

import re
from typing import Any, NamedTuple

from modmap_tasks.errors import InputError
from modmap_tasks.naming.palette import CATEGORIES, RAMP

_MOST_COLOURS = 100


class Palette(NamedTuple):
    """`colours` are for regions and categories, and `ramp` runs from low numbers to high ones."""

    colours: tuple[str, ...] = CATEGORIES
    ramp: tuple[str, ...] = RAMP


USUAL = Palette()
NAMED = {
    "safe": USUAL,
    "grey": Palette(("#111111", "#8e8e8e", "#3a3a3a", "#636363"), ("#c4c4c4", "#111111")),
}


def palette_of(given: Any) -> Palette:
    return USUAL if given is None else NAMED[given]
