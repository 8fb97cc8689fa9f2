"""For each group, the few terms that are true of most of its members and of few others."""

import math
from typing import NamedTuple

import numpy as np

from modmap_tasks.execution.columns import to_arrow
from modmap_tasks.naming.labels import LINE_LENGTH
from modmap_tasks.naming.terms import LEAST_USES, Terms
from modmap_tasks.naming.text import one_line
from modmap_tasks.simd.jit import kernel

_MOST_TERMS = 3
# A typical term is so many times as common in the group as beside it: a value, and a word,
_LEAST_LIFTS = (2.0, 3.0)
# and chance would give a group such a term about once in e to this power.
_SURPRISE = 3.0
# A further term must add this much to the members that the others fit.
_LEAST_GAIN = 0.15


class Claim(NamedTuple):
    """The `texts` fit a `share` of a group's members, and the group `holds` a share of all that they fit."""

    source: Terms
    texts: list[str]
    share: float
    holds: float
    # The user chose the column, so any of its values will do.
    is_asked_for: bool = False

    @property
    def merit(self) -> float:
        """A name must above all be true, and then tell its group from the others."""
        return math.cbrt(self.share**2 * self.holds)


def claims_of(
    source: Terms, nodes: np.ndarray, families: np.ndarray, groups: np.ndarray, *, any_term: bool
) -> dict[int, list[Claim]]:
    """For each group that has a typical term, the best claims of one term, of two and so on.

    The `nodes` are sorted by their `families` and `groups`. A group is set against the rest of its family.
    The group -1 needs no claim.
    """
    starts = np.flatnonzero((np.diff(groups, prepend=-2) != 0) | (np.diff(families, prepend=-2) != 0))
    bounds = np.append(starts, len(nodes))
    family_bounds = np.append(np.flatnonzero(np.diff(families[starts], prepend=-2)), len(starts))
    lists = source.offsets, source.of_nodes, nodes.astype(np.int64)
    least_lift = 0.0 if any_term else _LEAST_LIFTS[source.are_words]
    terms, shares, holds = _choose(
        *lists, source.worth, bounds, family_bounds, groups[starts] >= 0, least_lift
    )
    rows = np.flatnonzero(terms[:, 0] >= 0)
    used = np.unique(terms[terms >= 0])
    shown = (one_line(text, LINE_LENGTH) for text in source.texts.take(to_arrow(used)).to_pylist())
    texts = dict(zip(used.tolist(), shown, strict=True))
    found = (values[rows].tolist() for values in (groups[starts], terms, shares, holds))
    return {
        group: [
            Claim(source, [texts[term] for term in own[: k + 1]], share[k], held[k], any_term)
            for k in range(_MOST_TERMS)
            if own[k] >= 0
        ]
        for group, own, share, held in zip(*found, strict=True)
    }


@kernel
def _choose(
    offsets: np.ndarray,
    of_nodes: np.ndarray,
    nodes: np.ndarray,
    worth: np.ndarray,
    bounds: np.ndarray,
    family_bounds: np.ndarray,
    is_wanted: np.ndarray,
    least_lift: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Greedily: each term is the one that raises the merit most. Without a lift, any term will do."""
    count = len(bounds) - 1
    chosen = np.full((count, _MOST_TERMS), -1, np.int64)
    shares, holds = np.zeros((count, _MOST_TERMS)), np.zeros((count, _MOST_TERMS))
    in_family, in_group, unfitted = np.zeros(len(worth)), np.zeros(len(worth)), np.zeros(len(worth))
    is_fitted = np.zeros(len(nodes), np.bool_)
    for family in range(len(family_bounds) - 1):
        kin = nodes[bounds[family_bounds[family]] : bounds[family_bounds[family + 1]]]
        least_surprise = _SURPRISE + np.log(_tally(offsets, of_nodes, kin, in_family, 1) + 1)
        for group in range(family_bounds[family], family_bounds[family + 1]):
            if not is_wanted[group]:
                continue
            members = nodes[bounds[group] : bounds[group + 1]]
            _tally(offsets, of_nodes, members, in_group, 1)
            _tally(offsets, of_nodes, members, unfitted, 1)
            fitted = inside = overall = merit = 0.0
            for step in range(_MOST_TERMS):
                best, most = -1, 0.0
                for place in range(bounds[group], bounds[group + 1]):
                    for term in of_nodes[offsets[nodes[place]] : offsets[nodes[place] + 1]]:
                        gain, own, total = unfitted[term], float(in_group[term]), float(in_family[term])
                        # A term is worth its room only for members that the others do not fit.
                        if is_fitted[place] or gain < _LEAST_GAIN * fitted or 2 * gain < own:
                            continue
                        cubed = (fitted + gain) ** 2 * (inside + own) / (overall + total)
                        if cubed <= merit or cubed * worth[term] ** 3 <= most:
                            continue
                        surprise = _surprise(own, len(members), total, len(kin), least_lift)
                        if not least_lift or surprise >= least_surprise:
                            best, most = term, cubed * worth[term] ** 3
                if best < 0:
                    break
                fitted, inside, overall = (
                    fitted + unfitted[best],
                    inside + in_group[best],
                    overall + in_family[best],
                )
                merit = fitted**2 * inside / overall
                chosen[group, step] = best
                shares[group, step], holds[group, step] = fitted / len(members), inside / overall
                for place in range(bounds[group], bounds[group + 1]):
                    for term in of_nodes[offsets[nodes[place]] : offsets[nodes[place] + 1]]:
                        if term == best and not is_fitted[place]:
                            is_fitted[place] = True
                            _tally(offsets, of_nodes, nodes[place : place + 1], unfitted, -1)
            _tally(offsets, of_nodes, members, in_group, 0)
            _tally(offsets, of_nodes, members, unfitted, 0)
        _tally(offsets, of_nodes, kin, in_family, 0)
    return chosen, shares, holds


@kernel
def _tally(offsets: np.ndarray, of_nodes: np.ndarray, nodes: np.ndarray, uses: np.ndarray, step: int) -> int:
    """Add `step` for each use of a term, or clear the terms with 0. Counts those that become usual."""
    reached = 0
    for node in nodes:
        for term in of_nodes[offsets[node] : offsets[node + 1]]:
            uses[term] = uses[term] + step if step else 0
            reached += uses[term] == LEAST_USES
    return reached


@kernel
def _surprise(own: float, size: float, total: float, whole: float, least_lift: float) -> float:
    """Dunning's (1993) log-likelihood ratio, or 0 for a term that is rare or not much more common here."""
    others, rest = total - own, whole - size
    if own < LEAST_USES or own * rest < least_lift * others * size:
        return 0.0
    found = 0.0
    for seen, row, column in (
        (own, size, total),
        (others, rest, total),
        (size - own, size, whole - total),
        (rest - others, rest, whole - total),
    ):
        if seen > 0:
            found += seen * np.log(seen * whole / (row * column))
    return found
