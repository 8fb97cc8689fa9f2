"""`modmap project` beside a DuckDB self-join that writes the same links and the same node table.

Both run as whole processes on all cores, on the order lines of the generated shop, and their
outputs are compared. DuckDB is also timed up to the weighted pairs, with no top-k, no names and no
output, which no better way to write the rest could beat. The target: no slower than DuckDB, and within 4 GB.

With `--thin ORDERS`, it instead shows what `--significance` does to those orders, and to twins of them in
which the items are dealt to the lines at random.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import modmap
from measure import MODMAP, cost_of, parser_for, print_table

MIN_SUPPORT, TOP_K, MAX_BASKET = 2, 10, 100

JOIN = """
set temp_directory = '{out}.tmp';
set preserve_insertion_order = false;
create view sold as from '{orders}' where quantity > 0;
create temp table lines as select distinct order_id, product_id from sold;
delete from lines where order_id in (select order_id from lines group by all having count(*) > {max_basket});
create temp table items as select product_id, count(*) as baskets from lines group by all;
create temp table pairs as
    select source, target, support / sqrt(one.baskets::double * other.baskets) as weight, support
    from (
        select a.product_id as source, b.product_id as target, count(*) as support
        from lines a join lines b on a.order_id = b.order_id and a.product_id < b.product_id
        group by all having count(*) >= {min_support}
    ) join items one on one.product_id = source join items other on other.product_id = target;
"""
PRUNE_AND_WRITE = """
copy (
    select distinct least(item, partner) as source, greatest(item, partner) as target, weight, support
    from (
        select source as item, target as partner, weight, support from pairs
        union all select target, source, weight, support from pairs
    )
    qualify row_number() over (partition by item order by weight desc, support desc, partner) <= {top_k}
    order by source, target
) to '{out}.parquet';
copy (
    select product_id as node, name, department, coalesce(baskets, 0) as baskets, units
    from (
        select product_id, arg_max(product_name, n) as name, arg_max(department, n) as department,
            sum(units)::bigint as units
        from (
            select product_id, product_name, department, count(*) as n, sum(quantity) as units
            from sold group by all
        ) group by all
    ) left join items using (product_id) order by node
) to '{out}.nodes.parquet';
"""
DUCKDB = [sys.executable, "-c", "import duckdb, sys; duckdb.execute(sys.argv[1])"]


def same_tables(ours: Path, theirs: Path) -> bool:
    return all(
        pq.read_table(f"{ours}{ending}").to_pydict() == pq.read_table(f"{theirs}{ending}").to_pydict()
        for ending in (".parquet", ".nodes.parquet")
    )


def lines_of(file: Path, basket: str, item: str) -> pa.Table:
    """Of a Parquet file with these columns, or of text with one basket a line. Returns are left out."""
    if file.suffix != ".parquet":
        baskets = pa.array([line.split(",") for line in file.read_text().splitlines()])
        return pa.table({"basket": baskets.value_parent_indices(), "item": baskets.flatten()})
    table = pq.read_table(file)
    quantity = next(name for name in table.column_names if name.lower() == "quantity")
    return pa.table({"basket": table[basket], "item": table[item]}).filter(table[quantity].to_numpy() > 0)


def thin(lines: pa.Table, twins: int, **settings: object) -> None:
    def figures(orders: pa.Table, **rule: float) -> tuple[int, int, float]:
        try:
            links, nodes = modmap.project(orders, quiet=True, threads=1, **settings, **rule)
        except modmap.InputError as error:
            if "beyond chance" not in str(error):
                raise
            return 0, 0, 0
        return len(nodes), len(links), json.loads(links.schema.metadata[b"modmap:projection"])["agreement"]

    shuffles = [np.random.default_rng(seed).permutation(len(lines)) for seed in range(twins)]
    dealt = [lines.set_column(1, "item", lines["item"].take(order)) for order in shuffles]
    rows = []
    for rule in ({}, {"min_support": 5}, {"significance": 0.05}):
        _, links, agreements = zip(*(figures(twin, **rule) for twin in dealt), strict=True)
        rows.append([str(rule), *figures(lines, **rule), max(links), max(agreements)])
    print_table(
        ["rule", "items", "links", "agreement", "most links of a twin", "best agreement of a twin"], rows
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--lines", type=int, default=20_000_000)
    parser.add_argument("--products", type=int, nargs="+", default=[50_000])
    parser.add_argument("--formats", nargs="+", choices=("parquet", "csv"), default=["parquet", "csv"])
    parser.add_argument("--thin", type=Path, metavar="ORDERS")
    parser.add_argument("--columns", nargs=2, default=["InvoiceNo", "StockCode"], metavar=("BASKET", "ITEM"))
    parser.add_argument("--level", nargs=2, metavar=("TABLE", "COLUMN"))
    parser.add_argument("--twins", type=int, default=5)
    arguments = parser.parse_args()
    if arguments.thin:
        level = dict(zip(("items", "item"), arguments.level or (), strict=False))
        key = {"items_key": f"item={arguments.columns[1]}"} if level else {}
        thin(lines_of(arguments.thin, *arguments.columns), arguments.twins, **level, **key)
        return
    work = arguments.work / "baskets"
    ours, theirs = work / "modmap", work / "duckdb"
    rule = {"min_support": MIN_SUPPORT, "top_k": TOP_K, "max_basket": MAX_BASKET}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in rule.items()]

    def shop(lines: int, products: int, kind: str) -> Path:
        file = work / f"orders-{lines}-{products}.{kind}"
        if not file.exists():
            cost_of(*MODMAP, "generate", "--shop", "--lines", lines, "--products", products, "-o", file)
        return file

    def project(orders: Path) -> list[object]:
        return [*MODMAP, "project", orders, "-o", f"{ours}.parquet", "--overwrite", "--all-items", *flags]

    # The first run after an install compiles the kernels.
    cost_of(*project(shop(1000, 320, "csv")))
    rows = []
    for products in arguments.products:
        for kind in arguments.formats:
            orders = shop(arguments.lines, products, kind)
            own = cost_of(*project(orders))
            peer, join = (
                cost_of(*DUCKDB, query.format(orders=orders, out=theirs, **rule))
                for query in (JOIN + PRUNE_AND_WRITE, JOIN)
            )
            links = pq.read_metadata(f"{ours}.parquet").num_rows
            job = [f"{arguments.lines:,}", f"{products:,}", kind, f"{links:,}"]
            rows.append(
                [*job, *own[:2], *peer[:2], join.seconds, "yes" if same_tables(ours, theirs) else "NO"]
            )
    header = ["lines", "products", "input", "links", "modmap s", "modmap GB", "DuckDB s", "DuckDB GB"]
    print_table([*header, "its join alone, s", "same output"], rows)


if __name__ == "__main__":
    main()
