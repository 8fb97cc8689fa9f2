// Totals and means of a column. A page that holds only some nodes has those of all in `column.whole`.

/** Each is NaN if no node has a value. */
const totalAndMean = (sum, count) => ({ total: count ? sum : Number.NaN, mean: sum / count });

export function totalsOf({ values }, nodes) {
  let [sum, count] = [0, 0];
  for (const node of nodes) {
    if (!Number.isFinite(values[node])) continue;
    sum += values[node];
    count++;
  }
  return totalAndMean(sum, count);
}

/** Of these nodes, or without them of all, also of those that are not loaded. */
export function totalsByRegion(network, column, nodes) {
  const [{ count, groupOf }] = network.tiers;
  const known = !nodes && column.whole;
  const { sums, counts } = known || { sums: new Float64Array(count), counts: new Uint32Array(count) };
  if (!known) {
    const { values } = column;
    for (const node of nodes ?? network.order) {
      if (!Number.isFinite(values[node])) continue;
      sums[groupOf[node]] += values[node];
      counts[groupOf[node]]++;
    }
  }
  const [sum, all] = [sums, counts].map((some) => some.reduce((a, b) => a + b, 0));
  return { at: (group) => totalAndMean(sums[group], counts[group]), overall: totalAndMean(sum, all) };
}

/** As `totalsByRegion`, of all nodes. */
export function totalsOfAll(network, column) {
  column.totals ??= totalsByRegion(network, column);
  return column.totals;
}
