"""Which column of order lines has which role: those that the user named, and guesses for the rest."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from modmap.io.guessing.choice import Flaw, choose, settle
from modmap.io.guessing.column import Column
from modmap.io.guessing.column_names import first_known, named, quoted_names
from modmap.io.guessing.lists import Lists, lists_of_items
from modmap.io.guessing.order_baskets import Given, basket_parts, joined_cells
from modmap.io.guessing.order_flaws import basket_flaw, emptiness, groups_lines, item_flaw, numbers_lines_of
from modmap.io.guessing.order_names import (
    GROUPINGS,
    ITEM_CODES,
    ITEM_LISTS,
    KNOWN,
    VAGUE_BASKETS,
    fitting,
    fitting_fields,
)
from modmap.io.guessing.records import records_among
from modmap.io.guessing.sample import Sample
from modmap_tasks.baskets.keys import Part
from modmap_tasks.io.formats.nested import Listed

_OF_THE_ORDER = ("basket", "customer", "time")
# Of a wider table, the columns without a known name are not all looked at.
_MOST_UNKNOWN = 100


class Roles(NamedTuple):
    """`names` are all columns, with the fields of the `listed` records; `groupings` those worth keeping."""

    columns: dict[str, str | None]
    basket: tuple[Part, ...]
    names: list[str]
    groupings: list[str]
    listed: Listed | None
    has_numbered_items: bool
    notes: list[str]
    is_plain: bool


def guess_roles(
    sample: Sample, names: Sequence[str], wanted: Mapping[str, str | None], basket: Given | None, place: str
) -> Roles:
    """`wanted` has the roles to fill beside the basket, each with the column that the user gave, if any."""
    records = records_among(sample, names, wanted["item"], place)
    return settle(
        sample,
        lambda rows: _Guess(rows, names, wanted, records, place).roles(basket),
        lambda roles: roles.is_plain,
    )


def field_named(wanted: str, names: Sequence[str], listed: Listed | None, place: str, flag: str) -> str:
    """The field of a record can be named without its list, and then comes before the order's own column."""
    if listed and listed.fields:
        for name in names if flag.removeprefix("--") in _OF_THE_ORDER else listed.fields:
            if name.removeprefix(f"{listed.column}.").lower() == wanted.lower():
                return name
    return named(names, wanted, place, flag)


