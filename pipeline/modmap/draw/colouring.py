"""A colour for every node, by module or by a column, and the legend that explains it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.draw.amounts import is_years, numbers, printed
from modmap.draw.atlas import Atlas
from modmap.draw.doubt import FIRM
from modmap.draw.palettes import Palette
from modmap.draw.tiers import Tier, colour_groups
from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.naming.palette import CATEGORIES, MISSING, OTHER, PLAIN, ramp
from modmap_tasks.naming.stored_style import Name
from modmap_tasks.naming.tags import tags_of
from modmap_tasks.naming.text import as_text, counted, is_text, one_line

RAMP_STEPS = 64
_LISTED_MODULES = 60
_ENTRY_LENGTH = 40
# Whole numbers that name things and do not measure them.
_NOMINAL = ("component",)
# Our columns that measure, even if they have few values.
_MEASURES = ("strength", "pagerank", "participation", "in_degree", "out_degree", "fit")


class Entry(NamedTuple):
    colour: str
    name: Name
    nodes: int
    # Whether it is a module that may change in a repeat.
    is_loose: bool = False


@dataclass(frozen=True)
class Colouring:
    """`codes` has each node's place in `palette`. With `ticks`, the palette starts with a ramp."""

    title: str
    codes: np.ndarray
    palette: list[str]
    entries: list[Entry]
    ticks: list[str] = field(default_factory=list)
    # The modules that are coloured, if any: these groups of this tier. The entries are the largest of them.
    tier: Tier | None = None
    groups: Sequence[int] = ()
    # The nodes of the tier's other groups.
    rest: Entry | None = None


def colour_by(atlas: Atlas, name: str | None) -> Colouring:
    """By the regions that are shown without a name, and otherwise by the column's values.

    `module` and the map's own columns of regions colour every module, however doubtful.
    """
    if name is None:
        return _by_module(atlas, "Regions", atlas.regions, atlas.region_colours, atlas.shown(atlas.regions))
    if name == "module" and len(atlas.tiers) > 1:
        return _by_module(
            atlas, "Finest submodules", atlas.tiers[-1], colour_groups(atlas.tiers[-1], atlas.palette)
        )
    role = {own: role for role, own in atlas.result._own_names().items()}.get(name)
    if name == "module" or role in ("region", "region_name"):
        return _by_module(atlas, "All regions", atlas.regions, atlas.region_colours)
    is_measure = name == "degree" or role in _MEASURES
    return colour_values(name, atlas.column(name), Palette(atlas.palette, atlas.ramp), is_measure=is_measure)


def colour_values(name: str, column: pa.Array, palette: Palette, *, is_measure: bool = False) -> Colouring:
    """A colour for each value of a column, of nodes or of links."""
    title = one_line(name, _ENTRY_LENGTH)
    if is_text(column.type) and (given := _as_given(title, column)):
        return given
    if (tags := tags_of(column)) is not None and (by_tag := _by_tag(title, tags, palette.colours)):
        return by_tag
    values = numbers(column)
    if values is None or name in _NOMINAL:
        return _by_category(title, column, values, palette.colours)
    distinct = np.unique(values[np.isfinite(values)])
    is_few = len(distinct) <= len(palette.colours) and (distinct % 1 == 0).all()
    is_few &= not (is_measure or palette.is_only_a_ramp)
    return (
        _by_category(title, column, values, palette.colours)
        if is_few or len(distinct) < 2
        else _by_amount(name, column, values, palette)
    )


def _by_module(
    atlas: Atlas, title: str, tier: Tier, colours: np.ndarray, shown: np.ndarray | None = None
) -> Colouring:
    """The groups that are not `shown` share grey."""
    shown = np.ones(len(colours), bool) if shown is None else shown
    groups, names = np.flatnonzero(shown).tolist(), atlas.names(tier)
    is_loose = atlas.doubt.stability[tier.modules] < FIRM
    # The heap of small components is no finding, however large.
    listed = sorted(groups, key=lambda group: tier is atlas.regions and group == atlas.heap)
    entries = [
        Entry(atlas.palette[colours[group]], names[group], int(tier.sizes[group]), bool(is_loose[group]))
        for group in listed[:_LISTED_MODULES]
    ]
    grey, others = OTHER if groups else PLAIN, int(tier.sizes[~shown].sum())
    rest = Entry(grey, Name(["in no lasting region"]), others) if groups and others else None
    codes = np.where(shown, colours, len(atlas.palette)).astype(np.uint8)[tier.groups]
    return Colouring(title, codes, [*atlas.palette, grey], entries, tier=tier, groups=groups, rest=rest)


def _as_given(title: str, column: pa.Array) -> Colouring | None:
    """For a column of colours such as #ff0000 or #f00, perhaps with blanks."""
    texts = pc.utf8_lower(pc.utf8_trim_whitespace(column.cast(pa.large_string()))).fill_null("")
    fits = pc.match_substring_regex(texts, r"^(#([0-9a-f]{3}|[0-9a-f]{6}|[0-9a-f]{8}))?$")
    if not (pc.all(fits).as_py() and pc.max(pc.binary_length(texts)).as_py()):
        return None
    full = pc.replace_substring_regex(pc.utf8_slice_codeunits(texts, 0, 7), r"^#(.)(.)(.)$", r"#\1\1\2\2\3\3")
    encoded = full.dictionary_encode()
    codes, given = to_numpy(encoded.indices), encoded.dictionary.to_pylist()
    palette, counts = [colour or MISSING for colour in given], np.bincount(codes)
    entries = [
        Entry(palette[code], Name([given[code] or "no value"]), int(counts[code]))
        for code in np.argsort(-counts, kind="stable")[: len(CATEGORIES)]
    ]
    return Colouring(title, codes.astype(np.uint8) if len(palette) <= 256 else codes, palette, entries)


