/** Σ|ours − theirs| / Σ|theirs|. Throws past `limit`, since the time of a wrong answer means nothing. */
export function checkAgreement(ours: Float64Array, theirs: readonly number[], limit: number): number {
  const gap = theirs.reduce((sum, value, i) => sum + Math.abs(value - ours[i]), 0);
  const distance = gap / theirs.reduce((sum, value) => sum + Math.abs(value), 0);
  if (ours.length !== theirs.length || !(distance <= limit)) {
    throw new Error(`The answers differ by ${distance}, and may differ by ${limit}.`);
  }
  return distance;
}
