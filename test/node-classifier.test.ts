import { lastValueFrom, of } from 'rxjs';
import { expect, test } from 'vitest';
import { assess } from '../models/graphs/classifier.js';
import { encodedAs, snapshotOf } from '../models/graphs/live/snapshot.js';
import { readEvent } from '../models/graphs/live/events.js';
import { nodeClassifier } from '../operators/node-classifier.js';
import { HOUR } from '../records/duration.js';
import { eventsByNode, liveSite } from './graph-streams.js';
import { plantedPartition } from './small-graphs.js';

const planted = plantedPartition({ size: 90, signal: 0.8 });
const groups = eventsByNode(planted);

async function trained(options = {}) {
  const site = await liveSite({ method: 'diffusion', changes: 1000, ...options });
  site.push(groups.slice(0, 80).flat());
  await site.update();
  return site;
}

test('without two classes it says why it waits', async () => {
  const site = await liveSite();
  site.push([{ id: 'a', label: 'x' }, { source: 'a', target: 'b' }, { zone: 'c' }]);
  await site.update();
  expect(site.machine.board()).toMatchObject({
    waiting: expect.stringContaining('all are of one'),
    totals: { nodes: 2 },
  });
  expect(site.warnings[0]).toContain('two classes');
  expect(site.rejections).toMatchObject([{ kind: 'invalid' }]);
});

test('new nodes are predicted at once, as they would be in the whole graph', async () => {
  const site = await trained();
  site.push(groups.slice(80).flat());
  const { graph, state } = site.machine.save();
  const [snapshot, { classifier, encoding }] = [snapshotOf(graph), state.kept.get(1)!];
  const whole = assess(classifier, encodedAs(graph, snapshot, encoding), snapshot.ids);
  for (let node = 80; node < 90; node++)
    expect(site.classes.get(String(node))).toMatchObject({
      label: snapshot.classes[whole.label[node]],
      confidence: expect.closeTo(whole.confidence[node], 3),
      modelVersion: 1,
    });
});

test('changes, time and trusted labels each begin a training', async () => {
  const site = await trained({ changes: 20 });
  site.push([{ id: 'n' }]);
  expect(await site.train()).toBeUndefined();
  site.push([{ id: 'm' }], HOUR);
  expect(await site.train()).toMatchObject({ trigger: 'interval' });
  site.push([{ id: '0', label: 'new', trusted: true }], HOUR);
  expect(site.changes.at(-1)).toMatchObject({ id: '0', label: 'new', previous: 'c0', confidence: 1 });
  expect(await site.train()).toMatchObject({ trigger: 'feedback' });
  site.push(groups.slice(80).flat(), HOUR);
  expect(await site.train()).toMatchObject({ trigger: 'changes' });
});

test('a rollback restores a kept version, and holds', async () => {
  const site = await trained({ keep: 2 });
  for (const id of ['n', 'm']) {
    site.push([{ id }]);
    await site.update();
  }
  site.push([{ rollback: 1 }, { rollback: 2 }, { id: 'o', label: 'c0', trusted: true }]);
  expect(site.rejections[0].reason).toContain('those kept are: 2, 3');
  expect(site.changes.at(-1)).toMatchObject({ id: 'o', modelVersion: 2 });
  expect(await site.update()).toMatchObject({ trigger: 'rollback', version: 2 });
  site.tick(HOUR);
  expect(await site.train()).toMatchObject({ version: 4 });
});

test('a failed training is reported, and one that was pending in a checkpoint is done again', async () => {
  const site = await trained();
  site.push([{ id: 'n' }]);
  expect(await site.update(async () => ({ failure: 'no memory' }))).toMatchObject({
    promoted: false,
    reason: expect.stringContaining('no memory'),
  });
  site.push([{ id: 'm' }], HOUR);
  site.push(groups.slice(80).flat(), HOUR);
  const copy = await liveSite({ method: 'diffusion', changes: 1000 }, structuredClone(site.machine.save()));
  expect(copy.machine.training).toBe(true);
  site.changes.length = 0;
  expect(await copy.train()).toEqual(await site.train());
  expect([copy.changes, copy.machine.board()]).toEqual([site.changes, site.machine.board()]);
});

test('certificates are given only for the graph that they were made for', async () => {
  const site = await trained({ certify: { samples: 20, confidence: 0.6, most: 1 } });
  expect(site.changes.filter(({ certified }) => certified !== undefined).length).toBeGreaterThan(40);
  site.changes.length = 0;
  site.push([{ id: 'n' }], HOUR);
  site.push([{ source: '1', target: 'n' }], HOUR);
  expect(await site.train()).toMatchObject({ version: 2 });
  expect(site.changes.filter(({ certified }) => certified !== undefined)).toEqual([]);
});

test('a first model that saw only the start of a small graph is soon replaced', async () => {
  const site = await liveSite({ method: 'diffusion' });
  site.push(groups.slice(0, 8).flat());
  await site.update();
  site.push(groups.slice(8, 20).flat());
  site.tick(0);
  expect(await site.train()).toMatchObject({ trigger: 'changes' });
  site.push([{ id: 'n', label: 'unheard of' }]);
  site.tick(0);
  expect(await site.train()).toMatchObject({ trigger: 'feedback' });
});

test('a row that only says "trusted" confirms the label that the node has', async () => {
  const site = await trained();
  site.push([
    { id: 'n', label: 'c1' },
    { id: 'n', trusted: true },
    { id: 'none', trusted: true },
  ]);
  const { graph } = site.machine.save();
  const { problem, ids } = snapshotOf(graph);
  expect(problem.labels.trusted[ids.indexOf('n')]).toBe(1);
  expect(site.rejections).toMatchObject([{ reason: expect.stringContaining('no label to trust') }]);
});

test('flags are features, and so are the names of output columns, except in a row of output', () => {
  const row = { id: 'a', label: 'x', late: 'TRUE', shut: false, confidence: 3, source: 'crm', target: 'eu' };
  expect(readEvent(row)).toMatchObject({ id: 'a', features: { late: 1, shut: 0, confidence: 3 } });
  const output = { id: 'a', label: 'x', confidence: 0.5, suspect: true, modelVersion: 1 };
  expect(readEvent(output)).toMatchObject({ features: undefined });
  expect(readEvent({ id: 'a', features: { b: null } })).toMatchObject({ features: { b: NaN } });
});

test("a mistyped option of the method is the stream's error", async () => {
  const classes = of({ id: 'a' }).pipe(nodeClassifier({ method: 'gcn', options: { widht: 3 } }));
  await expect(lastValueFrom(classes)).rejects.toThrow('has no option "widht"');
});