def _by_category(
    title: str, column: pa.Array, values: np.ndarray | None, colours: Sequence[str]
) -> Colouring:
    """The commonest values get a colour each, and the rest share grey."""
    encoded = as_text(column).dictionary_encode()
    known = to_numpy(column.is_valid().cast(pa.int8())) > 0 if values is None else ~np.isnan(values)
    kinds = to_numpy(encoded.indices)[known]
    counts = np.bincount(kinds, minlength=len(encoded.dictionary))
    shown = np.argsort(-counts, kind="stable")[: min(len(colours), np.count_nonzero(counts))]
    texts = encoded.dictionary.take(to_arrow(shown)).to_pylist()
    # In the values' own order, so that a value keeps its colour when the counts change.
    keys = texts if values is None else [values[known][np.argmax(kinds == kind)] for kind in shown]
    order = sorted(range(len(shown)), key=keys.__getitem__)
    code_of = np.full(len(counts), len(shown), np.uint8)
    code_of[shown[order]] = np.arange(len(shown))
    codes = np.full(len(column), len(shown) + 1, np.uint8)
    codes[known] = code_of[kinds]

    palette = [*colours[: len(shown)], OTHER, MISSING]
    names = [one_line(texts[index], _ENTRY_LENGTH) or "(empty)" for index in order]
    names += [counted(int(np.count_nonzero(counts)) - len(shown), "other value"), "no value"]
    totals = np.bincount(codes, minlength=len(palette)).tolist()
    entries = [
        Entry(colour, Name([name]), n) for colour, name, n in zip(palette, names, totals, strict=True) if n
    ]
    return Colouring(title, codes, palette, entries)


def _by_tag(title: str, tags: pa.LargeListArray, colours: Sequence[str]) -> Colouring | None:
    """The commonest tags get a colour each, and a node takes that of its rarest among them, which says most.

    None if there are colours enough for every set of tags.
    """
    encoded, lengths = tags.values.dictionary_encode(), np.diff(to_numpy(tags.offsets))
    kinds = to_numpy(encoded.indices)
    if len(pc.binary_join(tags, pa.scalar("|", tags.type.value_type)).unique()) <= len(colours):
        return None
    common = np.argsort(-np.bincount(kinds), kind="stable")[: len(colours)]
    rank_of = np.full(len(encoded.dictionary), -1)
    rank_of[common] = np.arange(len(common))
    rarest = np.full(len(tags), -1)
    np.maximum.at(rarest, np.repeat(np.arange(len(tags)), lengths), rank_of[kinds])
    chosen = encoded.dictionary.take(to_arrow(common[rarest], valid=rarest >= 0))
    by_name = _by_category(f"{title} (one tag each)", chosen, None, colours)
    other = len(by_name.palette) - 2
    codes = np.where((rarest < 0) & (lengths > 0), other, by_name.codes).astype(np.uint8)
    counts = np.bincount(codes, minlength=other + 2)[other:].tolist()
    rest = zip((OTHER, MISSING), ("only other tags", "no value"), counts, strict=True)
    entries = by_name.entries[:other] + [Entry(grey, Name([name]), n) for grey, name, n in rest if n]
    return replace(by_name, codes=codes, entries=entries)


def _by_amount(name: str, column: pa.Array, values: np.ndarray, palette: Palette) -> Colouring:
    """A ramp over the values, or over their ranks where most would otherwise share one colour."""
    title, known = one_line(name, _ENTRY_LENGTH), np.isfinite(values)
    ordered = np.sort(values[known])
    stops = np.linspace(ordered[0], ordered[-1], 5)
    if palette.is_centred and ordered[0] < 0 < ordered[-1]:
        stops = _around_zero(ordered)
    elif np.ptp(np.quantile(ordered, [0.05, 0.95])) < np.ptp(stops) / 3:
        stops, title = _quartiles(ordered), f"{title} (by rank)"
        if len(stops) < 5:
            stops = _quartiles(np.unique(ordered))
    codes = np.full(len(values), RAMP_STEPS, np.uint8)
    codes[known] = np.rint(np.interp(values[known], stops, np.linspace(0, RAMP_STEPS - 1, len(stops))))
    entries = [] if known.all() else [Entry(MISSING, Name(["no value"]), int((~known).sum()))]
    ticks = printed(stops, column.type, are_years=is_years(name, ordered))
    if pa.types.is_temporal(column.type) or max(map(len, ticks)) > 9 or len(set(ticks)) < len(ticks):
        ticks = [ticks[0], ticks[-1]]
    return Colouring(title, codes, [*ramp(RAMP_STEPS, palette.ramp), MISSING], entries, ticks)


def _around_zero(values: np.ndarray) -> np.ndarray:
    """The same distance has the same depth on either side, and outliers leave the rest some colour."""
    distances = np.abs(values[values != 0])
    middle = min(distances.max() / 2, np.quantile(distances, 0.9, method="lower"))
    return np.array([-distances.max(), -middle, 0, middle, distances.max()])


def _quartiles(values: np.ndarray) -> np.ndarray:
    return np.unique(np.quantile(values, np.linspace(0, 1, 5), method="nearest"))
