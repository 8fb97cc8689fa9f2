// Sizes the nodes by a column, as atlas.py does for a picture.

/** Radii in hundredths of the usual one, for areas in proportion to the values. */
export function sizesByAmount(values) {
  const positive = Float64Array.from(values)
    .filter((value) => value > 0 && Number.isFinite(value))
    .sort();
  const largest = positive[Math.floor(0.99 * positive.length)] ?? 1;
  return Uint8Array.from(values, (value) =>
    Math.min(Math.max(250 * Math.sqrt(value > 0 ? value / largest : 0), 40), 250),
  );
}

export function sizesByDegree(degree) {
  const median = degree.slice().sort()[degree.length >> 1];
  return Uint8Array.from(degree, (links) =>
    Math.min(Math.max(100 * ((links + 1) / (median + 1)) ** 0.3, 70), 250),
  );
}
