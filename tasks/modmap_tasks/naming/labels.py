"""The nodes' labels: which column holds them, and how one is shortened to stand in a name."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.naming.text import as_text, is_text, names_or_ids, plain

LINE_LENGTH = 32
# So many rows, evenly spread, stand for all nodes.
SAMPLE = 100_000
_NAME_COLUMNS = ("name", "title", "label")
# What ends the lead of a label: its artist, brand or series.
_BREAK = r"(?: +[~|–—-] |: | +[(\[])"
# Common in many countries. Among the names of people, one in twenty or more starts with one of these.
_GIVEN_NAMES = """
    adam ahmed alex alexander ali ana andrea andreas andrew anna anne antonio ben brian carlos charles chris
    christian christopher daniel david elizabeth emma eric francesco frank george hans hao ivan james jan
    jason jean jennifer jens jian jing john jonathan jose josé joseph juan julia jun karen kevin laura lei li
    linda lisa luca luis marco maria mark markus martin mary matthew michael mohammed muhammad patrick paul
    peter pierre richard robert sara sarah scott simon stefan stephen steven susan thomas tim tom wei william
    xin yan yang yu
""".split()  # noqa: SIM905
_WITH_GIVEN_NAME, _PEOPLE_SAMPLE = 0.05, 2000


def sample_stride(size: int) -> int:
    return size // SAMPLE + 1


def label_candidates(columns: Collection[str]) -> list[str]:
    """The columns with a name's name, the likeliest first."""
    return [name for wanted in _NAME_COLUMNS for name in columns if name.lower() == wanted]


def guess_label(nodes: pa.Table) -> str:
    """A text column with a name's name, if it tells nodes apart: `label` often holds classes."""
    rows = to_arrow(np.arange(0, len(nodes), sample_stride(len(nodes))))
    for name in label_candidates(nodes.column_names):
        if is_text(plain(nodes[name][:0]).type) and mostly_differ(as_text(nodes[name].take(rows))):
            return name
    return "node"


def mostly_differ(texts: pa.Array) -> bool:
    filled = texts.filter(has_text(texts))
    return 2 * len(filled.unique()) > len(filled)


def has_text(texts: pa.Array) -> pa.Array:
    return pc.and_kleene(texts.is_valid(), pc.utf8_length(pc.utf8_trim_whitespace(texts)).cast(pa.bool_()))


def flags(booleans: pa.Array) -> np.ndarray:
    """Null is false."""
    return np.asarray(to_numpy(pc.and_kleene(booleans.is_valid(), booleans).cast(pa.int8())) > 0)


def as_booleans(values: np.ndarray) -> pa.Array:
    return to_arrow(values.astype(np.int8)).cast(pa.bool_())


def labels_in(nodes: pa.Table, column: str) -> tuple[pa.Array, np.ndarray]:
    """Each node's label, or else its id; and whether it has a label."""
    ids = as_text(nodes["node"])
    if is_bipartite(nodes):
        # A title needs no word on its side, and a serial number does.
        own = as_text(nodes["side_id"])
        ids = pc.coalesce(pc.if_else(pc.match_substring_regex(own, r"^\S*\d\S*$"), ids, own), ids)
    if column == "node":
        return ids, np.ones(len(ids), bool)
    # Such a lead only says that there is none.
    names = pc.replace_substring_regex(as_text(nodes[column]), r"(?i)^(various|unknown)( \pL+)? [~|–—-] ", "")
    return names_or_ids(names, ids), flags(has_text(names))


def is_bipartite(nodes: pa.Table) -> bool:
    return {"side", "side_id"} <= set(nodes.column_names)


def sides_in(nodes: pa.Table) -> np.ndarray:
    """A number for each node's side, which is 0 in a network of one kind."""
    if not is_bipartite(nodes):
        return np.zeros(len(nodes), np.int32)
    return to_numpy(as_text(nodes["side"]).dictionary_encode(null_encoding="encode").indices)


