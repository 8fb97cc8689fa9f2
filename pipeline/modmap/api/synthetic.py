"""Benchmark networks with planted modules."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.baskets.shop import shop_orders
from modmap.output.flat import refuse_existing, write_tables
from modmap.settings.keywords import with_keyword_errors
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_table
from modmap_tasks.execution.location import Location

_BLOCK = 200_000
_REDRAWS = 12
# One module has nearly all nodes long before this, and far beyond it the sizes overflow.
_MOST_VARIATION = 10


@dataclass(frozen=True)
class _Plan:
    """Modules are runs of positions; `names` has the shuffled node id at each position."""

    runs: np.ndarray
    names: np.ndarray
    degree: float
    mixing: float
    seed: int

    def labels(self) -> pa.Table:
        modules = np.empty(len(self.names), np.int64)
        modules[self.names] = np.repeat(np.arange(len(self.runs) - 1), np.diff(self.runs))
        return to_table({"node": np.arange(len(modules)), "module": modules})

    def blocks(self) -> Iterator[pa.Table]:
        """The links, a few whole modules at a time."""
        cuts = np.unique(
            np.append(
                self.runs[np.searchsorted(self.runs, np.arange(0, self.runs[-1], _BLOCK))], self.runs[-1]
            )
        )
        for number in range(len(cuts) - 1):
            sources, targets = self._links(
                cuts[number], cuts[number + 1], np.random.default_rng([self.seed, 1, number])
            )
            yield to_table({"source": self.names[sources], "target": self.names[targets]})

    def _links(self, first: int, stop: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        total = len(self.names)
        own = np.arange(first, stop)
        module = np.searchsorted(self.runs, own, "right") - 1
        starts, sizes = self.runs[module], np.diff(self.runs)[module]
        wanted = len(own) * self.degree / 2
        outer = round(wanted * self.mixing) if len(self.runs) > 2 else 0
        # A random tree through each module keeps it in one piece, and leaves no node out.
        later = own > starts
        keys = (starts + rng.integers(np.maximum(own - starts, 1)))[later] * total + own[later]
        for count, is_inner in ((round(wanted) - outer, True), (round(wanted), False)):
            for _ in range(_REDRAWS if is_inner or outer else 0):
                if len(keys) >= count:
                    break
                rows = rng.integers(
                    len(own), size=count - len(keys) if is_inner else min(count - len(keys), outer)
                )
                if is_inner:
                    others = starts[rows] + rng.integers(sizes[rows])
                    low, high = np.minimum(own[rows], others), np.maximum(own[rows], others)
                    drawn = (low * total + high)[low != high]
                else:
                    others = (starts[rows] + sizes[rows] + rng.integers(total - sizes[rows])) % total
                    # Each pair belongs to one of its ends, so that no two blocks draw the same.
                    drawn = (own[rows] * total + others)[
                        (own[rows] < others) == ((own[rows] + others) % 2 == 0)
                    ]
                keys = np.sort(np.concatenate([keys, drawn]))
                keys = keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]
        return keys // total, keys % total


@with_keyword_errors
def generate(
    *,
    nodes: int | None = None,
    modules: int | None = None,
    module_size: int | None = None,
    degree: float = 10,
    mixing: float = 0.1,
    variation: float = 0,
    seed: int = 0,
) -> tuple[pa.Table, pa.Table]:
    """A random network with planted modules: its links, and each node's module.

    Any two of `nodes`, `modules` and `module_size` give the third; the default is 10,000 nodes in
    √nodes modules. `degree` is the mean, and `mixing` the share of links that leave a module.
    Module sizes are log-normal with deviation `variation`, and equal at 0.

    >>> links, planted = generate(modules=5, module_size=40, degree=8)
    >>> len(planted), links.column_names
    (200, ['source', 'target'])
    """
    plan = _plan(nodes, modules, module_size, degree, mixing, variation, seed)
    return pa.concat_tables(plan.blocks()), plan.labels()


def write_network(file: str, labels_file: str | None, overwrite: bool, **options: Any) -> tuple[int, int]:
    """Write a generated network block by block; return its numbers of nodes and links."""
    plan = _plan(**(inspect.unwrap(generate).__kwdefaults__ | options))
    files = [Location.of(name) for name in (file, labels_file) if name]
    refuse_existing(files, overwrite)
    links = _write(files[0], plan.blocks())
    if labels_file:
        _write(files[1], iter([plan.labels()]))
    return len(plan.names), links


def write_shop(file: str, overwrite: bool, **options: Any) -> int:
    """Write the order lines of the generated shop block by block; return their number."""
    blocks = shop_orders(**options)
    refuse_existing([Location.of(file)], overwrite)
    return _write(Location.of(file), blocks)


def _write(file: Location, tables: Iterator[pa.Table]) -> int:
    with file.create(durable=True) as stream:
        return write_tables(file, stream, tables)


def _plan(
    nodes: int | None,
    modules: int | None,
    module_size: int | None,
    degree: float,
    mixing: float,
    variation: float,
    seed: int,
) -> _Plan:
    for name, count, least in (("nodes", nodes, 2), ("modules", modules, 1), ("module size", module_size, 2)):
        if count is not None:
            _check(name, count, Integral, least)
    _check("seed", seed, Integral, 0)
    _check("degree", degree, Real, 1)
    _check("mixing", mixing, Real, 0, 1)
    _check("variation", variation, Real, 0, _MOST_VARIATION)
    if modules and module_size and nodes not in (None, modules * module_size):
        raise InputError(
            f"{modules} modules of {module_size} nodes are not {nodes} nodes; give only two of the three"
        )
    nodes = nodes or (modules * module_size if modules and module_size else 10_000)
    modules = modules or max(1, round(nodes / module_size if module_size else nodes**0.5))
    if nodes < 2 * modules or degree * (1 - mixing) > nodes / modules - 1:
        raise InputError(
            f"modules of {nodes / modules:g} nodes are too small for degree {degree:g} at mixing {mixing:g}"
        )
    if degree > nodes - 1 or (modules > 1 and degree * mixing > nodes - nodes / modules):
        raise InputError(f"{nodes} nodes are too few for degree {degree:g} at mixing {mixing:g}")
    rng = np.random.default_rng([seed, 0])
    shares = np.append(0, np.cumsum(rng.lognormal(0, variation, modules)))
    runs = 2 * np.arange(modules + 1) + np.round(shares / shares[-1] * (nodes - 2 * modules)).astype(np.int64)
    return _Plan(runs, rng.permutation(nodes), degree, mixing, seed)


def _check(name: str, value: Any, kind: type, least: float, most: float = np.inf) -> None:
    if not issubclass(type(value), kind):
        raise InputError(f"{name} must be {'a whole' if kind is Integral else 'a'} number, not {value!r}")
    if not least <= value <= most:
        wanted = f"at least {least}" if most == np.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be {wanted}, not {value}")
