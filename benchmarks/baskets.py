"""`modmap project` beside a DuckDB self-join that writes the same links and the same node table.

Both run as whole processes on all cores, on the order lines of the generated shop, and their
outputs are compared. DuckDB is also timed up to the weighted pairs, with no top-k, no names and no
output, which no better way to write the rest could beat. The target: no slower than DuckDB, and within 4 GB.
"""

import sys
from pathlib import Path

import pyarrow.parquet as pq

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


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--lines", type=int, default=20_000_000)
    parser.add_argument("--products", type=int, nargs="+", default=[50_000])
    parser.add_argument("--formats", nargs="+", choices=("parquet", "csv"), default=["parquet", "csv"])
    arguments = parser.parse_args()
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
