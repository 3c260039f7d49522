// Runs every query of every board, as Grafana would send it, on what the compose file's pipeline writes.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { simulateCity } from '../../models/simulators/city.js';
import { loadPipeline } from '../../pipelines/file/load.js';
import { runPlan } from '../../pipelines/run.js';
import { scratchFiles } from '../scratch-files.js';
import { database, decoded } from './influx.js';
import { INFLUX } from './servers.js';

const { folder: newFolder } = scratchFiles();
const HOUR = 3_600_000;
const BOARDS = readdirSync('dashboards/grafana').map((name) =>
  JSON.parse(readFileSync(`dashboards/grafana/${name}`, 'utf8')),
);
// Unescaped, `.*` would match every zone, and the others would end a regex, a string or a statement.
const ZONES = ['.*', "1/ OR x =~ /'; --", '<img src=x onerror=alert(1)>', '=1+1', 'a\\b, "c" ${site}'];
const SITES = ["o'hare (1/2)", 'other'];
const KINDS = ['occupancy', 'flows', 'forecasts', 'surprises', 'alerts'];

/** Grafana 12's browser escapes `${name:regex}`, and then its server fills in the range and the interval. */
function interpolate(query, variables, { from, to, interval }) {
  return query
    .replace(/\$\{(\w+):regex\}/g, (_, name) => variables[name].replace(/[\\^$*+?.()|[\]{}/]/g, '\\$&'))
    .replaceAll('$timeFilter', `time >= ${from}ms and time <= ${to}ms`)
    .replaceAll('$__interval', interval);
}

const queriesOf = ({ templating, annotations, panels }) => [
  ...templating.list.filter(({ type }) => type === 'query').map(({ name, query }) => [`$${name}`, query]),
  ...annotations.list.map(({ name, target }) => [`@${name}`, target.query]),
  ...panels.flatMap(({ title, targets }) => targets.map(({ refId, query }) => [`${title} ${refId}`, query])),
];

