// Sorts the rows of a table by a number or a text, or finds the first few of very many.

const collator = new Intl.Collator("en", { numeric: true });

const lacks = (key) => key === "" || Number.isNaN(key);

/** Rows without a key come last either way. */
function comparing(isAscending) {
  const sign = isAscending ? 1 : -1;
  return (a, b) => {
    if (a === b) return 0;
    if (lacks(a) || lacks(b)) return lacks(a) - lacks(b);
    return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
  };
}

/** The first `count` rows of a stable sort. Most of the others are compared only once. */
export function firstOf(rows, count, keyOf, isAscending) {
  const compare = comparing(isAscending);
  const best = (some) => some.sort((a, b) => compare(a.key, b.key)).slice(0, count);
  let [kept, last] = [[], null];
  for (let at = 0; at < rows.length; at++) {
    const key = keyOf(rows[at]);
    if (last && compare(key, last.key) >= 0) continue;
    if (kept.push({ row: rows[at], key }) < 2 * count) continue;
    kept = best(kept);
    last = kept.at(-1);
  }
  return best(kept).map(({ row }) => row);
}
