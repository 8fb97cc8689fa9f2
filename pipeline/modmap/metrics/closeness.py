"""Connected-closeness: by how much short links outnumber what chance would give."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from modmap.metrics.blocks import row_blocks
from modmap_tasks.metrics.closeness import some_pairs

_CURVE_POINTS = 200
# The near end of a plateau says more than a chance bump on it.
_TOLERANCE = 0.03
_LEAST_MEANINGFUL = 0.1


@dataclass(frozen=True)
class Closeness:
    """The peak, and what holds at `delta_max`; the curves are shares up to each of `distances`."""

    closeness: float
    delta_max: float | None
    link_share: float | None
    pair_share: float | None
    link_chance: float | None
    distances: np.ndarray
    link_curve: np.ndarray
    pair_curve: np.ndarray

    def sentence(self) -> str:
        if self.delta_max is None:
            return (
                f"Linked nodes are hardly closer than any others (connected-closeness {self.closeness:.0%}), "
                "so no distance on this map is singled out."
            )
        return (
            f"{_percent(self.link_share)} of the links are at most {short_length(self.delta_max)} long, "
            f"against {_percent(self.pair_share)} of all pairs of nodes; two nodes that close are linked "
            f"with a chance of {_percent(self.link_chance)}. "
            "That measures the fit, and is no evidence of groups."
        )

    def beside_bar(self) -> str:
        """What a map's scale bar measures. It claims no more: the layout was fitted to these links."""
        return f"{_percent(self.link_share)} of the links are no longer than this"

    def summary(self) -> dict[str, Any]:
        names = ("closeness", "delta_max", "link_share", "pair_share", "link_chance")
        return {name: getattr(self, name) for name in names} | {"sentence": self.sentence()}


def connected_closeness(
    positions: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    seed: int = 0,
    link_count: int | None = None,
) -> Closeness:
    """Measure all links, each once, against all pairs of nodes or a seeded sample of them.

    If the links are a sample too, `link_count` is the number of all.
    """
    size = len(positions)
    if not len(sources):
        return Closeness(0.0, None, None, None, None, np.zeros(1), np.zeros(1), np.zeros(1))
    all_pairs = size * (size - 1) // 2
    first, second = some_pairs(size, seed)
    links, pairs = lengths(positions, sources, targets), lengths(positions, first, second)
    links.sort()
    pairs.sort()

    def shares(limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        within_links, within_pairs = (np.searchsorted(found, limits, "right") for found in (links, pairs))
        return within_links / len(links), within_pairs / len(pairs)

    # The excess only rises at the length of a link.
    excess = np.empty(len(links))
    for block in row_blocks(len(links)):
        excess[block] = np.subtract(*shares(links[block]))
    peak = max(float(excess.max()), 0.0)
    distances = np.linspace(0, max(links[-1], pairs[-1]), _CURVE_POINTS)
    if peak < _LEAST_MEANINGFUL:
        return Closeness(peak, None, None, None, None, distances, *shares(distances))
    index = int(np.argmax(excess >= (1 - _TOLERANCE) * peak))
    link_share, pair_share = (float(share[0]) for share in shares(links[index, None]))
    short_links = link_share * (link_count or len(links))
    # A sample can miss the close pairs, but those that are linked are known to exist.
    close_pairs = max(pair_share * all_pairs, short_links)
    found = (links[index], link_share, close_pairs / all_pairs, short_links / close_pairs)
    delta_max, link_share, pair_share, link_chance = map(float, found)
    return Closeness(peak, delta_max, link_share, pair_share, link_chance, distances, *shares(distances))


def lengths(positions: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    found = np.empty(len(first), np.result_type(positions, np.float32))
    for block in row_blocks(len(first)):
        offsets = positions.take(first[block], axis=0) - positions.take(second[block], axis=0)
        found[block] = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    return found


def _percent(share: float | None) -> str:
    return f"{np.format_float_positional(100 * (share or 0), 2, fractional=False, trim='-')}%"


def short_length(length: float) -> str:
    """Three significant digits, without an exponent."""
    return np.format_float_positional(length, 3, fractional=False, trim="-")
