"""Numbers as people write them: with a decimal comma, or with marks between thousands."""

from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

_GAPS = " '’\u00a0\u202f"
_GROUPING = {".": "," + _GAPS, ",": "." + _GAPS}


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


def numbers_if_all(texts: Any, *, decimal_commas: bool = False) -> Any:
    """A text column as numbers if all its values are, and none would lose a leading zero or a digit."""
    if texts.type not in (pa.string(), pa.large_string()):
        return texts
    if pc.any(pc.match_substring_regex(texts, r"^[-+]?(0\d|\d{19})|^\+|^[a-zA-Z]|0[xX]")).as_py():
        return texts
    values = pc.if_else(pc.equal(texts, ""), None, texts)
    if decimal_commas and not pc.any(pc.match_substring(texts, ".")).as_py():
        values = pc.replace_substring(values, ",", ".")
    for kind in (pa.int64(), pa.float64()):
        with suppress(pa.ArrowInvalid):
            return values.cast(kind) if values.null_count < len(values) else texts
    return texts
