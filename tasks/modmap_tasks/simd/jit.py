"""The compiler settings that all kernels share."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it lets the compiler reorder sums by array alignment and length, and a node's
# result would then depend on the chunk that holds it.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first call, and cache on disk wherever a cache folder is writable."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    with contextlib.suppress(AttributeError, ImportError):
        _load_without_compiler(compiled._cache)
    return cast(Function, compiled)


def _load_without_compiler(cache: Any) -> None:
    """Before it reads its cache, Numba imports its whole compiler and SciPy's BLAS, for about 0.3 s.

    Machine code needs only the runtime. These are Numba's internals: should they change, its own way is used.
    """
    from numba.core.runtime import rtsys

    usual, direct = cache.load_overload, cache._load_overload

    def load_overload(signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return direct(signature, context)
        except Exception:
            pass
        try:
            return usual(signature, context)
        except (AttributeError, ImportError):
            # An earlier version left the cache, and it names a type that is gone.
            cache.flush()
            return None

    cache.load_overload = load_overload


def helper(function: Function) -> Function:
    """Compile into the kernels that call it.

    Numba's cache misses edits to a helper in another file: `make clean` drops the cache.
    """
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
