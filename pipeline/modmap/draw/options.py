"""The options of a drawing, and which of them each format takes."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from modmap.settings.declare import listed
from modmap_tasks.errors import InputError

AXES = "`ax`"
DEFAULT_SIZE = 1600
DEFAULT_MAX_LINKS = 5_000_000
_SIZES = range(200, 10_001)
_FOR_PICTURES = (
    "size",
    "width",
    "height",
    "curve",
    "legend",
    "footer",
    "font",
    "highlight",
    "transparent",
    "link_width",
    "link_color",
    "region_links",
)
_FOR_PAGES = ("columns", "max_links")


@dataclass(frozen=True, kw_only=True)
class Options:
    """`modmap.Result.draw` describes them."""

    color: str | None = None
    label: str | None = None
    name_by: str | None = None
    size_by: str | None = None
    shrink: str | None = None
    names: Any = None
    links: bool = True
    title: str | None = None
    region: Any = None
    where: str | None = None
    hide: bool = False
    fade: bool = False
    since: Any = None
    palette: Any = None
    unlinked: bool = False
    size: int | None = None
    width: int | None = None
    height: int | None = None
    highlight: Any = None
    legend: bool = True
    footer: bool = True
    curve: bool = False
    font: Any = None
    transparent: bool = False
    link_width: str | None = None
    link_color: str | None = None
    region_links: bool = False
    columns: Sequence[str] | None = None
    max_links: int | None = None
    ax: Any = None
    storage_options: Mapping[str, Any] | None = None

    def refuse_unfit(self, place: str, is_page: bool) -> None:
        """Refuse what fits no map in this format."""
        # `--help` reads this file, and should not wait for NumPy.
        from modmap.draw.palettes import palette_of

        if self.ax is not None and place != AXES:
            raise InputError(f"`ax` takes the place of a file, so not with {place}")
        if self.ax is not None and (self.size or self.width or self.height):
            raise InputError("`ax` has the size that its figure gives it, so not with --width or --height")
        for name in ("color", "label", "name_by", "size_by", "shrink", "link_width", "link_color"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"--{name.replace('_', '-')} must be text: the name of a column")
        palette_of(self.palette)
        for field in dataclasses.fields(self):
            if (
                field.name in (_FOR_PICTURES if is_page else _FOR_PAGES)
                and getattr(self, field.name) is not field.default
            ):
                flag = "no-" * (field.default is True) + field.name.replace("_", "-")
                raise InputError(
                    f"--{flag} is for {'.png, .svg and .pdf' if is_page else '.html'} files, not for {place}"
                )
        for name in ("size", "width", "height"):
            if (pixels := getattr(self, name)) is not None and pixels not in _SIZES:
                raise InputError(
                    f"--{name} must be from {_SIZES[0]} to {_SIZES[-1]:,} pixels, not {pixels!r}"
                )
        if self.max_links is not None and self.max_links < 1:
            raise InputError(
                f"--max-links must be at least 1, not {self.max_links}; --no-links leaves all out"
            )
        for first, second in (("size", "width"), ("size_by", "shrink")):
            if getattr(self, first) and getattr(self, second):
                raise InputError(f"give only one of --{first.replace('_', '-')} and --{second}")
        if not self.links and (self.link_width or self.link_color):
            flag = "--link-width" if self.link_width else "--link-color"
            raise InputError(f"{flag} is for the links, so not with --no-links")
        if self.hide and not self.where:
            raise InputError("--hide leaves out the nodes that fail --where, and needs it")
        if self.curve and not self.legend:
            raise InputError("--curve stands beside the legend, so not with --no-legend")
        if is_page and self.where and not self.hide:
            raise InputError(
                "a page has filters of its own; with --hide, --where leaves nodes out of the file"
            )

    def checked(self, place: str, is_page: bool, known: Sequence[str]) -> "Options":
        """Refuse what does not fit the format, or the `known` columns."""
        self.refuse_unfit(place, is_page)
        columns = None if self.columns is None else listed(self.columns, known)
        for name in filter(
            None, (self.color, self.label, self.name_by, self.size_by, self.shrink, *(columns or ()))
        ):
            if name not in known:
                raise InputError(f"the nodes have no column {name!r}; they have {', '.join(known)}")
        return dataclasses.replace(self, columns=columns, width=int(self.width or self.size or DEFAULT_SIZE))