class _Guess:
    def __init__(
        self,
        sample: Sample,
        names: Sequence[str],
        wanted: Mapping[str, str | None],
        records: Listed | None,
        place: str,
    ) -> None:
        self._wanted, self._place = dict(wanted), place
        self._notes: list[str] = []
        self._records = records
        self._sample, self._own = sample, list(names)
        if self._records:
            self._sample = sample.unnested(self._records)
            self._own.remove(self._records.column)
            self._notes.append(f"column {self._records.column!r} holds the lines of each order")
            if (wanted["item"] or "").lower() == self._records.column.lower():
                self._wanted["item"] = None
        self._names = [*self._own, *(self._records.fields if self._records else ())]
        self._chosen: dict[str, str | None] = {}
        self._rejected: set[str] = set()
        # The columns of a basket that is more than one plain column.
        self._parts: tuple[Part, ...] = ()
        self._has_flaws = False

    def roles(self, basket: Given | None) -> Roles:
        chosen = self._chosen
        if basket:
            self._name_basket(basket)
        for role, name in self._wanted.items():
            if name and name.lower() == "none" and name not in self._names:
                chosen[role] = None
            elif name:
                chosen[role] = field_named(name, self._names, self._records, self._place, f"--{role}")
        lists = None if self._records else self._lists()
        if lists:
            chosen["item"] = lists.listed.column
            self._notes.append(lists.note)
        listed = self._records or (lists.listed if lists else None)
        if "basket" not in chosen:
            chosen["basket"] = self._basket(has_lists=bool(listed))
        if "item" not in chosen:
            chosen["item"] = self._item()
        for role in self._wanted:
            if role not in chosen:
                found = self._candidates(role)
                is_needed = role in _OF_THE_ORDER and found
                chosen[role] = self._choose(role, found, emptiness) if is_needed else next(iter(found), None)
        item = chosen["item"]
        is_numbered = bool(item and not lists and self._sample[item].integers)
        groupings = self._fitting("groupings", GROUPINGS)
        # Lists in brackets need no second look, since each row shows them.
        is_plain = not (self._has_flaws or (listed and listed.separator))
        parts = self._parts or ((Part(chosen["basket"]),) if chosen["basket"] else ())
        return Roles(chosen, parts, self._names, groupings, listed, is_numbered, self._notes, is_plain)

    def _name_basket(self, given: Given) -> None:
        def find(name: str) -> str:
            return field_named(name, self._names, self._records, self._place, "--basket")

        self._chosen["basket"] = None
        if not (isinstance(given, str) and given.lower() == "none" and given not in self._names):
            parts = basket_parts(given, find, self._sample, self._place)
            if parts == (Part(parts[0].column),):
                self._chosen["basket"] = parts[0].column
            else:
                self._parts = parts

    def _fitting(self, role: str, known: Sequence[str]) -> list[str]:
        """Beside a list of records, the order's own columns say nothing about one item."""
        if not self._records:
            return (
                fitting(self._own, known) if role in KNOWN else [n for n in self._own if fitting([n], known)]
            )
        inner = fitting_fields(self._records.fields, self._records.column, role)
        return [*fitting(self._own, known), *inner] if role in _OF_THE_ORDER else inner

    def _candidates(self, role: str) -> list[str]:
        taken = {*self._chosen.values(), *self._rejected}
        # The customer and the time of --succession can also make up the basket.
        taken.update(part.column for part in self._parts if role not in _OF_THE_ORDER)
        return [name for name in self._fitting(role, KNOWN[role]) if name not in taken]

    def _unknown(self) -> list[str]:
        names = self._records.fields if self._records else self._own
        known = {name for role in KNOWN for name in self._fitting(role, KNOWN[role])}
        known.update(self._fitting("groupings", GROUPINGS), filter(None, self._chosen.values()))
        return [name for name in names if name not in known][:_MOST_UNKNOWN]

    def _choose(self, role: str, names: Sequence[str], flaw_of: Callable[[Column], Flaw | None]) -> str:
        def doubt(cause: str) -> str:
            return (
                f"{self._place}: cannot tell the {role}, since column {cause}; give --{role} COLUMN, among "
                f"{quoted_names(self._names)}"
            )

        choice = choose(self._sample.columns(names), flaw_of, doubt)
        self._has_flaws |= bool(choice.passed_over) or not choice.fits
        self._rejected |= set(names[: len(choice.passed_over)])
        self._notes += [f"passed over, since {words}" for words in choice.passed_over]
        return choice.chosen.name

    def _lists(self) -> Lists | None:
        """The column that lists the items of each order, if there is one."""
        baskets = [self._chosen["basket"]] if "basket" in self._chosen else self._candidates("basket")
        groups = [c for c in self._sample.columns(list(filter(None, baskets))) if not c.holds_lists]
        owners = [part.column for part in self._parts] or [column.name for column in groups]
        groups = [joined_cells(self._parts, self._sample)] if self._parts else groups
        basket = next((column for column in groups if column.gaps < 1), None)
        for column in self._sample.columns(self._list_candidates(owners)):
            if (lists := lists_of_items(column, basket)) is None:
                continue
            mark = lists.listed.separator
            # A comma in a name is likelier than a list, where another column groups the lines.
            is_weak = mark in (",", " ") and any(len(c.distinct) < len(c.filled) for c in groups)
            if not is_weak and (mark is None or basket or len(self._own) == 1):
                return lists
        return None

    def _list_candidates(self, baskets: Sequence[str]) -> list[str]:
        if "item" in self._chosen:
            return list(filter(None, [self._chosen["item"]]))
        if names := self._candidates("item"):
            return names[:1] + ([] if first_known(names, ITEM_CODES) else fitting(names[1:], ITEM_LISTS))
        others = [name for name in self._own if name not in baskets][:_MOST_UNKNOWN]
        if len(self._own) > 2 or not baskets:
            others = [column.name for column in self._sample.columns(others) if column.holds_lists]
        return others if len(others) == 1 else []

    def _basket(self, *, has_lists: bool) -> str | None:
        known = self._sample.columns(self._candidates("basket"))
        known = [column for column in known if not column.holds_lists]
        is_optional = has_lists or "customer" in self._wanted
        vague = []
        if not has_lists:
            found = self._sample.columns(fitting(self._unknown(), VAGUE_BASKETS))
            # Without a known name beside it, only Shopify's #1001 is sure.
            vague = [c for c in found if groups_lines(c) and (known or c.filled[0].startswith("#"))]
        columns = known + vague

        def flaw_of(column: Column) -> Flaw | None:
            rivals = [other for other in columns if other is not column]
            return basket_flaw(column, rivals, needs_groups=not is_optional)

        if is_optional and known and all(map(emptiness, columns)):
            self._notes.append(f"passed over, since {known[0].name!r} is empty")
            self._has_flaws = True
            return None
        return self._choose("basket", [column.name for column in columns], flaw_of) if columns else None

    def _item(self) -> str | None:
        if not (names := self._candidates("item")):
            return None
        columns, basket = self._sample.columns(names), self._chosen["basket"]
        parts = (Part(basket),) if basket else self._parts
        baskets = joined_cells(parts, self._sample) if parts else None

        def flaw_of(column: Column) -> Flaw | None:
            rivals = [other for other in columns if other is not column]
            is_suspect = column.is_unique or (baskets and numbers_lines_of(column, baskets))
            unknown = self._sample.columns(self._unknown()) if is_suspect and not rivals else []
            return item_flaw(column, rivals, baskets, [c for c in unknown if c.is_text and not c.is_dates])

        return self._choose("item", names, flaw_of)
