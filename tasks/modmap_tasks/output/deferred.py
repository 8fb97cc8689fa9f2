"""Arguments of a team's step that a member reads only when it needs them, and a block at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from modmap_tasks.arrays.rows import Reader
from modmap_tasks.arrays.steps import loaded
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.ghosts import Share


@dataclass(frozen=True)
class Deferred:
    """Holds recipes. A step would otherwise begin by loading all of a member's rows of each."""

    recipes: Any

    def by_block(self, team: Team, share: Share, function: Callable[[int, Any], Any]) -> list[Any]:
        """`function(first node, rows)` for each of the member's blocks."""
        reader = Reader.for_team(team)
        return team.map(lambda span: function(span[0], reader().arguments(self.recipes, *span)), spans(share))

    def whole(self) -> Any:
        """For `entire` tables of modules."""
        return loaded(self.recipes)


def spans(share: Share) -> list[tuple[int, int]]:
    """The start and stop of each of its blocks, in the whole network."""
    return [(share.first + rows.start, share.first + rows.stop) for rows in map(share.rows_of, share.blocks)]


def at_member(team: Team, rank: int, items: list[Any]) -> list[Any]:
    """That member gets the items of all, in order. The others get none."""
    received = team.exchange([items if other == rank else [] for other in range(team.size)])
    return [item for some in received for item in some]
