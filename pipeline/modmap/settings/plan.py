"""What `--preset` and `--shape` stand for."""

from typing import NamedTuple

import numpy as np

from modmap.settings.method import USUAL_SHAPE


class Effort(NamedTuple):
    """What a preset spends."""

    # Multiples of the usual numbers of iterations.
    iterations: float
    placing: float
    # The least share of the iterations in which `auto` repels by `tree`.
    polish: float
    theta: float
    # A multiple of the usual repeats of the search for regions.
    repeats: float
    # A multiple of the size up to which a network gets implied links.
    implied: float


class Firmness(NamedTuple):
    """How firmly a map keeps to the network's long distances."""

    # Towards the distances to landmarks, while groups are placed.
    landmark_pull: float
    # The most sweeps of stress majorisation after that, and the connected-closeness that they may cost.
    sweeps: float
    closeness_spent: float
    # Of modules to their places, during the descent.
    anchor_pull: float
    # Of a small world's final radius. In a narrower map, links pull from further off.
    width: float
    # The share of that pull and of those sweeps that a small world gets. They cost it its middle scales.
    small_worlds: float = 0
    # Sweeps over the single nodes of the finished map.
    node_sweeps: float = 0


class Plan(NamedTuple):
    effort: Effort
    firmness: Firmness


_EFFORTS = {
    "fast": Effort(iterations=0.4, placing=0.5, polish=0, theta=1.0, repeats=0.5, implied=0.3),
    "default": Effort(iterations=1, placing=1, polish=0, theta=0.85, repeats=1, implied=1),
    "best": Effort(iterations=4, placing=3, polish=0.4, theta=0.7, repeats=4, implied=4),
}
_FIRM = Firmness(landmark_pull=10, sweeps=10, closeness_spent=0.03, anchor_pull=20, width=0.6, small_worlds=1)
# Other shapes lie between these.
_FIRMNESS = {
    0.0: Firmness(landmark_pull=2, sweeps=0, closeness_spent=0, anchor_pull=0, width=1.4),
    USUAL_SHAPE: Firmness(landmark_pull=10, sweeps=2, closeness_spent=0.006, anchor_pull=2.5, width=1),
    0.75: _FIRM,
    0.9: _FIRM._replace(closeness_spent=0.04, node_sweeps=0.15),
    1.0: _FIRM._replace(closeness_spent=0.05, node_sweeps=3),
}


def plan_for(preset: str = "default", shape: float | None = None) -> Plan:
    shape = USUAL_SHAPE if shape is None else shape
    between = (
        float(np.interp(shape, list(_FIRMNESS), column)) for column in zip(*_FIRMNESS.values(), strict=True)
    )
    return Plan(_EFFORTS[preset], Firmness(*between))


USUAL = plan_for()
