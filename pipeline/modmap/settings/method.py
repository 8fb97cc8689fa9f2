"""The settings that say how the map is made."""

from dataclasses import dataclass
from typing import Any

from modmap.settings.declare import setting

METHODS = ("modular",)
GRADIENTS = ("auto", "layered", "centroid", "tree", "exact")
MODULE_FINDERS = ("auto", "infomap", "leiden")


@dataclass(frozen=True, kw_only=True)
class MethodSettings:
    method: str = setting("modular", str, "layout method", choices=METHODS, shapes=True)
    gradient: str = setting("auto", str, "how repulsion is approximated", choices=GRADIENTS, shapes=True)
    modules: Any = setting(
        "auto",
        object,
        f"{', '.join(MODULE_FINDERS)}, or a table of nodes and their modules",
        place=True,
        metavar="HOW",
    )
    dims: int = setting(2, int, "dimensions of the map", choices=(2, 3), shapes=True)
    seed: int = setting(0, int, "seed of all random choices", least=0, shapes=True)
    iterations: int | None = setting(
        None, int, "steps of the descent (default: by size)", least=0, shapes=True
    )
    previous: Any = setting(None, object, "an earlier result to start from", place=True, metavar="OLD_OUT")
