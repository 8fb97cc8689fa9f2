// Sorts the rows of a table, or finds the first few of very many.

const collator = new Intl.Collator("en", { numeric: true });

/** Compares rows by a number or a text. Those without one come last either way, and ties are 0. */
export function comparing(keyOf, isAscending) {
  const sign = isAscending ? 1 : -1;
  const lacks = (key) => key === "" || Number.isNaN(key);
  return (first, second) => {
    const [a, b] = [keyOf(first), keyOf(second)];
    if (a === b) return 0;
    if (lacks(a) || lacks(b)) return lacks(a) - lacks(b);
    return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
  };
}

/** The first `count` rows of a stable sort. Most of the others are compared only once. */
export function firstOf(rows, count, compare) {
  let [kept, last] = [[], null];
  for (const row of rows) {
    if (last !== null && compare(row, last) >= 0) continue;
    if (kept.push(row) < 2 * count) continue;
    kept = kept.sort(compare).slice(0, count);
    last = kept.at(-1);
  }
  return kept.sort(compare).slice(0, count);
}
