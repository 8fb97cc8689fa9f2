"""From order lines to a network of the items that are bought together."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from modmap.baskets.projection import project

__all__ = ["project"]


def __getattr__(name: str) -> Any:
    # Imported on first use: the command line reads `options` without loading Dask or Numba.
    if name != "project":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("modmap.baskets.projection").project
