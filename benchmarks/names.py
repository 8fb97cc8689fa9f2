"""How true the regions' names are, judged by the text of each name alone.

A name is true of a node if one of its parts stands, as whole words, in a text column of that node. The
table sets names that make a claim apart from those after members, which are true of little more than those.
Without results, a generated shop is mapped.
"""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pyarrow as pa

import modmap
from measure import parser_for, print_table
from modmap.baskets.shop import shop_orders

LEFT_OVER = ("Small components", "Nodes without links")


def pattern_of(name: str) -> re.Pattern:
    parts = [re.escape(part.rstrip("…").removesuffix("s")) for part in re.split(" · |, | #", name) if part]
    return re.compile(rf"(?i)(?<![^\W_])({'|'.join(parts)})(e?s)?(?![^\W_])")


def shares(result: modmap.Result) -> dict[str, list[tuple[int, int, int]]]:
    """For each kind of name, its regions' members, those that it is true of, and the others that it fits."""
    nodes, own = result.nodes, result.run["columns"]
    columns = [
        nodes[field.name].to_pylist()
        for field in nodes.schema
        if field.type in (pa.string(), pa.large_string()) and field.name not in own.values()
    ]
    texts = ["\n".join(" ".join(text.split()) for text in row if text) for row in zip(*columns, strict=True)]
    regions, found = nodes[own["region"]].to_numpy(), defaultdict(list)
    for row in result.modules.filter(result.modules["color"].is_valid()).to_pylist():
        if row["label"] and row["label"] not in LEFT_OVER:
            pattern, is_member = pattern_of(row["label"]), regions == row["module"]
            fits = np.array([bool(pattern.search(text)) for text in texts])
            counts = (is_member.sum(), (fits & is_member).sum(), (fits & ~is_member).sum())
            found["claim" if row["named_by"] else "members"].append(counts)
    return found


def row_for(name: str, result: modmap.Result) -> list[str]:
    found = shares(result)
    claims, members = (np.array(found[kind]).reshape(-1, 3) for kind in ("claim", "members"))
    cells = [name, f"{len(claims)} of {len(claims) + len(members)}"]
    cells.append(f"{claims[:, 0].sum() / (claims[:, 0].sum() + members[:, 0].sum()):.0%}")
    if len(claims):
        size, true, others = claims.T
        elsewhere = np.average(others / (len(result.nodes) - size), weights=size)
        cells += [f"{true.sum() / size.sum():.0%}", f"{(true / size).min():.0%}", f"{elsewhere:.1%}"]
    else:
        cells += [""] * 3
    return [*cells, f"{members[:, 1].sum() / members[:, 0].sum():.0%}" if len(members) else ""]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("results", nargs="*", type=Path, metavar="OUT")
    results = {out.name: modmap.load(out) for out in parser.parse_args().results}
    if not results:
        links, items = modmap.project(pa.concat_tables(shop_orders()), quiet=True)
        results["generated shop"] = modmap.layout(links, nodes=items, quiet=True)
    heads = ["network", "regions named by a claim", "their nodes", "true of", "at least", "true of others"]
    print_table([*heads, "names after members, true of"], [row_for(*item) for item in results.items()])


if __name__ == "__main__":
    main()
