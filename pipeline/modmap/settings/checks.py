"""The settings that keep a bad map from replacing a good one."""

from dataclasses import dataclass
from typing import Any

from modmap.settings.declare import Section, setting

# From the worst.
VERDICTS = ("none", "weak", "clear")


def _share(text: str) -> Any:
    return setting(None, float, text, least=0, most=1, metavar="SHARE")


@dataclass(frozen=True, kw_only=True)
class CheckSettings(Section):
    TITLE = "checks before publishing; all but the first compare with the last map"

    min_evidence: str | None = setting(
        None, str, "least verdict of the hidden links on the regions", choices=VERDICTS[1:]
    )
    min_nodes_kept: float | None = _share("least share of the last map's nodes that must still be there")
    min_links_kept: float | None = _share("least share of its links that must still be there")
    max_score_fall: float | None = _share("largest relative fall in np1, district, region or closeness")
    max_move: float | None = _share("largest median move of the nodes, as a share of its width")

    @property
    def compares_maps(self) -> bool:
        limits = self.min_nodes_kept, self.min_links_kept, self.max_score_fall, self.max_move
        return any(limit is not None for limit in limits)
