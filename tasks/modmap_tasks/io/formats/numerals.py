"""Numbers as people write them: with a decimal comma, or with marks between thousands."""

from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.team import Team
from modmap_tasks.io.nodes.id_checks import null_texts

_GAPS = " '’\u00a0\u202f"
_GROUPING = {".": "," + _GAPS, ",": "." + _GAPS}
_ALONE = Team(None)


class AmbiguousNumberError(Exception):
    """The values read differently, but equally well, with either decimal mark."""

    def __init__(self, row: int) -> None:
        self.row = row


def decimal_mark(texts: pa.ChunkedArray, *, semicolons: bool) -> str:
    """The mark that the values prove. Between `semicolons` it is usually a comma."""
    commas = pc.match_substring(texts, ",")
    if not (semicolons or pc.any(commas).as_py()):
        return "."
    point, comma = (pc.match_substring_regex(texts, _pattern(mark)) for mark in ".,")
    only_point, only_comma = (pc.sum(pc.and_not(a, b)).as_py() for a, b in ((point, comma), (comma, point)))
    if only_point or only_comma:
        return "," if only_comma > only_point else "."
    if pc.any(commas).as_py():
        if semicolons:
            return ","
        raise AmbiguousNumberError(pc.indices_nonzero(commas)[0].as_py())
    # Only values such as 1.234 are left. Beside whole numbers they may well be thousands.
    points = pc.match_substring(texts, ".")
    if pc.any(points).as_py() and not pc.all(points).as_py():
        raise AmbiguousNumberError(pc.indices_nonzero(points)[0].as_py())
    return "."


def plain_numerals(texts: pa.ChunkedArray, mark: str) -> pa.ChunkedArray:
    """Values with this decimal mark, as a program writes them. The others become unreadable."""
    bare = pc.replace_substring_regex(texts, f"[{_GROUPING[mark]}]", "")
    return pc.if_else(
        pc.match_substring_regex(texts, _pattern(mark)),
        pc.replace_substring(bare, ",", "."),
        pc.replace_substring(texts, ".", ","),
    )


def _pattern(mark: str) -> str:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{_GROUPING[mark]}]\d{{3}})+)"
    return rf"^[-+]?{whole}([{mark}]\d*)?([eE][-+]?\d+)?$"


def numbers_if_all(texts: Any, *, decimal_commas: bool = False, team: Team = _ALONE) -> Any:
    """A text column as numbers if all its values are, and none would lose a leading zero or a digit."""
    if texts.type not in (pa.string(), pa.large_string()):
        return texts
    if any_match(team, texts, r"^[-+]?(0\d|\d{19})|^\+|^[a-zA-Z]|0[xX]"):
        return texts
    values = pc.if_else(pc.equal(texts, ""), None, texts)
    if decimal_commas and not anywhere(team, pc.any(pc.match_substring(texts, ".")).as_py()):
        values = pc.replace_substring(values, ",", ".")
    if not anywhere(team, values.null_count < len(values)):
        return texts
    for kind in (pa.int64(), pa.float64()):
        numbers = None
        with suppress(pa.ArrowInvalid):
            numbers = values.cast(kind)
        if not anywhere(team, numbers is None):
            return numbers
    return texts


def with_numbers(
    table: pa.Table, *, semicolons: bool, mark: str | None, team: Team = _ALONE
) -> tuple[pa.Table, list[str]]:
    """A table of texts with numbers wherever a column has only those, also with marks between thousands.

    `mark` is the decimal mark, where the columns show none. Without one, those that need it stay text, and
    their names are returned. Each member of a `team` has some of the rows, and all decide alike.
    """
    texts = [_without_null_marks(column) for column in table.columns]
    # Most tables have only plain numbers, and need not be tried with each mark.
    is_marked = mark or any(
        _fitting_marks(team, _head(team, c)) and any_match(team, c, f"[,{_GAPS}]") for c in texts
    )
    fitting = [_fitting_marks(team, column) if is_marked else "" for column in texts]
    proven = [_proves(team, column, marks, semicolons) for column, marks in zip(texts, fitting, strict=True)]
    shown = {marks for marks, is_proven in zip(fitting, proven, strict=True) if is_proven}
    mark = mark or (shown.pop() if len(shown) == 1 else None)
    columns, unsure = [], []
    for name, column, marks, is_proven in zip(table.column_names, texts, fitting, proven, strict=True):
        own = marks if is_proven else _unproven_mark(team, column, marks, mark)
        plain = numbers_if_all(
            plain_numerals(column, own) if own else column, decimal_commas=semicolons, team=team
        )
        columns.append(column if plain.type == column.type else plain)
        if len(marks) == 2 and not own and plain.type == column.type and any_match(team, column, ","):
            unsure.append(name)
    return pa.Table.from_arrays(columns, table.column_names), unsure


def _unproven_mark(team: Team, texts: pa.ChunkedArray, marks: str, usual: str | None) -> str | None:
    """The mark to read a column with that does not show its own; None leaves it as it is."""
    if not marks:
        return None
    if any_match(team, texts, ","):
        return usual if usual and usual in marks else None
    # Without small numbers among them, 1.250 is what a program writes, and 123 456 a telephone number.
    if not any_match(team, texts, r"^-?\d{1,3}$"):
        return None
    if any_match(team, texts, r"\."):
        return "," if usual == "," else None
    return "." if any_match(team, texts, f"[{_GAPS}]") else None


def _without_null_marks(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    is_null = null_texts(texts)
    return pc.if_else(is_null, None, texts) if pc.any(is_null).as_py() else texts


def _fitting_marks(team: Team, texts: pa.ChunkedArray) -> str:
    """The decimal marks with which all values are numbers. The first few save a slow look at all."""
    return "".join(
        mark for mark in ".," if all(_all(team, some, _pattern(mark)) for some in (_head(team, texts), texts))
    )


def _proves(team: Team, texts: pa.ChunkedArray, marks: str, semicolons: bool) -> bool:
    """Whether the one mark that fits is surely meant. `1,2` can be a list, and 10.100.100.100 an address."""
    if marks == ",":
        return any_match(team, texts, "," if semicolons else r"\D\d{3},|^-?0,|,0\d")
    return marks == "." and (any_match(team, texts, r"\.") or any_match(team, texts, r"^-?\d{1,3}(,\d{3})?$"))


def _head(team: Team, texts: pa.ChunkedArray) -> pa.ChunkedArray:
    return texts[: 0 if team.rank else 100]


def anywhere(team: Team, is_so: bool | None) -> bool:
    return any(team.exchange([is_so] * team.size))


def any_match(team: Team, texts: pa.ChunkedArray, pattern: str) -> bool:
    return anywhere(team, pc.any(pc.match_substring_regex(texts, pattern)).as_py())


def _all(team: Team, texts: pa.ChunkedArray, pattern: str) -> bool:
    return not anywhere(team, not pc.all(pc.match_substring_regex(texts, pattern), min_count=0).as_py())
