"""Work on the columns of a node table. Where values decide a type, a team agrees on it."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.arrays.routes import from_all
from modmap_tasks.arrays.steps import Own
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_numpy, to_table, whole
from modmap_tasks.execution.team import Team
from modmap_tasks.io.formats.numerals import any_match, anywhere, numbers_if_all, with_numbers
from modmap_tasks.io.nodes import ids as node_ids


def typed(
    team: Team, texts: pa.Table, semicolons: bool, mark: str | None
) -> tuple[Own, pa.Schema, list[str]]:
    table, unsure = with_numbers(texts, semicolons=semicolons, mark=mark, team=team)
    return Own(table), table.schema, unsure


def overlaid(team: Team, tables: Sequence[pa.Table]) -> tuple[Own, pa.Schema]:
    """The columns of all tables, which have the same rows. Where two have a value, the later counts."""
    columns: dict[str, pa.ChunkedArray] = {}

    def overlay(name: str, values: pa.ChunkedArray) -> None:
        if name in columns:
            both, filled = (values, columns[name]), None
            with suppress(pa.ArrowException):
                schemas = [pa.schema([(name, column.type)]) for column in both]
                kind = pa.unify_schemas(schemas, promote_options="permissive").types[0]
                filled = pc.coalesce(*(column.cast(kind) for column in both))
            if anywhere(team, filled is None):
                overlay(f"{name}_input", columns[name])
            else:
                values = filled
        columns[name] = values

    for table in tables:
        for name, column in zip(table.column_names, table.columns, strict=True):
            overlay(name, column)
    result = to_table(columns)
    return Own(result), result.schema


def renamed(table: pa.Table, old: Sequence[str], new: Sequence[str]) -> pa.Table:
    return table.select(list(old)).rename_columns(list(new))


def sum_and_count(table: pa.Table, name: str) -> tuple[float, int]:
    """Of the values other than 0."""
    values = to_numpy(table[name].cast(pa.float64(), safe=False).fill_null(0))
    return float(values.sum()), int(np.count_nonzero(values))


def repeats_ids(table: pa.Table, name: str, ids: pa.Array) -> bool | None:
    """None if the column has no values here."""
    try:
        same = pc.all(pc.equal(table[name].cast(pa.large_string()), ids.cast(pa.large_string()))).as_py()
    except pa.ArrowInvalid:
        return False
    return None if same is None else bool(same)


def sides_of(ids: pa.Array, sides: tuple[str, str], others: pa.Table | None = None) -> pa.Table:
    """Each node's side, the id that it has there, and the `others`."""
    texts = ids.cast(pa.string())
    side = pc.if_else(pc.starts_with(texts, f"{sides[0]} "), *sides)
    own = {"side": side, "side_id": pc.replace_substring_regex(texts, r"^\S+ ", "", max_replacements=1)}
    return to_table(own if others is None else own | {name: others[name] for name in others.column_names})


def repeats_sides(ids: pa.Array, table: pa.Table, sides: tuple[str, str]) -> bool:
    given, side = table["side"], sides_of(ids, sides)["side"]
    return bool(given.cast(pa.string()).drop_null().equals(side.filter(given.is_valid())))


def module_labels(team: Team, table: pa.Table, column: str, are_paths: bool, place: str) -> tuple[Own, bool]:
    """A column of modules as integers or text, and whether those are paths such as 2:1."""
    listed = whole(table[column])
    nested = are_paths and listed.type == pa.string()
    if nested and not any_match(team, listed, ":"):
        listed, nested = numbers_if_all(listed, team=team), False
    if listed.type == pa.string() and any_match(team, listed, " "):
        are_lists = pc.all(pc.match_substring_regex(listed, r"^\d+( \d+)*$"), min_count=0).as_py()
        if not anywhere(team, not are_lists):
            # LFR lists several modules for a node where they overlap. The first counts.
            listed = numbers_if_all(pc.replace_substring_regex(listed, " .*", ""), team=team)
    labels = None
    with suppress(TypeError, pa.ArrowInvalid):
        labels = node_ids.plain_ids(listed)
    if anywhere(team, labels is None):
        raise InputError(f"{place}: column {column!r} must hold integers or text, not {listed.type}")
    kind = node_ids.common_type([some.ids for some in from_all(team, node_ids.sketch(labels))])
    return Own(node_ids.cast_ids(labels, kind)), nested
