import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFiles } from '../../test/scratch-files.js';
import { inspectPipeline } from '../file/inspect.js';
import { aggregateComponent } from './aggregate.js';
import { filterComponent } from './filter.js';
import { mapComponent } from './map.js';

const scratch = scratchFiles();

/** What `check` says of a pipeline with these further lines, from line 6 on. */
async function check(lines) {
  const folder = scratch.folder();
  writeFileSync(join(folder, 'a.csv'), 'from,to,probability,time,east,north\na,a,1,2024-05-01T00:00Z,1,0\n');
  writeFileSync(
    join(folder, 'p.yaml'),
    `sources:
  counts: { type: file, path: a.csv }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps }
${lines}`,
  );
  return inspectPipeline(join(folder, 'p.yaml'), () => {}).then(
    () => [],
    ({ problems }) => problems.map(({ place, reason }) => `${place.line} ${reason}`),
  );
}

const rule = (options) => `alerts, from: crowd, rules: { r: { ${options} } }`;
const filter = (options) => `collectiveFilter, from: steps, ${options}`;
const where = (conditions) => `filter, from: counts, where: { ${conditions} }`;

test.each([
  [rule('when: occupancy'), '.rules.r.when: needs either above or below'],
  [rule('above: 3'), '.rules.r.when: this option is required; choose from occupancy, flow,'],
  [
    rule('when: occupancy, above: 3, capacity: 9'),
    '.rules.r.capacity: applies only to a level that is a share',
  ],
  [
    rule('when: suspect'),
    '.from: the rule "r" judges classes, so it can never fire without a nodeClassifier',
  ],
  [rule('when: cause, probability: 0.9'), '.from: the rule "r" judges causes'],
  ['alerts, from: crwd, rules: { r: { when: fault } }', '.from: unknown stream "crwd"'],
  [filter('links: a.csv, matrix: a.csv'), '.links: cannot go with matrix'],
  [filter('moves: a.csv, method: sinkhorn'), '.method: only nlbp can use counts of moves'],
  [filter('schedule: naive'), '.schedule: needs method: nlbp'],
  [filter('movesScale: 2'), '.movesScale: needs moves'],
  [filter('distanceScale: 2, matrix: a.csv'), '.distanceScale: cannot go with matrix'],
  [filter('distanceScale: 2'), ': distanceScale needs zones with positions'],
  [filter('wind: a.csv'), ': wind needs zones with positions'],
  [filter('device: gpu'), '.device: cannot be "gpu"; choose from auto, cpu, cuda, webgpu'],
  ['nodeClassifier, from: counts, certify: exact', '.certify: must be true or false, or a mapping'],
  ['nodeClassifier, from: counts, certify: { kind: exact }', '.certify.kind: exact needs method: ppnp'],
  ['diagnose, from: counts, model: a.csv, priors: { power: 0.1 }', '.priors: applies only with zones'],
  ['pointsToZones, from: counts, step: 1h, h3: 3, property: name', '.property: applies only with polygons'],
  ['stepWindow, from: counts, step: 60', '.step: must be a duration'],
  ['aggregate, from: counts, window: 3600', '.window: must be a duration'],
  ['pointsToZones, from: counts, h3: 3, step: 5', '.step: must be a duration'],
  ['nodeClassifier, from: counts, method: diffusion, options: { teleport: 7 }', ': The option teleport'],
  ['nodeClassifier, from: counts, method: ppnp, options: { loss: x }', ': The loss of ppnp'],
  [where('zone: [a, b]'), '.where.zone: must be one value, or a condition'],
  [where('zone: { in: [] }'), '.where.zone.in: must not be empty'],
  [where('count: { min: few }'), '.where.count.min: must be a number'],
  [where('time: 2024-05-01T00:00:00Z'), '.where.time: must be compared with milliseconds'],
])('check finds the one mistake in %s', async (entry, message) => {
  expect(await check(`  x: { type: ${entry} }`)).toEqual([
    expect.stringContaining(`6 operators.x${message}`),
  ]);
});

test.each([
  ['stepWindow, from: counts, step: 5m', 'collectiveFilter, from: [steps, y]'],
  ['collectiveFilter, from: steps', 'alerts, from: [crowd, y], rules: { r: { when: fault } }'],
  ['collectiveFilter, from: steps', 'diagnose, from: [crowd, y], zones: a.csv'],
])('a second %s cannot feed %s', async (second, reader) => {
  expect(await check(`  x: { type: ${reader} }\n  y: { type: ${second} }`)).toEqual([
    expect.stringMatching(/^6 operators.x.from: \w+ follows one stream of (steps|estimates); give each/),
  ]);
});

test.each([
  ['state: .', '6 state: "." also holds this file; give the state a folder of its own'],
  [
    'state: s\nsinks: { out: { type: file, from: counts, path: s/store.db } }',
    '6 state: "s" also holds "s/store.db"; give the state a folder of its own',
  ],
])('the state has a folder to itself: %j', async (lines, message) => {
  expect(await check(lines)).toEqual([message]);
});

test('a CSV file takes one kind of row, and JSON Lines any', async () => {
  const sink = (path) =>
    `sinks: { out: { type: file, from: [crowd.flows, crowd.occupancy], path: ${path} } }`;
  expect(await check(sink('o.csv'))).toEqual([
    expect.stringMatching(/^6 sinks.out.from: a CSV file holds one kind/),
  ]);
  expect(await check(sink('o.jsonl'))).toEqual([]);
});

test('the state may be beside the outputs, and a filter may compare times', async () => {
  const sinks = 'sinks: { out: { type: file, from: x, path: out/state.csv } }';
  expect(await check(`  x: { type: ${where('time: { min: 5 }')} }\nstate: out/state\n${sinks}`)).toEqual([]);
});

test.each([
  [filterComponent, { where: { zoen: 'a', site: 'default', rare: null } }],
  [mapComponent, { rename: { zoen: 'name' }, scale: { name: 2 }, drop: ['rare'] }],
  [aggregateComponent, { window: '1h', by: ['zoen'], fields: { most: 'max(rare)' } }],
])('a field that no record has is warned of once: %#', async (component, options) => {
  for (const [length, beforeTheEnd] of [
    [2, 0],
    [1000, 1],
  ]) {
    const said = [];
    const log = { warn: (_, message) => said.push(message) };
    const machine = (await component.prepare(component.options.parse(options), { name: 'x', log }))(
      'default',
    );
    for (let time = 0; time < length; time++)
      Array.from(machine.push({ time, zone: 'a', ...(time === 1 && { rare: 1 }) }));
    expect(said).toHaveLength(beforeTheEnd);
    Array.from(machine.flush());
    expect(said).toEqual(['no record so far has the field "zoen"; did you mean zone?']);
  }
});
