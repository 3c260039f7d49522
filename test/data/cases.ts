import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect } from 'vitest';
import { runCommand } from '../../cli/program.js';

export const DATA = process.env.TALLYFLOW_DATA;
if (!DATA) console.warn('Skipping the tests on real data: TALLYFLOW_DATA is not set.');

const DAY = 86_400_000;
export const fileOf = (name, file) => join(DATA ?? '', 'flows', name, file);

/** The real cases have no quoted cells in the files read here. */
export async function* rowsOf(path) {
  let columns;
  for await (const line of createInterface({ input: createReadStream(path) })) {
    const cells = line.split(',');
    if (!columns) columns = cells;
    else
      yield { ...Object.fromEntries(columns.map((name, i) => [name, cells[i]])), time: Date.parse(cells[0]) };
  }
}

export async function runFlows(name, out, ...flags) {
  let printed = '';
  const output = { write: (text) => (printed += text) };
  const args = [
    'flows',
    fileOf(name, 'counts.csv'),
    '--zones',
    fileOf(name, 'zones.csv'),
    '--out',
    out,
    ...flags,
  ];
  expect(await runCommand(args, { stdout: output, stderr: output }), printed).toBe(0);
  return printed;
}

export const add = (totals, key, count) => totals.set(key, (totals.get(key) ?? 0) + Number(count));
const sum = (values) => [...values].reduce((a, b) => a + b, 0);

async function readFlows(path, scored) {
  const [byStep, byDay, leaving, times] = [new Map(), new Map(), new Map(), new Set<number>()];
  let start = scored && Math.min(...scored);
  for await (const { time, from, to, count } of rowsOf(path)) {
    if (scored && !scored.has(time)) continue;
    start ??= time;
    times.add(time);
    add(leaving, `${time} ${from}`, count);
    if (from === to) continue;
    add(byStep, `${time} ${from} ${to}`, count);
    add(byDay, `${Math.floor((time - start) / DAY)} ${from} ${to}`, count);
  }
  return { byStep, byDay, leaving, times };
}

const overlap = (a, b) =>
  (2 * sum([...b].map(([key, count]) => Math.min(count, a.get(key) ?? 0)))) /
  (sum(a.values()) + sum(b.values()));

/** The figures of docs/accuracy.md, over the steps whose true flows are known. */
export async function score(name, out) {
  const truth = await readFlows(fileOf(name, 'true-flows.csv'), undefined);
  const flows = await readFlows(join(out, 'flows.csv'), truth.times);
  const counts = new Map();
  for await (const { time, zone, count } of rowsOf(fileOf(name, 'true-counts.csv')))
    counts.set(`${time} ${zone}`, Number(count));
  let [error, gap, total, covered, rows] = [0, 0, 0, 0, 0];
  for await (const { time, zone, count, lower, upper } of rowsOf(join(out, 'occupancy.csv'))) {
    if (!truth.times.has(time)) continue;
    const actual = counts.get(`${time} ${zone}`);
    error += Math.abs(count - actual);
    gap += Math.abs(count - (flows.leaving.get(`${time} ${zone}`) ?? 0));
    covered += Number(lower !== '' && lower <= actual && actual <= upper);
    [total, rows] = [total + actual, rows + 1];
  }
  const figures = {
    occupancyError: error / total,
    overlapByStep: overlap(flows.byStep, truth.byStep),
    overlapByDay: overlap(flows.byDay, truth.byDay),
    coverage: covered / rows,
    imbalance: gap / total,
  };
  console.log(
    name,
    Object.entries(figures)
      .map(([key, value]) => `${key} ${value.toFixed(4)}`)
      .join(', '),
  );
  return figures;
}
