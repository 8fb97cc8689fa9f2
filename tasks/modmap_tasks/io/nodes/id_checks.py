"""Checking a column of ids: none may be missing, or a number that has lost digits."""

import re
from collections.abc import Callable
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import text_column, to_numpy
from modmap_tasks.io.nodes import ids as node_ids

Locate = Callable[[int], str]

# How Hive, MySQL and PostgreSQL write a null, and the words that other programs have for it.
NULL_MARK = "\\N"
NULL_WORDS = ("NULL", "null", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "None", "<NA>")
_SCIENTIFIC = r"^-?([1-9]([.,]\d+)?[eE]\+\d{1,3}|[1-9]\.\d+E\d\d?|[1-9]\d{15,30}\.0)$"
# A spreadsheet's General format.
_SPREADSHEET = re.compile(r"-?\d[.,]\d{4,5}E\+[12]\d")
# For each width of float, the bits that it has for a whole number.
_EXACT_BITS = {16: 11, 32: 24, 64: 53}


def checked_ids(
    column: pa.ChunkedArray, name: str, locate: Locate, *, from_text: bool, whole_numbers: bool = False
) -> pa.Array:
    """A column of ids in a plain type; an error for the first that is missing or unusable.

    With `whole_numbers`, the texts 2.0 and 2.000e+00 are the id 2.
    """
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    refuse_first(column.is_null(nan_is_null=True), locate, f"the id in column {name!r} is null")
    if pa.types.is_floating(column.type):
        sizes = np.abs(to_numpy(column))
        if (lost := np.isfinite(sizes) & (sizes >= 2.0 ** _EXACT_BITS[column.type.bit_width])).any():
            row = int(np.argmax(lost))
            how = f"is a {column.type.bit_width}-bit float"
            raise _lost_digits(locate(row), f"{to_numpy(column)[row]:.0f}", name, how)
    try:
        ids = node_ids.plain_ids(column)
    except TypeError as error:
        raise InputError(f"{locate(0)}: column {name!r}: {error}") from None
    except pa.ArrowInvalid:
        row = first_failure(column, node_ids.plain_ids)
        raise InputError(
            f"{locate(row)}: the id {column[row]} in column {name!r} is no exact integer"
        ) from None
    refuse_first(ids.is_null(), locate, f"the id in column {name!r} is null")
    if ids.type != pa.large_string():
        return ids
    present = _bytes_among(ids, b" \t\\+.")
    if from_text:
        if present & set(b" \t"):
            ids = pc.ascii_trim(ids, " \t")
        empty = pc.invert(pc.binary_length(ids).cast(pa.bool_()))
        refuse_first(empty, locate, f"the id in column {name!r} is empty (null)")
        if ord("\\") in present:
            refuse_first(null_texts(ids), locate, f"the id in column {name!r} is {NULL_MARK} (null)")
        if whole_numbers:
            ids = pc.replace_substring_regex(ids, r"^(-?\d+)\.0+$|^(0)\.0+[eE]\+0+$", r"\1\2")
    if present & set(b"+."):
        ids = _without_exponents(ids, name, locate, from_text, whole_numbers)
    return ids


def null_texts(texts: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    return pc.is_in(texts, value_set=text_column([NULL_MARK]).cast(texts.type))


def null_among_numbers(distinct: pa.Array) -> str | None:
    """The one of the `NULL_WORDS` among ids that are otherwise numbers."""
    if distinct.type != pa.large_string():
        return None
    words = distinct.filter(pc.invert(pc.ascii_is_decimal(distinct)))
    is_stray = 0 < 2 * len(words) < len(distinct) and len(words) < len(NULL_WORDS)
    return words[0].as_py() if is_stray and set(words.to_pylist()) <= set(NULL_WORDS) else None


def _bytes_among(texts: pa.Array, wanted: bytes) -> set[int]:
    """Far quicker than a pattern, which most columns then need not be tried with."""
    offsets = np.frombuffer(texts.buffers()[1], np.int64, len(texts) + 1, 8 * texts.offset)
    content = bytes(memoryview(texts.buffers()[2] or b"")[offsets[0] : offsets[-1]])
    return {code for code in wanted if code in content}


def _without_exponents(
    ids: pa.Array, name: str, locate: Locate, from_text: bool, whole_numbers: bool
) -> pa.Array:
    """R writes the id 100000 as 1e+05. Where digits were cut off instead, different ids have become one."""
    marked = pc.match_substring_regex(ids, _SCIENTIFIC)
    if not marked.true_count:
        return ids
    # Among words, 6.02e+23 is one more.
    are_numbers = 2 * pc.match_substring_regex(ids, r"^-?\d[\d.,]*([eE]\+?\d+)?$").true_count > len(ids)
    encoded, spelt = ids.filter(marked).dictionary_encode(), []
    for text in encoded.dictionary.to_pylist():
        number = Decimal(text.replace(",", "."))
        is_padded = int(number.as_tuple().exponent) > 0
        is_lost = abs(number) >= 2 ** _EXACT_BITS[64] or (is_padded and not _is_round(text, number))
        if is_lost and (are_numbers or _SPREADSHEET.fullmatch(text)):
            row = ids.index(text).as_py()
            raise _lost_digits(locate(row), text, name, "is written as a rounded number")
        is_whole = ((is_padded and "+" in text) or whole_numbers) and number == number.to_integral_value()
        spelt.append(str(int(number)) if from_text and are_numbers and is_whole else text)
    return pc.replace_with_mask(ids, marked, text_column(spelt).cast(ids.type).take(encoded.indices))


def _is_round(text: str, number: Decimal) -> bool:
    """Whether a program that keeps all digits would write this, as the shorter form of a round number."""
    digits = number.adjusted() + 1
    if "+" not in text:
        # Java does from ten million on.
        return True
    return digits <= 11 and (len(number.as_tuple().digits) == 1 or ("e" in text and len(text) < digits))


def _lost_digits(place: str, value: str, name: str, how: str) -> InputError:
    return InputError(
        f"{place}: the id {value} in column {name!r} {how} and has lost its last digits, so different ids "
        "may have become one; export the ids again, as integers or as text"
    )


def prefixed(ids: pa.Array, side: str) -> pa.Array:
    """The ids of one side of a bipartite network."""
    try:
        return pc.binary_replace_slice(ids.cast(pa.large_string()), 0, 0, f"{side} ")
    except pa.ArrowInvalid:
        raise InputError(
            f"--bipartite needs integers or text as ids, and those of {side!r} are raw bytes"
        ) from None


def refuse_first(faulty: pa.Array | pa.ChunkedArray, locate: Locate, cause: str) -> None:
    if pc.any(faulty).as_py():
        raise InputError(f"{locate(pc.indices_nonzero(faulty)[0].as_py())}: {cause}")


def first_failure(column: pa.ChunkedArray, convert: Callable[[pa.ChunkedArray], object]) -> int:
    """Find by bisection the first row that `convert` refuses: Arrow does not say which it was."""
    start, stop = 0, len(column)
    while stop - start > 1:
        middle = (start + stop) // 2
        try:
            convert(column.slice(start, middle - start))
            start = middle
        except pa.ArrowInvalid:
            stop = middle
    return start
