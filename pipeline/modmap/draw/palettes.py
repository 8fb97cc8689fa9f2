"""The palettes that a user can choose: by their name, or as a list of colours."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from modmap_tasks.errors import InputError
from modmap_tasks.naming.palette import CATEGORIES, RAMP, paled

# A node's place in a palette, pale or not, is one byte.
_MOST_COLOURS = 100
_HEX = re.compile(r"#([0-9a-f]{3}){1,2}")
_BLUE_RED = ("#17418f", "#6b9fd8", "#d8d4cc", "#e2875f", "#98161f")


class Palette(NamedTuple):
    """`colours` are for regions and categories, and `ramp` runs from low numbers to high ones."""

    colours: tuple[str, ...] = CATEGORIES
    ramp: tuple[str, ...] = RAMP

    @property
    def is_only_a_ramp(self) -> bool:
        return self.colours == CATEGORIES and self.ramp != RAMP

    @property
    def is_centred(self) -> bool:
        """Whether the middle of the ramp stands for zero."""
        return self.ramp == _BLUE_RED


def _listed(colours: str) -> tuple[str, ...]:
    return tuple(colours.split())


USUAL = Palette()
NAMED = {
    "safe": USUAL,
    "bright": Palette(
        _listed(
            "#1b6ff2 #ff8a00 #12a84b #e5232e #a347e8 #00bcd4 #f2c500 #f05fb0 #8bc926 #8a4b1f #1f2f98 #00796b"
        ),
        _listed("#ffd23c #ff8a00 #e5232e #8e1b8f #25106b"),
    ),
    "muted": Palette(
        _listed(
            "#4f76a8 #d9975a #5c9a78 #b9585a #9479b3 #7fbccb #d2bf5e #d892ae #98ab5c #86644b #414a78 #38696b"
        ),
        _listed("#dccb8e #98b58a #5c9399 #4f6896 #3d3560"),
    ),
    # All are darker than the grey of other values.
    "grey": Palette(_listed("#0d0d0d #8c8c8c #3b3b3b #626262"), _listed("#bdbdbd #0d0d0d")),
    "blues": Palette(ramp=_listed("#b4d2ee #4a8bd0 #0b2a66")),
    "reds": Palette(ramp=_listed("#f8c4a6 #e0512f #650a14")),
    "blue-red": Palette(ramp=_BLUE_RED),
}


def palette_of(given: Any) -> Palette:
    """A user's own colours serve the categories in their order, and are also the stops of the ramp.

    >>> palette_of("navy, #f80").colours
    ('#000080', '#ff8800')
    """
    if given is None:
        return USUAL
    if isinstance(given, str):
        if named := NAMED.get(given.strip().lower().replace("gray", "grey")):
            return named
        given = given.replace(",", " ").split()
    if not isinstance(given, Sequence) or not 0 < len(given) <= _MOST_COLOURS:
        raise InputError(f"--palette takes a palette's name, or a list of 1 to {_MOST_COLOURS} colours")
    colours = []
    for text in given:
        if (colour := colour_called(text)) is None:
            raise InputError(
                f"--palette: {text!r} is no colour such as navy or #e9901b; "
                f"the palettes are {', '.join(NAMED)}"
            )
        colours.append(colour)
    stops = colours if len(colours) > 1 else [*paled(colours), *colours]
    return Palette(tuple(dict.fromkeys(colours)), tuple(stops))


def colour_called(text: Any) -> str | None:
    """As #rrggbb, from that form, from #rgb or from a name that CSS has."""
    from PIL import ImageColor

    if not isinstance(text, str):
        return None
    text = text.strip().lower()
    return (
        "#" + bytes(ImageColor.getrgb(text)).hex()
        if _HEX.fullmatch(text) or text in ImageColor.colormap
        else None
    )
