/** A ratio that is held to a bar. */
export interface Verdict {
  readonly text: string;
  readonly met: boolean;
}

/** Cells by column heading. */
export type Row = Readonly<Record<string, string | number | Verdict>>;

/** Measures, and returns a table with a line that says what was measured. A wrong answer throws. */
export type Suite = () => Promise<{ readonly about: string; readonly rows: readonly Row[] }>;

export function times(ratio: number): string {
  return `${ratio.toFixed(2)}×`;
}

export function duration(seconds: number): string {
  const [factor, unit] = seconds < 1e-3 ? [1e6, 'µs'] : seconds < 1 ? [1e3, 'ms'] : [1, 's'];
  return `${Number((seconds * factor).toPrecision(3))} ${unit}`;
}

function verdict(ratio: number, bar: string, met: boolean): Verdict {
  return { text: `${times(ratio)} (${bar}: ${met ? 'met' : 'MISSED'})`, met };
}

export function atLeast(bar: number, ratio: number): Verdict {
  return verdict(ratio, `≥ ${bar}`, ratio >= bar);
}

export function atMost(bar: number, ratio: number): Verdict {
  return verdict(ratio, `≤ ${bar}`, ratio <= bar);
}

/** Markdown, aligned so that it reads in a terminal too. */
export function formatTable(rows: readonly Row[]): string {
  const headings = Object.keys(rows[0]);
  const body = rows.map((row) =>
    headings.map((heading) => row[heading]).map((cell) => (typeof cell === 'object' ? cell.text : `${cell}`)),
  );
  const widths = headings.map((heading, k) => Math.max(heading.length, ...body.map((row) => row[k].length)));
  return [headings, widths.map((width) => '-'.repeat(width)), ...body]
    .map((cells) => `| ${cells.map((cell, k) => cell.padEnd(widths[k])).join(' | ')} |`)
    .join('\n');
}
