"""The columns of links in each part of the input: those that the user named, and guesses for the rest."""

from collections.abc import Sequence
from typing import NamedTuple

from modmap.io.formats.header import is_number
from modmap.io.formats.opened import OpenedTable
from modmap.io.guessing.choice import DoubtError, settle
from modmap.io.guessing.column_names import (
    is_link_column,
    is_unnamed,
    looks_like_times,
    named,
    names_distance,
    placed_columns,
    quoted_names,
    weight_column,
)
from modmap.io.guessing.end_names import end_pairs
from modmap.io.guessing.ends import Ends, named_ends
from modmap.io.guessing.lists import Lists, lists_among_ends
from modmap.io.guessing.placed_ends import placed_ends
from modmap.io.guessing.sample import Sample
from modmap.settings import Settings
from modmap_tasks.errors import InputError
from modmap_tasks.io.formats.nested import Listed
from modmap_tasks.io.scan import LinkColumns


class Guessed(NamedTuple):
    """The `columns` of each part, the one that lists several ends, and what else the values showed."""

    columns: list[LinkColumns]
    listed: Listed | None
    notes: list[str]


class _Guess(NamedTuple):
    """What parts with the same columns showed. The column `no_weight` only seemed to hold the weights."""

    columns: LinkColumns
    lists: Lists | None
    notes: list[str]
    no_weight: str | None


def guess_columns(parts: Sequence[OpenedTable], settings: Settings) -> Guessed:
    """Parts with the same columns get the same guess. Others can have names of their own."""
    groups: dict[tuple[str, ...], list[OpenedTable]] = {}
    for opened in parts:
        groups.setdefault(tuple(_names(opened, settings)), []).append(opened)
    guesses = {names: _guess(alike, names, settings) for names, alike in groups.items()}
    first, lists, notes, no_weight = next(iter(guesses.values()))
    found = {}
    for names, (own, own_lists, _, _) in guesses.items():
        place = groups[names][0].place
        # A column that the first part showed to be no weight is none in the others.
        columns = found[names] = own._replace(weight=None) if own.weight == no_weight else own
        if bool(columns.weight) != bool(first.weight):
            lacking, name = (names, first.weight) if first.weight else (next(iter(groups)), columns.weight)
            named(lacking, str(name), groups[lacking][0].place, "--weight")
            raise InputError(f"{place}: only some parts have weights; give --weight {name} or --weight none")
        if own_lists and own_lists.listed != (lists and lists.listed):
            raise InputError(f"{place}: {own_lists.doubt}, unlike in {parts[0].place}; save them alike")
    if settings.distances and not first.weight:
        raise InputError(f"{parts[0].place}: --distances needs a column of them; name it with --weight")
    columns_of = [found[tuple(_names(opened, settings))] for opened in parts]
    return Guessed(columns_of, lists and lists.listed, notes)


def _names(opened: OpenedTable, settings: Settings) -> list[str]:
    """The keys of its partition count if they were asked for, or are plainly a part of the links."""
    asked = {name.lower() for name in (settings.source, settings.target, settings.weight) if name}
    keys = [
        key
        for key in opened.partition_keys
        if key.lower() in asked or (key in opened.own_keys and is_link_column(key))
    ]
    return [*opened.names, *keys]


def _guess(parts: Sequence[OpenedTable], names: Sequence[str], settings: Settings) -> _Guess:
    first, place = parts[0], parts[0].place
    source = settings.source and named(names, settings.source, place, "--source")
    target = settings.target and named(names, settings.target, place, "--target")
    weight = settings.weight
    if settings.distances and weight is None:
        weight = next(filter(names_distance, first.names), None)
    is_guess = weight is None
    if weight is None:
        weight = weight_column(names, [source, target])
    else:
        weight = (
            None
            if weight.lower() == "none" and weight not in names
            else named(names, weight, place, "--weight")
        )
    usable = [name for name in names if name != weight and not is_unnamed(name)]
    lists, placed = None, placed_columns(names)
    if source or target or first.is_network:
        ends = _completed(source, target, usable, placed, place)
    else:
        # A third column that was only taken for the weight may turn out to be an end.
        placed = [name for name in placed if is_guess or name != weight]

        def judge(sample: Sample) -> tuple[Ends, Lists | None]:
            if len(placed) > 1:
                found = placed_ends(sample, placed, place)
            else:
                found = named_ends(sample, usable, place, bipartite=bool(settings.bipartite))
            return found, None if first.integers >= set(found[:2]) else _lists(sample, found, place)

        ends, lists = settle(
            Sample.of(parts), judge, lambda found: not (found[0].notes or found[0].is_suspect or found[1])
        )
    if ends.source == ends.target:
        raise InputError(f"{place}: --source and --target both name column {ends.source!r}")
    notes = [f"passed over, since {note}" for note in ends.notes] + ([lists.note] if lists else [])
    if is_guess and weight in ends[:2]:
        weight = None
    no_weight = None
    if is_guess and weight in first.names and weight and (content := _not_weights(first, weight, placed)):
        notes.append(f"column {weight!r} seems to hold {content} (--weight {weight} uses it)")
        no_weight, weight = weight, None
    return _Guess(LinkColumns(ends.source, ends.target, weight), lists, notes, no_weight)


def _completed(
    source: str | None, target: str | None, usable: Sequence[str], placed: Sequence[str], place: str
) -> Ends:
    """An end that the user named is obeyed, and the other is its partner by name."""
    if source and target:
        return Ends(source, target)
    pairs = sorted((pair[:2] for pair in end_pairs(usable)), key=lambda pair: (source or target) not in pair)
    if pairs or len(usable) == 2 or (placed and len(usable) > 2):
        pair = pairs[0] if pairs else (usable[0], usable[1])
    else:
        raise InputError(
            f"{place}: cannot tell the other end of a link among the columns {quoted_names(usable)}; name "
            "both with --source and --target"
        )
    source = source or next(end for end in pair if end != target)
    return Ends(source, target or next(end for end in reversed(pair) if end != source))


def _lists(sample: Sample, ends: Ends, place: str) -> Lists | None:
    source, target = sample.columns(ends[:2])
    if source.is_typed_list or target.is_typed_list:
        return None
    lists = lists_among_ends(target, source) or lists_among_ends(source, target)
    if lists and not lists.sure:
        raise DoubtError(
            f"{place}: {lists.doubt}; save one link a row, or give --source {ends.source} --target "
            f"{ends.target} if each cell is one node"
        )
    return lists


def _not_weights(opened: OpenedTable, column: str, placed: Sequence[str]) -> str | None:
    """What a column holds, if only its place or a vague name made it the weight."""
    if opened.no_weight or not (column in placed or column.lower() in ("value", "w")):
        return opened.no_weight
    values = opened.values_of(column)
    if looks_like_times(values):
        return "times"
    if placed and opened.sample and not values:
        return "nothing"
    if (placed or opened.rules.optional) and values and not any(map(is_number, values)):
        return "no numbers"
    return None
