"""Names for modules, from the labels of their members."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.draw.text import one_line
from modmap.draw.tiers import Tier, ranks_within
from modmap_tasks.execution.columns import to_arrow, to_numpy

_NAMESAKES, _CANDIDATES = 2, 6
_NAME_LENGTH = 30
# What ends the lead of a label: its artist, brand or series.
_BREAK = r"(?: +[~|–—-] |: | +[(\[])"
# A lead that is spread more thinly, such as "Various", names no module.
_LEAST_HOME = 0.3
_WORDS, _WORD_SAMPLE = 2, 200_000
# A typical word is in this many labels of a module, this share of them, and this much rarer elsewhere.
_LEAST_USES, _LEAST_SHARE, _LEAST_LIFT = 5, 0.03, 5


class Name(NamedTuple):
    """`words` are those that are typical of the members' labels, if any."""

    lines: list[str]
    words: str = ""


def central_members(tier: Tier, labels: pa.Array, degree: np.ndarray) -> list[list[str]]:
    """For each group, the lines of a name made of its most central members.

    Members whose labels have the same lead count as one, under that lead, in the group that
    has more of their weight than any other. So a region is named after a musician, and not after one album.
    """
    leads = pc.replace_substring_regex(labels, rf"(?s)(\S){_BREAK}.*", r"\1", max_replacements=1)
    lead = to_numpy(leads.dictionary_encode().indices).astype(np.int64)
    _, first, pool, members = np.unique(
        lead * len(tier.sizes) + tier.groups, return_index=True, return_inverse=True, return_counts=True
    )
    pooled = np.bincount(pool, tier.centrality)
    best = np.zeros(len(lead))
    np.maximum.at(best, lead[first], pooled)
    is_home = (pooled == best[lead[first]]) & (
        pooled > _LEAST_HOME * np.bincount(lead, tier.centrality)[lead[first]]
    )
    is_pooled = (is_home & (members > 1))[pool]
    weight = np.where(is_pooled, pooled[pool], tier.centrality)

    nodes = np.flatnonzero(~is_pooled | (first[pool] == np.arange(len(lead))))
    nodes = nodes[np.lexsort((-degree[nodes], -weight[nodes], tier.groups[nodes]))]
    nodes = nodes[ranks_within(tier.groups[nodes]) < _CANDIDATES]
    texts = labels.take(to_arrow(nodes)).to_pylist()
    shortened = leads.take(to_arrow(nodes)).to_pylist()
    candidates: list[list[str]] = [[] for _ in tier.sizes]
    for index, (group, short) in enumerate(zip(tier.groups[nodes], is_pooled[nodes], strict=True)):
        candidates[group].append(shortened[index] if short else texts[index])
    return [_name_after(options) for options in candidates]


def _name_after(labels: list[str]) -> list[str]:
    """Two labels say more when they start differently."""
    by_start: dict[str, str] = {}
    for label in labels:
        by_start.setdefault(label[:10].casefold(), label)
    lines = [one_line(label, _NAME_LENGTH) for label in (*by_start.values(), *labels)]
    lines = list(dict.fromkeys(lines))[:_NAMESAKES]
    return [", ".join(lines)] if all(len(line) <= 8 for line in lines) else lines


def typical_words(tier: Tier, labels: pa.Array, names: list[list[str]]) -> list[str]:
    """For each group, the words that mark its labels out, leads aside, and that its name lacks."""
    sample = np.arange(0, len(labels), len(labels) // _WORD_SAMPLE + 1)
    rest = pc.replace_substring_regex(
        labels.take(to_arrow(sample)), rf"(?s)^.*?\S{_BREAK}", "", max_replacements=1
    )
    split = pc.split_pattern_regex(pc.utf8_lower(rest), r"[^\pL\pM]+")
    encoded = split.flatten().dictionary_encode()
    vocabulary = len(encoded.dictionary)
    uses = np.unique(to_numpy(pc.list_parent_indices(split)) * vocabulary + to_numpy(encoded.indices))
    group_of_use, word_of_use = tier.groups[sample][uses // vocabulary].astype(np.int64), uses % vocabulary
    pairs, counts = np.unique(group_of_use * vocabulary + word_of_use, return_counts=True)
    groups, words = np.divmod(pairs, vocabulary)

    sizes = np.bincount(tier.groups[sample])[groups]
    elsewhere = (np.bincount(word_of_use)[words] - counts + 1) / (len(sample) - sizes + 1)
    lift = counts / sizes / elsewhere
    is_typical = (counts >= np.maximum(_LEAST_USES, _LEAST_SHARE * sizes)) & (lift >= _LEAST_LIFT)
    is_typical &= to_numpy(pc.utf8_length(encoded.dictionary))[words] > 2
    chosen = np.flatnonzero(is_typical)
    chosen = chosen[np.lexsort((-(counts * np.log(lift))[chosen], groups[chosen]))]
    chosen = chosen[ranks_within(groups[chosen]) < _CANDIDATES]

    found: list[list[str]] = [[] for _ in names]
    texts = encoded.dictionary.take(to_arrow(words[chosen])).to_pylist()
    for group, word in zip(groups[chosen], texts, strict=True):
        if word not in " ".join(names[group]).lower():
            found[group].append(word)
    return [one_line(", ".join(words[:_WORDS]), _NAME_LENGTH) for words in found]