def sides_with_titles(labels: pa.Array, has_label: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """For each side, whether its labels are titles. Those like "user 12" differ only in their digits."""
    if not sides.any():
        return np.ones(1, bool)
    wording = pc.replace_substring_regex(labels, r"[\pL\pN_-]*\pN[\pL\pN_-]*", "").dictionary_encode()
    codes, count = to_numpy(wording.indices), len(wording.dictionary)
    sizes = np.bincount(sides)
    kinds = np.unique((sides.astype(np.int64) * count + codes)[has_label]) // count
    variety = (np.bincount(kinds, minlength=len(sizes)) - 0.5).clip(0) / sizes.clip(1)
    if not (np.bincount(kinds, minlength=1) > 1).any():
        return np.asarray(variety > 0)
    return np.asarray(variety >= variety.max() / 2)


def are_people(texts: pa.Array) -> bool:
    """Whether these are people's names, whose words say nothing of what their bearers have in common."""
    texts = texts.take(to_arrow(np.arange(0, len(texts), len(texts) // _PEOPLE_SAMPLE + 1))).drop_null()
    name = rf"(?i)^(\S+, )?({'|'.join(_GIVEN_NAMES)})( [\pL\pN.'’-]+){{0,3}}$"
    return bool(len(texts) and flags(pc.match_substring_regex(texts, name)).mean() >= _WITH_GIVEN_NAME)


def leads_of(labels: pa.Array) -> pa.Array:
    """A label without a lead stays whole."""
    return pc.replace_substring_regex(labels, rf"(?s)(\S){_BREAK}.*", r"\1", max_replacements=1)


def own_words(labels: pa.Array, leads: pa.Array) -> pa.Array:
    """The labels without remarks in brackets, and without a lead that several of them have."""
    if leads is not labels:
        codes = to_numpy(leads.dictionary_encode().indices)
        rests = pc.replace_substring_regex(labels, r"(?s)^.*?\S( +[~|–—-] |: )", "", max_replacements=1)
        labels = pc.if_else(as_booleans(np.bincount(codes)[codes] > 1), rests, labels)
    return pc.replace_substring_regex(labels, r"\([^()]*\)|\[[^\[\]]*\]", ".")


def shortened(texts: pa.Array) -> pa.Array:
    """Each as a line of a name. Several words in capitals lose those, and a cut falls between words.

    >>> shortened(pa.array([" RED\\nTEA TOWEL", "ZZ TOP"])).to_pylist()
    ['Red tea towel', 'ZZ TOP']
    >>> titles = ["The quick brown fox jumps over the lazy dog", "Foxes: their habits, haunts and history."]
    >>> shortened(pa.array(titles)).to_pylist()
    ['The quick brown fox jumps over…', 'Foxes']
    """
    # The dot would be read as a break between the lines of a stored name.
    texts = pc.replace_substring_regex(texts, r"[\pZ\p{Cc}\x{fffe}\x{ffff}]+(· )*", " ")
    texts = pc.utf8_trim(texts, " ,;")
    texts = pc.if_else(are_shouted(texts), pc.utf8_capitalize(texts), texts)
    too_long = f"^.{{{LINE_LENGTH + 1}}}"
    # A long title does without its subtitle, and any title without its full stop.
    main = pc.replace_substring_regex(texts, r"^(.{4,}?): .*", r"\1")
    texts = pc.if_else(pc.match_substring_regex(texts, too_long), main, texts)
    texts = pc.replace_substring_regex(texts, r"( .* \pL{5,})\.$", r"\1")
    is_long = pc.match_substring_regex(texts, too_long)
    cut = pc.utf8_slice_codeunits(texts, 0, LINE_LENGTH)
    cut = pc.replace_substring_regex(
        cut, r"^(.{15,}[^ ,;:(\[~-])[ ,;:(\[~-]* \S*$|^(.*\PM)\PM\pM*$", r"\1\2…"
    )
    return pc.if_else(is_long, cut, texts)


def are_shouted(texts: pa.Array) -> pa.Array:
    has_small_letters = pc.match_substring_regex(texts, r"\p{Ll}{2}")
    return pc.and_not(pc.match_substring_regex(texts, r"\p{Lu}{3} .*\p{Lu}{3}"), has_small_letters)
