export interface Series {
  readonly name: string;
  readonly values: readonly number[];
}

const COLOURS = ['#0072b2', '#d55e00'];
const [LEFT, RIGHT, TOP, BOTTOM] = [70, 470, 40, 250];

/** A log-log plot of each series over its first value, beside a line of growth in proportion. */
export function growthPlot(zones: readonly number[], series: readonly Series[]): string {
  const lines = [...series, { name: 'in proportion', values: zones }].map(({ name, values }) => ({
    name,
    logs: values.map((value) => Math.log10(value / values[0])),
  }));
  const across = lines[lines.length - 1].logs;
  const top = Math.max(...lines.flatMap(({ logs }) => logs));
  const x = (k: number): number =>
    Math.round(LEFT + ((RIGHT - LEFT) * across[k]) / across[across.length - 1]);
  const y = (log: number): number => Math.round(BOTTOM - ((BOTTOM - TOP) * log) / top);
  const text = (at: number, down: number, anchor: string, words: string, colour = '#333'): string =>
    `<text x="${at}" y="${down}" text-anchor="${anchor}" fill="${colour}">${words}</text>`;
  const parts = [
    ...zones.map((count, k) => text(x(k), BOTTOM + 22, 'middle', `${count.toLocaleString('en')} zones`)),
    ...Array.from({ length: Math.floor(top) + 1 }, (_, power) => [
      `<path d="M${LEFT} ${y(power)}H${RIGHT}" stroke="#ddd"/>`,
      text(LEFT - 8, y(power) + 4, 'end', `${10 ** power}×`),
    ]).flat(),
    ...lines.flatMap(({ name, logs }, k) => {
      const [colour, dashes] = k < series.length ? [COLOURS[k % COLOURS.length], 'none'] : ['#666', '4'];
      const points = logs.map((log, at) => `${x(at)},${y(log)}`).join(' ');
      return [
        `<polyline points="${points}" fill="none" stroke="${colour}" stroke-width="2" stroke-dasharray="${dashes}"/>`,
        text(
          RIGHT,
          BOTTOM - 48 + 18 * k,
          'end',
          `${name}: ${Math.round(10 ** logs[logs.length - 1])}×`,
          colour,
        ),
      ];
    }),
  ];
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 540 290" font-family="sans-serif" font-size="13" role="img">
<title>Growth with the number of zones</title>
<rect width="540" height="290" fill="#fff"/>
${parts.join('\n')}
</svg>
`;
}