/** Each zone has a surge, and then a dead counter. */
async function runDemoPipeline(influx) {
  const folder = newFolder();
  const counts = SITES.flatMap((site, seed) =>
    [...simulateCity({ seed, zones: ZONES.length, steps: 96, population: 1500 }).frames()].flatMap(
      ({ time, counts }, step) =>
        ZONES.map((zone, i) => {
          const dead = i === 0 && step >= 84;
          return { time, site, zone, count: dead ? 0 : counts[i] + (step === 60 + 4 * i ? 3000 : 0) };
        }),
    ),
  ).sort((a, b) => a.time - b.time);
  writeFileSync(join(folder, 'counts.jsonl'), counts.map((row) => `${JSON.stringify(row)}\n`).join(''));
  const { operators, sinks } = parse(readFileSync('ops/demo/pipeline.yaml', 'utf8'));
  delete operators.crowd.zones;
  const files = KINDS.map((kind) => [
    kind,
    { type: 'file', from: kind === 'alerts' ? 'watch' : `crowd.${kind}`, path: `${kind}.jsonl` },
  ]);
  const pipeline = {
    workers: 1,
    sources: { counts: { type: 'file', path: 'counts.jsonl' } },
    operators,
    sinks: { series: { ...sinks.series, ...influx.options }, ...Object.fromEntries(files) },
  };
  writeFileSync(join(folder, 'pipeline.yaml'), stringify(pipeline));
  expect((await runPlan(await loadPipeline(join(folder, 'pipeline.yaml'), {}))).deadLetters).toBe(0);
  const read = (kind) =>
    readFileSync(join(folder, `${kind}.jsonl`), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
      .filter(({ site }) => site === SITES[0]);
  const range = { from: counts[0].time, to: counts.at(-1).time, interval: '10m' };
  return { range, ...Object.fromEntries(KINDS.map((kind) => [kind, read(kind)])) };
}

const sum = (rows, field = 'count') => rows.reduce((total, row) => total + row[field], 0);
const near = (value) => expect.closeTo(value, 4);

test('a variable enters a query only as an escaped, anchored regex', () => {
  for (const [, query] of BOARDS.flatMap(queriesOf))
    expect(query.replace(/=~ \/\^\$\{\w+:regex\}\$\/|\$timeFilter|\$__interval/g, '')).not.toMatch(/\$|\[\[/);
});

test('every query of every board answers, with the values of the file output', async () => {
  const influx = database(INFLUX);
  const { range, occupancy, flows, forecasts, surprises, alerts } = await runDemoPipeline(influx);
  const show = async (uid, variables, shown = range) => {
    const answers = {};
    for (const [name, query] of queriesOf(BOARDS.find((board) => board.uid === uid))) {
      answers[name] = await influx.query(interpolate(query, variables, shown));
      expect(answers[name].length, `${name} of ${uid}, with ${JSON.stringify(variables)}`).toBeGreaterThan(0);
    }
    return answers;
  };
  expect(BOARDS.map(({ uid }) => uid)).toEqual(['tallyflow-site', 'tallyflow-zone']);
  // The sink leaves out flows under `minFlow`.
  const moves = flows.filter(({ from, to, count }) => from !== to && count >= 0.1);
  const fired = alerts.filter(({ status }) => status === 'firing');

  const site = await show('tallyflow-site', { site: SITES[0] });
  const totalAt = (time) => sum(occupancy.filter((row) => Date.parse(row.time) === time));
  expect(site.$site.map(({ value }) => value)).toEqual(SITES);
  expect(site['Present A']).toHaveLength(96);
  for (const { time, sum } of site['Present A']) expect(sum).toEqual(near(totalAt(time)));
  expect(sum(site['Moves A'], 'Moves')).toEqual(near(sum(moves)));
  expect(site['Unlikely readings A'][0].count).toBe(surprises.length);
  expect([site['Alerts fired A'][0].count, site['@Alerts fired'].length]).toEqual([
    fired.length,
    fired.length,
  ]);
  expect(site['Busiest zones A']).toHaveLength(ZONES.length);
  for (const { zone, Mean } of site['Busiest zones A'])
    expect(Mean).toEqual(near(sum(occupancy.filter((row) => row.zone === decoded(zone))) / 96));
  for (const { from, to, Moves } of site['Largest flows A'])
    expect(Moves).toEqual(
      near(sum(moves.filter((row) => row.from === decoded(from) && row.to === decoded(to)))),
    );

  // Zoomed out, a point spans two steps: occupancy is their mean, and moves are their sum.
  const wide = await show('tallyflow-site', { site: SITES[0] }, { ...range, interval: '2h' });
  const { time, sum: total } = wide['Present A'][9];
  expect(total).toEqual(near((totalAt(time) + totalAt(time + HOUR)) / 2));
  expect(sum(wide['Moves A'], 'Moves')).toEqual(near(sum(moves)));

  for (const { zone: stored } of site['Busiest zones A']) {
    const zone = decoded(stored);
    const board = await show('tallyflow-zone', { site: SITES[0], zone: stored, horizon: '2' });
    const bandOf = (rows, name) =>
      rows
        .filter((row) => row.zone === zone && Date.parse(row.time) <= range.to)
        .map(({ time, count, lower, upper }) => ({
          time: Date.parse(time),
          [name]: count,
          Lower: lower,
          Upper: upper,
        }));
    expect(board.$zone.map(({ value }) => decoded(value)).sort()).toEqual(ZONES.toSorted());
    expect(board['Estimate A']).toEqual(bandOf(occupancy, 'Estimate'));
    expect(board['Forecast A']).toEqual(
      bandOf(
        forecasts.filter(({ horizon }) => horizon === 2),
        'Forecast',
      ),
    );
    expect(sum(board['Come from A'], 'Moves')).toEqual(near(sum(moves.filter(({ to }) => to === zone))));
    expect(sum(board['Arrivals and departures B'], 'Departures')).toEqual(
      near(sum(moves.filter(({ from }) => from === zone))),
    );
    expect(board['Alerts A']).toHaveLength(alerts.filter((row) => row.zone === zone).length);
  }
});
