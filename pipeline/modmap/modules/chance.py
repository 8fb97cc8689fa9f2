"""Whether more hidden links fall within a region than chance would put there."""

from typing import NamedTuple

import numpy as np

from modmap.graph.hierarchy import Grouping
from modmap.graph.network import Network
from modmap.settings import tuning


class Outcome(NamedTuple):
    """The share of the weight within regions, chance's share, and how many findings the links count as."""

    inside: float
    by_chance: float
    p_value: float
    findings: float

    @property
    def excess(self) -> float:
        """The share of the way from chance to 1."""
        return (self.inside - self.by_chance) / max(1 - self.by_chance, 1e-9)

    @property
    def error(self) -> float:
        """The standard error of `inside`, were it chance."""
        return float(np.sqrt(self.by_chance * (1 - self.by_chance) / self.findings))


def fates(weights: np.ndarray, regions: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """For each hidden link: its weight, whether it lies within a region, the chance that it would, and how
    far it counts as a finding of its own. `regions` and their `shares` of all strength are those of its ends.
    """
    return np.column_stack(
        [weights, regions[:, 0] == regions[:, 1], shares.mean(axis=1), np.ones(len(weights))]
    )


def fates_in(regions: Grouping, seen: Network, hidden: np.ndarray) -> np.ndarray:
    """The same, for regions of the network that `without_some` left, and the links that it hid."""
    volumes = regions.sums(seen.strength / (seen.total_strength or 1.0))
    ends = hidden[:, :2].astype(int).ravel()
    labels, shares = (values.sample(ends) for values in (regions.labels, regions.labels.lookup(volumes)))
    return fates(hidden[:, 2], labels.reshape(-1, 2), shares.reshape(-1, 2))


def outcome_of(hidden: np.ndarray) -> Outcome | None:
    """None if these `fates` are too few for a test."""
    weights, is_inside, chances, independence = hidden.T
    if independence.sum().round() < tuning.FEWEST_HIDDEN:
        return None
    weights = tempered(weights)
    inside, by_chance = (float(np.average(values, weights=weights)) for values in (is_inside, chances))
    p_value = tail_bound(weights, chances, float(np.sum(weights * is_inside))) ** independence.mean()
    return Outcome(inside, by_chance, p_value, independence.sum())


def tempered(weights: np.ndarray) -> np.ndarray:
    """The weights of hidden links, up to 1. A few very heavy ones would decide a test alone."""
    return np.asarray(np.minimum(weights / max(np.sort(weights)[int(0.95 * len(weights))], 1e-300), 1))


def tail_bound(weights: np.ndarray, chances: np.ndarray, total: float) -> float:
    """Chernoff's bound on the chance that links with these weights, up to 1, reach the `total` by luck."""
    bounds = [
        np.log1p(chances * np.expm1(tilt * weights)).sum() - tilt * total
        for tilt in np.geomspace(0.02, 20, 24)
    ]
    return float(np.exp(min(0, *bounds)))
