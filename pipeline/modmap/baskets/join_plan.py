"""Which of the columns that the user named are the product table's, and which are left to the orders."""

from collections.abc import Sequence
from dataclasses import replace

import pyarrow.compute as pc

from modmap.baskets.options import Options
from modmap.baskets.product_table import ProductTable
from modmap.io.guessing.column_names import named, quoted_names
from modmap.io.guessing.order_items import column_called, shared_key
from modmap.settings import Settings
from modmap.settings.declare import listed
from modmap_tasks.errors import InputError


class JoinPlan:
    """`key`, `level`, `name` and `keep` are the table's columns that were named. The table comes first."""

    def __init__(self, options: Options, settings: Settings) -> None:
        self.options, given = options, options.items_key
        expected = given.rpartition("=")[2] if given else options.item
        self.table = ProductTable(options.items, settings, [expected] if expected else [])
        names, place = self.table.names, self.table.place
        self.key, self._orders_key = column_called(names, given), None
        if given and not self.key:
            self._orders_key, mark, own = map(str.strip, given.partition("="))
            self.key = named(names, own, place, "--items-key") if mark else None
        self.level, self.name = column_called(names, options.item), column_called(names, options.name)
        kept = listed(options.keep, names)
        self.keep = list(dict.fromkeys(filter(None, (column_called(names, name) for name in kept))))
        self._orders_keep = [name for name in kept if not column_called(names, name)]
        if options.item and not self.level:
            if self._orders_key and self._orders_key.lower() != options.item.lower():
                raise InputError(f"{place}: no column {options.item!r} (--item) among {quoted_names(names)}")
            self._orders_key = options.item

    def left_to_orders(self) -> Options:
        """Their item is the column that names the products."""
        return replace(
            self.options,
            items=None,
            items_key=None,
            item=self._orders_key,
            name=None if self.name else self.options.name,
            keep=",".join(self._orders_keep) or None,
        )

    def for_columns(self, names: Sequence[str]) -> Options:
        """As `left_to_orders`, once their columns are known."""
        own = self.left_to_orders()
        item = own.item or column_called(names, self.key)
        if not (item or self.key) and self.level and (same := column_called(names, self.level)):
            # Both have the column. It is the key if it tells the table's rows apart.
            values = self.table.read([self.level]).labels(self.level).drop_null()
            item = same if len(pc.unique(values)) > 0.9 * len(values) else None
        return replace(
            own,
            item=item or (None if self.key else shared_key(names, self.table.names)),
            name="none" if self.name else own.name,
            keep=own.keep or (None if self.options.keep is None else "none"),
        )

    def explained(self, error: InputError) -> InputError:
        """An error of the orders, with what the table adds to it."""
        message, table = str(error), self.table
        for name in (self._orders_key, self.options.name, *self._orders_keep):
            if f"no column {name!r}" in message:
                if name == self._orders_key != self.options.item:
                    message = message.replace("(--item)", "(--items-key)")
                return InputError(f"{message}, nor in {table.place} among {quoted_names(table.names)}")
        return InputError(message.replace("--item COLUMN", "--items-key ORDERS_COLUMN=TABLE_COLUMN"))
