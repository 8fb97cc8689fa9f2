"""The links with their direction, on their way into the blocks of a network."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from modmap_tasks.arrays.routes import fetch
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.graph.shuffle import Entries, Shuffle, Written
from modmap_tasks.io.nodes.sorting import in_rounds


def write_arcs(
    team: Team,
    share: Share,
    places: np.ndarray,
    batches: Sequence[Callable[[], Entries]],
    shuffle: Shuffle,
    by_target: bool,
) -> list[Written]:
    """Each arc goes to the row of its source, or else of its target. `places` renumber the ends."""

    def entries() -> Iterator[Entries]:
        for some in in_rounds(team, len(batches), 1):
            # A member without a batch still answers the others.
            sources, targets, weights = batches[some[0]]() if some else (places[:0], places[:0], None)
            ends = np.concatenate([targets, sources] if by_target else [sources, targets])
            ends = fetch(team, share.workers, places, ends)
            yield ends[: len(sources)], ends[len(sources) :], weights

    return shuffle.write(entries())
