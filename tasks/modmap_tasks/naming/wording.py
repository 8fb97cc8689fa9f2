"""Which claim names a module, and the lines and the small print in which it is put."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.naming.claims import Claim
from modmap_tasks.naming.labels import LINE_LENGTH
from modmap_tasks.naming.stored_style import BETWEEN_LINES
from modmap_tasks.naming.terms import CRYPTIC
from modmap_tasks.naming.text import one_line

# A claim names a module from this merit, if it fits the share that its source asks for.
LEAST_MERIT = 0.3
# What fits so many needs no merit.
_MOST = 0.6
# Small print takes less. A claim is telling if its module holds this share of the nodes that it fits.
_NOTED_SHARE, _TELLING = 0.03, 0.55


class Naming(NamedTuple):
    """`column` and `share` are those of the claim in the `label`, if it makes one."""

    label: str
    subtitle: str = ""
    column: str = ""
    share: float = np.nan
    is_kept: bool = False


def rank_of(claim: Claim) -> float:
    """Among good claims, the F-measure prefers one that fits its module alone. Being true is worth half."""
    balanced = 2 * claim.share * claim.holds / (claim.share + claim.holds)
    return max(balanced, claim.share / 2) * claim.source.weight


def is_good(claim: Claim, leeway: float = 1) -> bool:
    fits = claim.share >= leeway * claim.source.least_share and claim.merit >= leeway * LEAST_MERIT
    return claim.is_asked_for or fits or claim.share >= leeway * _MOST


def best_claim(claims: Sequence[Sequence[Claim]]) -> Claim | None:
    """Of each source's ever longer `claims`, the best that is good and has room."""
    fitting = (_longest_within(some, 2) for some in claims if is_good(some[-1]))
    return max(filter(is_good, fitting), key=rank_of, default=None)


def worded(
    best: Claim | None, claims: Sequence[Sequence[Claim]], namesakes: list[str], kept: Naming | None
) -> Naming:
    """The label is empty where the module is to be named after its `namesakes`."""
    naming = kept or Naming("")
    if best and not kept:
        lines = _in_lines(_texts(best))
        # Most nodes that the term fits lie elsewhere, so a member says which of them these are.
        if best.holds <= _TELLING and len(best.texts) == 1 and namesakes[0].lower() != lines[0].lower():
            lines.append(namesakes[0])
        naming = Naming(BETWEEN_LINES.join(lines), "", best.source.column, best.share)
    return naming._replace(subtitle=_small_print(naming, claims, namesakes))


def _small_print(naming: Naming, claims: Sequence[Sequence[Claim]], namesakes: list[str]) -> str:
    """The best claim that adds to the name. Below a claim it must be telling, or members stand there."""
    said = f" {naming.label or ' '.join(namesakes)} ".lower().replace(",", " ")
    fullest = [_longest_within(some, 1) for some in claims]
    for claim in sorted(fullest, key=lambda claim: -claim.share * claim.source.weight):
        is_noted = is_good(claim) and claim.holds > _TELLING if naming.column else claim.share >= _NOTED_SHARE
        if is_noted and (news := [text for text in _texts(claim) if f" {text.lower()} " not in said]):
            return ", ".join(news)
    examples = [text for text in namesakes if not text.endswith("…")]
    if not naming.column or not examples or any(text in naming.label for text in namesakes):
        return ""
    return f"e.g. {_in_lines(examples)[0]}"


def _longest_within(claims: Sequence[Claim], lines: int) -> Claim:
    return next(claim for claim in reversed(claims) if len(_in_lines(_texts(claim))) <= lines)


def _texts(claim: Claim) -> list[str]:
    source = claim.source
    texts = list(claim.texts)
    if source.are_words:
        # A phrase adds nothing to one of its own words.
        spaced = [f" {text.lower()} " for text in texts]
        return [
            text[0].upper() + text[1:]
            for text, own in zip(texts, spaced, strict=True)
            if sum(one in own for one in spaced) == 1
        ]
    if all(map(CRYPTIC.fullmatch, texts)):
        texts[0] = f"{one_line(source.column, LINE_LENGTH // 2)}: {texts[0]}"
    return texts


def _in_lines(texts: list[str]) -> list[str]:
    """No text is broken over two lines."""
    lines = texts[:1]
    for text in texts[1:]:
        fits = len(lines[-1]) + len(text) + 2 <= LINE_LENGTH
        lines[-1:] = [f"{lines[-1]}, {text}"] if fits else [lines[-1], text]
    return lines
