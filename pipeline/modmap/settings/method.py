"""The settings that say how the map is made."""

from dataclasses import dataclass
from typing import Any

from modmap.settings.declare import Section, setting
from modmap_tasks.errors import InputError

# Each method's class in `modmap.methods`, which is imported only when it is used.
METHODS = {
    "modular": "modular.Modular",
    "gsne": "gsne.GraphSne",
    "lda-nerv": "nerv.Nerv",
    "icm-nerv": "nerv.Nerv",
    "fr": "springs.FruchtermanReingold",
    "linlog": "springs.LinLog",
}
GRADIENTS = ("auto", "layered", "centroid", "tree", "exact")
MODULE_FINDERS = ("auto", "infomap", "leiden", "louvain", "greedy")
INITS = ("auto", "random", "3d")
PRESETS = ("fast", "default", "best")
USUAL_SHAPE = 0.25

_NERV = ("lda-nerv", "icm-nerv")
# The methods that use a setting, where not all do.
_USED_BY = {
    "perplexity": ("gsne", *_NERV),
    "topics": _NERV,
    "recall_weight": _NERV,
    "shape": ("modular",),
    "previous": ("modular", "gsne", "fr", "linlog"),
}


@dataclass(frozen=True, kw_only=True)
class MethodSettings(Section):
    TITLE = "the map"

    method: str = setting("modular", str, "layout method", choices=tuple(METHODS), shapes=True)
    preset: str = setting("default", str, "trades time for quality", choices=PRESETS, shapes=True)
    shape: float | None = setting(
        None,
        float,
        f"from 0, local detail alone, to 1, true long distances (default: {USUAL_SHAPE})",
        least=0,
        most=1,
        shapes=True,
        metavar="SHARE",
    )
    gradient: str = setting("auto", str, "how repulsion is approximated", choices=GRADIENTS, shapes=True)
    modules: Any = setting(
        "auto",
        object,
        f"{', '.join(MODULE_FINDERS)}, or a table of nodes and their modules",
        place=True,
        metavar="HOW",
    )
    regions: int | None = setting(
        None, int, "regions of the main component (default: as many as it has)", least=2, shapes=True
    )
    backbone: Any = setting(
        None,
        object,
        "links that each node keeps at full weight, or 'off' (default: up to 10 in a dense network)",
        shapes=True,
    )
    dims: int = setting(2, int, "dimensions of the map", choices=(2, 3), shapes=True)
    seed: int = setting(0, int, "seed of all random choices", least=0, shapes=True)
    iterations: int | None = setting(
        None, int, "steps of the descent (default: by size and preset)", least=0, shapes=True
    )
    previous: Any = setting(None, object, "an earlier result to start from", place=True, metavar="OLD_OUT")
    init: str = setting(
        "auto",
        str,
        "first positions: the method's own, random, or a 3D layout flattened",
        choices=INITS,
        shapes=True,
    )
    tries: int = setting(
        1, int, "layouts to make; the one of least loss is fine-tuned", least=1, most=100, shapes=True
    )
    perplexity: float | None = setting(
        None,
        float,
        "effective number of a node's neighbours (default: 10 for gsne, 20 for NeRV)",
        least=2,
        most=500,
        shapes=True,
    )
    topics: int | None = setting(
        None,
        int,
        "latent components of lda-nerv and icm-nerv (default: by size)",
        least=2,
        most=256,
        shapes=True,
    )
    recall_weight: float | None = setting(
        None,
        float,
        "NeRV's weight of recall against precision (default: 0.1)",
        least=0,
        most=1,
        shapes=True,
        metavar="SHARE",
    )

    def refuse_conflicts(self) -> None:
        # One spelling for each meaning, so that `--resume` recognises the job.
        spelt = str(self.backbone).lower()
        spelt = {"auto": "", "none": "" if self.backbone is None else "0", "off": "0", "false": "0"}.get(
            spelt, spelt
        )
        if spelt and not (spelt.isascii() and spelt.isdigit() and len(spelt) < 10):
            raise InputError(f"--backbone must be a number of links, auto or off, not {self.backbone!r}")
        object.__setattr__(self, "backbone", int(spelt) if spelt else None)
        if self.regions and not (isinstance(self.modules, str) and self.modules == "auto"):
            raise InputError("--regions groups the modules of --modules auto, and applies to no others")

    def refuse_unused(self) -> None:
        """Refuse a setting that would have no effect."""
        for name, methods in _USED_BY.items():
            if getattr(self, name) is not None and self.method not in methods:
                raise InputError(
                    f"--{name.replace('_', '-')} does not apply to --method {self.method}, "
                    f"only to {', '.join(methods)}"
                )
        if self.gradient in ("layered", "centroid") and self.method not in ("modular", "gsne"):
            raise InputError(
                f"--gradient {self.gradient} does not apply to --method {self.method}; use tree or exact"
            )
        if self.init != "auto" and self.method in _NERV:
            raise InputError(
                f"--init does not apply to --method {self.method}, which starts with wide neighbourhoods"
            )
        if self.init != "auto" and self.shape is not None:
            raise InputError(f"--shape works through the method's own start, so not with --init {self.init}")
        if self.init == "3d" and self.dims == 3:
            raise InputError("--init 3d flattens a 3D layout, so it needs --dims 2")
