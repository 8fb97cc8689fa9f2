"""Order lines that are nested in their order, as a list of records."""

import re
from collections.abc import Sequence

from modmap.io.guessing.choice import DoubtError
from modmap.io.guessing.column_names import first_known, quoted_names
from modmap.io.guessing.order_names import ITEM_CODES, KNOWN, fitting_fields
from modmap.io.guessing.sample import Sample
from modmap_tasks.errors import InputError
from modmap_tasks.io.formats.nested import Listed, unnested

_MOST_COLUMNS = 200


def records_among(sample: Sample, names: Sequence[str], item: str | None, place: str) -> Listed | None:
    """The list of records that has the items, unless a plain column does."""
    own = [name for name in names if item and name.lower() == item.lower()]
    if not item and first_known(names, ITEM_CODES):
        return None
    found = []
    looked_at = own or names[:_MOST_COLUMNS]
    sample = sample.with_rows(looked_at)
    for column in sample.columns(looked_at):
        if column.holds_lists and (fields := _fields_of(sample, column.name)):
            listed = Listed(column.name, None, fields)
            if item and not own:
                items = [f for f in fields if item.lower() in (f.lower(), f[len(column.name) + 1 :].lower())]
            else:
                items = fitting_fields(fields, column.name, "item")
            if items or own or not (item or first_known(names, KNOWN["item"])):
                # Taxes and discounts come as lists too, and have codes and titles as well.
                is_named = bool(re.search(r"(?i)item|product|^(order.?)?lines$", column.name))
                has_codes = any(first_known([field.rpartition(".")[2]], ITEM_CODES) for field in items)
                is_weak = not (item or is_named or has_codes) and first_known(names, KNOWN["item"])
                found += [(bool(items) + 2 * is_named + 4 * has_codes, listed)] * (not is_weak)
    best = [listed for merit, listed in found if merit == max(merit for merit, _ in found)]
    if best[1:]:
        raise DoubtError(
            f"{place}: the lists {quoted_names([listed.column for listed in best])} all seem to hold the "
            f"lines of an order; name the field of the items, as in --item {best[0].fields[0]}"
        )
    return best[0] if best else None


def _fields_of(sample: Sample, column: str) -> tuple[str, ...]:
    try:
        rows, _ = unnested(sample.table([column]), Listed(column), str, from_text=True)
    except InputError:
        return ()
    return tuple(name for name in rows.column_names if name != column)
