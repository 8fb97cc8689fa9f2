"""Warnings of results that cannot be meant. They count all rows, and so catch what a sample did not show."""

from collections.abc import Mapping

from modmap.arrays.node_array import NodeArray
from modmap.io.guessing.column import HANDFUL
from modmap.io.nodes.sorted_ids import SortedIds, first_true, id_at
from modmap_tasks.errors import warn
from modmap_tasks.io.nodes.table_rows import are_words

_FEW = 10
_MANY_ROWS = 20


def _is_handful(things: int, rows: int) -> bool:
    """Whether so many rows repeat every possible pair of so few things several times."""
    return things <= _FEW and rows >= max(_MANY_ROWS, 4 * things**2)


def warn_of_odd_links(
    place: str, ends: tuple[str, str], nodes: int, rows: int, dropped: dict[str, int]
) -> None:
    """`nodes` are those that the `rows` name. Rows are `dropped` by cause."""
    kept = rows - sum(dropped.values())
    causes = " and ".join(f"{count:,} {cause}" for cause, count in dropped.items() if count)
    check = f"check that {ends[0]!r} and {ends[1]!r} are the ends (--source, --target)"
    if not kept:
        why = f"of its {rows:,} rows, {causes}; {check}" if rows else "no row gives one"
        warn(f"{place}: the network has no links: {why}")
    elif 2 * kept < rows:
        warn(f"{place}: most rows give no link: of {rows:,}, {causes}; {check}")
    elif _is_handful(nodes, rows):
        warn(f"{place}: {rows:,} rows give only {nodes} nodes; {check}")
    elif nodes == 2 * rows and rows >= _MANY_ROWS:
        warn(f"{place}: no two of its {rows:,} links share a node; {check}")


def warn_of_poor_match(place: str, column: str, listed: NodeArray, known: SortedIds) -> None:
    is_found = known.find(listed) >= 0
    found = int(is_found.sum())
    if len(listed) and 3 * found <= min(len(listed), len(known)):
        warn(
            f"{place}: the node table hardly matches: {found:,} of the {len(listed):,} ids in column "
            f"{column!r} are among the network's {len(known):,} nodes, and the others, such as "
            f"{id_at(listed, first_true(~is_found) or 0)!r}, become nodes without links; check --node-id"
        )


def warn_of_odd_baskets(
    place: str, counts: Mapping[str, int], dropped: str, items: int, most_sold: int
) -> None:
    """`dropped` says in words which lines were. The best seller is in `most_sold` baskets."""
    kept, baskets = counts["kept"], counts["baskets"]
    lost = sum(counts[cause] for cause in ("quantity", "item", "basket", "customer", "time"))
    if lost > kept:
        warn(f"{place}: only {kept:,} of {kept + lost:,} lines count; {dropped}")
    if 2 * counts["lines_skipped"] > kept:
        warn(
            f"{place}: most lines are in baskets that are too large to count; check --basket and --max-basket"
        )
    elif baskets <= _FEW and kept >= 5 * _MANY_ROWS * baskets:
        warn(f"{place}: {kept:,} lines give only {baskets} baskets; check --basket")
    elif items <= HANDFUL and _is_handful(items, kept):
        warn(f"{place}: {kept:,} lines give only {items} items; check --item")
    elif 2 * counts["repeats"] > kept >= _MANY_ROWS:
        warn(f"{place}: most lines repeat an item of their basket; check --basket and --item")
    elif most_sold == 1 and baskets > 1 and kept >= _MANY_ROWS:
        warn(f"{place}: no item is in two baskets; check that --item does not number the lines")


def warn_of_stray_words(place: str, column: str, listed: NodeArray) -> None:
    """A second header or a footnote gives a node table a few words among numbers."""
    words = listed.map(are_words)
    if 0 < words.sum() <= min(HANDFUL, len(listed) / 3):
        word = id_at(listed, first_true(words) or 0)
        warn(
            f"{place}: {word!r} in column {column!r} is no number, unlike the network's ids; it "
            "becomes a node and all ids become text, so remove its row if that is a heading or a note"
        )
