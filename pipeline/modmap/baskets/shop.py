"""The order lines of an invented shop, for the tutorial and the benchmark."""

from collections.abc import Iterator
from importlib.resources import files

import numpy as np
import pyarrow as pa

from modmap_tasks.errors import InputError

DEFAULT_LINES = 20_000
_BLOCK = 1_000_000
_SHELF = 10
_START, _SECONDS = np.datetime64("2026-01-01T00:00:00"), 365 * 86400
_LINES_PER_CUSTOMER = 60
# Shares of orders: from a customer's favourite shelf, and without a customer.
_HABIT, _GUESTS = 0.4, 0.1
# Shares of lines: from a related shelf, from anywhere, and returned.
_RELATED, _IMPULSE, _RETURNS = 0.42, 0.22, 0.01


def shop_orders(lines: int = DEFAULT_LINES, products: int | None = None, seed: int = 0) -> Iterator[pa.Table]:
    """Order lines in blocks. Beyond the catalogue's products, it repeats as numbered ranges.

    An order comes mostly from one shelf, partly from the shelves that go with it, and a little from
    anywhere. Sizes of orders and sales of products both have long tails.

    >>> next(shop_orders(100)).shape
    (100, 7)
    """
    text = files("modmap.baskets").joinpath("catalogue.txt").read_text("utf-8")
    rows = [line.split(" | ") for line in text.splitlines() if not line.startswith("#")]
    catalogue = [(name, row[0]) for row in rows for name in row[3].split(", ")]
    products = len(catalogue) if products is None else products
    for name, value, least in (
        ("lines", lines, 1),
        ("products", products, len(catalogue)),
        ("seed", seed, 0),
    ):
        if value < least:
            raise InputError(f"{name} must be at least {least}, not {value}")
    shelves = [row[1] for row in rows]
    related = np.array([np.resize([shelves.index(name) for name in row[2].split(", ")], 6) for row in rows])
    return _blocks(lines, products, seed, catalogue, related)


def _blocks(
    lines: int, products: int, seed: int, catalogue: list[tuple[str, str]], related: np.ndarray
) -> Iterator[pa.Table]:
    ranges, places = np.divmod(np.arange(products), len(catalogue))
    names = pa.array(
        [catalogue[p][0] + (f" no. {r + 1}" if r else "") for r, p in zip(ranges, places, strict=True)]
    )
    departments = pa.array([department for _, department in catalogue])
    # Later ranges sell less.
    shelf_sales = 1 / (1 + ranges[::_SHELF]) ** 0.7
    shelf_sales /= shelf_sales.sum()
    place_sales = 1 / np.arange(1, _SHELF + 1) ** 0.7
    customers = max(1, lines // _LINES_PER_CUSTOMER)
    favourites = np.random.default_rng([seed, 0]).choice(len(shelf_sales), customers, p=shelf_sales)
    first_order = 1
    for start in range(0, lines, _BLOCK):
        count, rng = min(_BLOCK, lines - start), np.random.default_rng([seed, 1, start])
        sizes = np.ceil(rng.lognormal(1.8, 0.8, count)).astype(np.int64)
        starts = np.cumsum(sizes) - sizes
        starts = starts[starts < count]
        order = np.repeat(np.arange(len(starts)), np.diff(starts, append=count))
        buyers = rng.integers(customers, size=len(starts))
        errands = rng.choice(len(shelf_sales), len(starts), p=shelf_sales)
        shelf = np.where(rng.random(len(starts)) < _HABIT, favourites[buyers], errands)[order]
        # A long order strays further: a shelf has only so many products.
        straying = rng.random(count) / np.maximum(1, sizes[order] / _SHELF)
        own = shelf % len(related)
        shelf = np.where(
            straying < _RELATED + _IMPULSE, shelf - own + related[own, rng.integers(6, size=count)], shelf
        )
        shelf = np.where(straying < _IMPULSE, rng.choice(len(shelf_sales), count, p=shelf_sales), shelf)
        product = (shelf * _SHELF + rng.choice(_SHELF, count, p=place_sales / place_sales.sum())) % products
        times = _START + ((start + starts) / lines * _SECONDS).astype("m8[s]")
        yield pa.table(
            {
                "order_id": first_order + order,
                "ordered_at": times[order],
                "customer_id": pa.array(1 + buyers[order], mask=(rng.random(len(starts)) < _GUESTS)[order]),
                "product_id": 1000 + product,
                "product_name": names.take(product),
                "department": departments.take(places[product]),
                "quantity": np.where(rng.random(count) < _RETURNS, -1, rng.geometric(0.7, count)),
            }
        )
        first_order += len(starts)
