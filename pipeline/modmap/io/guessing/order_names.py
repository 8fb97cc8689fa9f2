"""The columns of order lines whose names fit each role."""

from collections.abc import Sequence

from modmap.io.guessing.column_names import first_known, key_of


def _spellings(stems: str, *endings: str) -> tuple[str, ...]:
    return tuple(stem + ending for ending in endings for stem in stems.split())


_IDS = ("id", "no", "nr", "num", "number", "code", "key")
_GOODS = "product item stock article sku"
# Names in lower case and without separators, the likeliest first.
_NAMES = (*_spellings(_GOODS, "name", "title", "description", "desc"), "lineitemname", "description", "title")
ITEM_CODES = _spellings(_GOODS, *_IDS) + _spellings("sku lineitemsku asin upc ean isbn", "")
ITEM_LISTS = ("items", "products")
KNOWN = {
    "basket": _spellings("basket order invoice transaction receipt cart bill ticket session", *_IDS, "")
    + _spellings("tid", ""),
    "item": (*ITEM_CODES, "product", "item", "article", *_NAMES, *ITEM_LISTS),
    "name": (*_NAMES, "product", "item", "article"),
    "quantity": _spellings("quantity qty quantityordered orderquantity orderqty lineitemquantity units", ""),
    "price": _spellings("unitprice price itemprice priceperunit lineitemprice saleprice", ""),
    "revenue": _spellings("revenue linetotal lineamount salesamount salesvalue sales", ""),
    "customer": _spellings("customer user member client shopper buyer household account", *_IDS, ""),
    "time": _spellings("order invoice transaction purchase event", "timestamp", "datetime", "date", "time")
    + _spellings("timestamp datetime orderedat purchasedat createdat date time ts day", ""),
}
GROUPINGS = _spellings("department category productcategory subcategory aisle brand", "", "name")
# These name an order only where the values show it, as Shopify's `Name` does.
VAGUE_BASKETS = ("name", "id", "number", "no", "reference", "ref", "ordername", "orderref", "orderreference")
# In the records of a list, these are the item's.
_IN_RECORDS = {
    "item": (*ITEM_CODES, "product", "item", "article", "id", "code", *_NAMES, "name"),
    "name": (*KNOWN["name"], "name"),
}


def fitting(names: Sequence[str], known: Sequence[str]) -> list[str]:
    """The names that spell one of the `known`, the likeliest first."""
    ranks = {key: rank for rank, key in reversed(list(enumerate(known)))}
    return sorted((name for name in names if key_of(name) in ranks), key=lambda name: ranks[key_of(name)])


def fitting_fields(fields: Sequence[str], column: str, role: str) -> list[str]:
    """As `fitting`, for those of a list's records.

    >>> fitting_fields(["lines.id", "lines.product.id", "lines.tax.id", "lines.variant.sku"], "lines", "item")
    ['lines.product.id', 'lines.variant.sku', 'lines.id']
    """
    known = _IN_RECORDS.get(role) or KNOWN.get(role) or GROUPINGS
    ranks = {}
    for field in fields:
        path = field.removeprefix(f"{column}.")
        # Whose id or name it is, only the path can tell.
        keys = {key_of(path)} | {key_of(path.rpartition(".")[2])} - {"id", "code", "name", "title"}
        ranks[field] = min((known.index(key) for key in keys if key in known), default=None)
    return sorted(
        (field for field in fields if ranks[field] is not None), key=lambda field: ranks[field] or 0
    )


def names_order_lines(cells: Sequence[str]) -> bool:
    return bool(first_known(cells, KNOWN["item"]) and first_known(cells, KNOWN["basket"] + KNOWN["customer"]))
