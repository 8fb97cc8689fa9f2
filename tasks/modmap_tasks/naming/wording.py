"""Which claim names a module, and the lines and the small print in which it is put."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.naming.claims import Claim
from modmap_tasks.naming.labels import LINE_LENGTH
from modmap_tasks.naming.stored_style import BETWEEN_LINES
from modmap_tasks.naming.text import one_line

# A claim names a module from this share of its members and this merit.
LEAST_SHARE, LEAST_MERIT = 0.25, 0.35
# Small print takes less.
_NOTED_SHARE = 0.03
# The values of a column are meant to describe a node, and words in a text only happen to.
_WORTH_OF_WORDS = 0.8
# A value that says nothing without its column.
_CRYPTIC = re.compile(r"(?i)[\W\d]*[a-z]{0,2}[\W\d]*|yes|true|false|high|medium|low|[\d\W]+T?[\d\W]*Z?")


class Naming(NamedTuple):
    """`column` and `share` are those of the claim in the `label`, if it makes one."""

    label: str
    subtitle: str = ""
    column: str = ""
    share: float = np.nan
    is_kept: bool = False


def rank_of(claim: Claim) -> float:
    return claim.merit * (_WORTH_OF_WORDS if claim.source.are_words else 1)


def is_good(claim: Claim, leeway: float = 1) -> bool:
    return claim.is_asked_for or (claim.share >= leeway * LEAST_SHARE and claim.merit >= leeway * LEAST_MERIT)


def best_claim(claims: Sequence[Sequence[Claim]]) -> Claim | None:
    """Of each source's ever longer `claims`, the best that is good and has room."""
    fitting = (_longest_within(some, 2) for some in claims if is_good(some[-1]))
    return max(filter(is_good, fitting), key=rank_of, default=None)


def worded(best: Claim | None, claims: Sequence[Sequence[Claim]], namesakes: list[str], kept: Naming | None) -> Naming:
    """The label is empty where the module is to be named after its `namesakes`."""
    naming = kept or Naming("")
    if best and not kept:
        lines = _lines(best)
        # Most nodes that the terms fit lie elsewhere, so a member says which of them these are.
        if best.holds <= 0.5 and len(lines) == 1 and namesakes[0].lower() != lines[0].lower():
            lines.append(namesakes[0])
        naming = Naming(BETWEEN_LINES.join(lines), "", best.source.column, best.share)
    return naming._replace(subtitle=_small_print(naming, claims, namesakes))


def _small_print(naming: Naming, claims: Sequence[Sequence[Claim]], namesakes: list[str]) -> str:
    """The best claim that adds to the name. Below a claim it must be a good one, or members stand there."""
    said = (naming.label or " ".join(namesakes)).lower()
    for some in sorted(claims, key=lambda some: -rank_of(some[-1])):
        if is_good(some[-1]) if naming.column else some[-1].share >= _NOTED_SHARE:
            claim = _longest_within(some, 1)
            if not any(text.lower() in said for text in _texts(claim)):
                return _in_lines(_texts(claim))[0]
    unsaid = [text for text in namesakes if text.lower() not in said and not text.endswith("…")]
    return _in_lines(unsaid)[0] if unsaid and naming.column else ""


def _longest_within(claims: Sequence[Claim], lines: int) -> Claim:
    return next(claim for claim in reversed(claims) if len(_in_lines(_texts(claim))) <= lines)


def _texts(claim: Claim) -> list[str]:
    source = claim.source
    texts = [one_line(source.texts[term].as_py(), LINE_LENGTH) for term in claim.terms]
    if source.are_words:
        # A phrase adds nothing to one of its own words.
        spaced = [f" {text.lower()} " for text in texts]
        return [text for text, own in zip(texts, spaced, strict=True) if sum(one in own for one in spaced) == 1]
    if all(map(_CRYPTIC.fullmatch, texts)):
        texts[0] = f"{one_line(source.column, LINE_LENGTH // 2)}: {texts[0]}"
    return texts


def _lines(claim: Claim) -> list[str]:
    lines = _in_lines(_texts(claim))
    return [lines[0][0].upper() + lines[0][1:], *lines[1:]] if claim.source.are_words else lines


def _in_lines(texts: list[str]) -> list[str]:
    """No text is broken over two lines."""
    lines = texts[:1]
    for text in texts[1:]:
        fits = len(lines[-1]) + len(text) + 2 <= LINE_LENGTH
        lines[-1:] = [f"{lines[-1]}, {text}"] if fits else [lines[-1], text]
    return lines
