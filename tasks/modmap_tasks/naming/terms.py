"""What can be said of each node: the values of a column, its tags, or the words and phrases in it."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import text_column, to_arrow, to_numpy
from modmap_tasks.graph.arrays import offsets_of
from modmap_tasks.naming.labels import are_shouted, flags, shortened
from modmap_tasks.naming.text import as_text

# A term of fewer nodes can be typical of no group.
LEAST_USES = 3
# A phrase says more than its words, and wins if it fits nearly as well.
_WORTH_OF_PHRASES = (1.12, 1.18)
# A word is written in small letters if this share of its uses are.
_SMALL_SHARE = 0.1
# Words that only join others, in some common languages, and what is left of escapes such as &amp;.
_FILLERS = """
    the and for with from that this are was you your our not all its into over out per vol set amp quot
    via using based der die das und mit für von ein eine les des une pour avec sur del los las con para por
    una het een van och
""".split()  # noqa: SIM905
# HTML, as catalogues hold it. A long text can end within a tag.
_MARKUP = r"</?[a-zA-Z][^<>]*>|<[a-zA-Z][^<>]*=[^<>]*$|&[a-zA-Z]+;"
# What stands in for a missing value, and colours.
_NO_VALUE = (
    r"(?i)^[^\pL\pN]*(|null|none|nan|n/a|unknown.*|various.*|undefined|no .* listed|other|misc)[^\pL\pN]*$"
    r"|^\\N$|^#[0-9a-f]{6,8}$"
)
# A code, a number or a time, which says nothing without its column. Words are preferred to such values.
CRYPTIC = re.compile(r"(?i)[\W\d]*[a-z]{0,2}[\W\d]*|yes|true|false|high|medium|low|[\d\W]+T?[\d\W]*Z?")
_WEIGHT_OF_CODES = 0.5


class Terms(NamedTuple):
    """Node n has the terms `of_nodes[offsets[n] : offsets[n + 1]]`, each once. They are rows of `texts`.

    `worth` favours a term among these, and `weight` favours them all beside those of other columns.
    """

    column: str
    are_words: bool
    texts: pa.Array
    worth: np.ndarray
    offsets: np.ndarray
    of_nodes: np.ndarray
    weight: float = 1.0
    # The share of a module's members that they must fit to name it.
    least_share: float = 0.25

    def rows_of(self, texts: list[str]) -> list[int | None]:
        """Words are found in any case and number."""
        wanted, known = text_column(texts).cast(self.texts.type), self.texts
        key = _singular if self.are_words else pc.utf8_lower
        return list(pc.index_in(key(wanted), key(known)).to_pylist())


def values_of(column: str, values: pa.Array) -> Terms:
    """`values` has a text, or a list of tags, for each node."""
    size, owners = len(values), np.arange(len(values))
    if isinstance(values, pa.ListArray | pa.LargeListArray):
        owners, values = to_numpy(pc.list_parent_indices(values)), pc.list_flatten(values)
    encoded = as_text(values).dictionary_encode(null_encoding="encode")
    # Values that are written alike are one.
    shown = shortened(encoded.dictionary).dictionary_encode(null_encoding="encode")
    codes = to_numpy(shown.indices)[to_numpy(encoded.indices)]
    counts = flags(pc.invert(pc.match_substring_regex(shown.dictionary, _NO_VALUE)))[codes]
    worth = np.ones(len(shown.dictionary))
    are_codes = all(map(CRYPTIC.fullmatch, shown.dictionary[:100].drop_null().to_pylist()))
    lists = _by_node(owners[counts], codes[counts], size)
    return Terms(column, False, shown.dictionary, worth, *lists, _WEIGHT_OF_CODES if are_codes else 1.0)


def words_of(column: str, texts: pa.Array) -> Terms:
    """The words, and the phrases of two and three that no punctuation breaks.

    >>> text = '<span style="red">Kettle</span>&nbsp;<img src="cut'
    >>> terms = words_of("description", pa.array([text] * 3, pa.large_string()))
    >>> terms.texts.take(terms.of_nodes).to_pylist()
    ['Kettle', 'Kettle', 'Kettle']
    """
    texts = pc.replace_substring_regex(texts, _MARKUP, " . ")
    texts = pc.if_else(are_shouted(texts), pc.utf8_lower(texts), texts)
    spaced = pc.replace_substring_regex(texts, r"[^\pL\pM\pN\s'’-]+", " . ")
    split = pc.utf8_split_whitespace(spaced)
    owners, written = to_numpy(pc.list_parent_indices(split)), pc.list_flatten(split).dictionary_encode()
    tokens, forms = to_numpy(written.indices), pc.utf8_trim(written.dictionary, "'’-")
    uses = np.bincount(tokens, minlength=len(forms))
    lowered = pc.utf8_lower(forms)
    # So many capitals are no initials.
    forms = pc.if_else(pc.match_substring_regex(forms, r"\p{Lu}{5}"), lowered, forms)
    forms = forms.take(to_arrow(_usual_forms(lowered, uses, flags(pc.equal(forms, lowered)))))
    stems = _singular(lowered).dictionary_encode()
    stem_of = to_numpy(stems.indices)
    is_word = _are_words(lowered) & (np.bincount(stem_of, uses)[stem_of] >= LEAST_USES)

    words, starts = stem_of[tokens].astype(np.int64), np.flatnonzero(is_word[tokens])
    by_stem = np.lexsort((-uses, stem_of))
    shown = [forms.take(to_arrow(by_stem[np.diff(stem_of[by_stem], prepend=-1) > 0]))]
    places, codes, latest = [starts], [words[starts]], words[starts]
    goes_on = np.append(is_word[tokens[1:]] & (owners[1:] == owners[:-1]), False)
    for length in range(1, len(_WORTH_OF_PHRASES) + 1):
        longer = goes_on[starts + length - 1]
        starts, latest = starts[longer], latest[longer]
        _, first, latest, counts = np.unique(latest << 32 | words[starts + length], True, True, True)
        is_used = counts >= LEAST_USES
        parts = [forms.take(to_arrow(tokens[starts[first[is_used]] + step])) for step in range(length + 1)]
        starts, latest = starts[is_used[latest]], (np.cumsum(is_used) - 1)[latest[is_used[latest]]]
        places.append(starts)
        codes.append(latest + sum(map(len, shown)))
        shown.append(pc.binary_join_element_wise(*parts, text_column([" "]).cast(forms.type)[0]))
    worth = np.repeat([1, *_WORTH_OF_PHRASES], list(map(len, shown))).astype(float)
    lists = _by_node(owners[np.concatenate(places)], np.concatenate(codes), len(texts))
    return Terms(column, True, pa.concat_arrays(shown), worth, *lists)


def _usual_forms(lowered: pa.Array, uses: np.ndarray, is_small: np.ndarray) -> np.ndarray:
    """For each spelling, the one to write. Titles capitalise any word, and only a name keeps its capital."""
    word = to_numpy(lowered.dictionary_encode().indices)
    order = np.lexsort((-uses / np.where(is_small, _SMALL_SHARE, 1), word))
    return np.asarray(order[np.diff(word[order], prepend=-1) > 0][word])


def _singular(texts: pa.Array) -> pa.Array:
    """A key that an English word shares with its plural."""
    texts = pc.replace_substring_regex(pc.utf8_lower(texts), r"(\pL\pL)ies( |$)", r"\1y\2")
    return pc.replace_substring_regex(texts, r"(x|ch|sh|ss)es( |$)|(\pL\pL[^s ])s( |$)", r"\1\2\3\4")


def _are_words(lowered: pa.Array) -> np.ndarray:
    is_filler = flags(pc.is_in(lowered, text_column(_FILLERS).cast(lowered.type)))
    # Two characters make a word in scripts such as Chinese.
    is_long = (to_numpy(pc.utf8_length(lowered)) > 2) | (to_numpy(pc.binary_length(lowered)) > 5)
    return np.asarray(is_long & ~is_filler & flags(pc.match_substring_regex(lowered, r"^\pL")))


def _by_node(owners: np.ndarray, codes: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    keys = np.sort(owners.astype(np.int64) << 32 | codes)
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return offsets_of(np.bincount(keys >> 32, minlength=size)).astype(np.int64), keys.astype(np.int32)
