export const meanOf = (values: readonly number[]): number => values.reduce((a, b) => a + b) / values.length;

/** The mean and the standard deviation over seeds. */
export function spread(values: readonly number[]): string {
  const mean = meanOf(values);
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1);
  return `${mean.toFixed(3)} ± ${Math.sqrt(variance).toFixed(3)}`;
}
