"""The terms of modularity and of the map equation."""

import numpy as np


def plogp(shares: np.ndarray) -> np.ndarray:
    return np.asarray(shares * np.log(np.where(shares > 0, shares, 1)))


def beside(flow: np.ndarray, exits: np.ndarray) -> np.ndarray:
    return np.column_stack([flow, exits])


def of_modules(flow_and_exits: np.ndarray) -> np.ndarray:
    """Each module's exit flow, its squared flow, and its part of the codelength."""
    flow, exits = flow_and_exits.T
    return np.column_stack([exits, flow**2, plogp(exits + flow) - 2 * plogp(exits)])
