import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { from, lastValueFrom, Subject, toArray } from 'rxjs';
import { expect, test, vi } from 'vitest';
import { decodeState } from '../../connectors/store/codec.js';
import { openStore } from '../../connectors/store/store.js';
import type { SavedClassifier } from '../../models/graphs/live/state.js';
import type { ClassChange, GraphEvent, ModelVersion } from '../../records/graphs.js';
import { eventsByNode } from '../graph-streams.js';
import { outputsOf, runWithKills, start } from '../pipelines.js';
import { scratchFiles } from '../scratch-files.js';
import { plantedPartition } from '../small-graphs.js';

const PACKAGE = new URL('../../dist/index.js', import.meta.url).href;
const PATIENT = { timeout: 60_000, interval: 100 };
const { folder: newFolder } = scratchFiles();

function lay(source: string, options: string, events: readonly object[] = []): string {
  const folder = newFolder();
  const pipeline = `
name: test
state: ./state
sources: { graph: { ${source} } }
operators: { kinds: { type: nodeClassifier, from: graph, ${options} } }
sinks:
  classes: { type: file, from: kinds.classes, path: out/classes.jsonl }
  versions: { type: file, from: kinds.versions, path: out/versions.jsonl }`;
  writeFileSync(join(folder, 'pipeline.yaml'), pipeline);
  writeFileSync(join(folder, 'graph.jsonl'), events.map((event) => JSON.stringify(event) + '\n').join(''));
  return folder;
}

const rowsOf = (folder: string, name: string) =>
  (readFileSync(join(folder, 'out', `${name}.jsonl`), 'utf8').match(/.+\n/g) ?? []).map((line) =>
    JSON.parse(line),
  );

test('a live run that is killed during a training loses no event', async () => {
  const events = eventsByNode(plantedPartition({ size: 300 })).flat();
  const folder = lay('type: http, port: 0', 'method: gcn, options: { epochs: 400 }, changes: 600');
  const post = async (run: ReturnType<typeof start>, body: object): Promise<void> => {
    await run.running;
    const [url] = run.printed.text.match(/http:\/\/127[^"]+/)!;
    const headers = { 'content-type': 'application/json' };
    expect((await fetch(url, { method: 'POST', body: JSON.stringify(body), headers })).status).toBe(200);
  };
  const seen = (name: string, row: object): Promise<void> =>
    vi.waitFor(() => expect(rowsOf(folder, name)).toContainEqual(expect.objectContaining(row)), PATIENT);
  const first = start(folder);
  await post(first, events.slice(0, 100));
  await seen('versions', { version: 1 });
  await post(first, events.slice(100));
  // The last node has its class, so a training has begun; and the answer to one more event means a checkpoint.
  await seen('classes', { id: '299' });
  await post(first, { id: 'early' });
  first.child.kill('SIGKILL');
  await first.ended;

  const store = openStore({ folder: join(folder, 'state'), retention: 1e9 });
  const saved = store.load('default').find(({ component }) => component === 'kinds');
  store.close();
  const { state } = decodeState(saved!.bytes) as SavedClassifier;
  expect([state.pending?.trigger, state.serving]).toEqual(['changes', 1]);

  const second = start(folder);
  await seen('versions', { version: 2, graphVersion: state.pending!.job.graph.version });
  await post(second, { id: 'late', features: { 0: 1 } });
  await seen('classes', { id: 'late', graphVersion: events.length + 2 });
  expect(new Set(rowsOf(folder, 'classes').map(({ id }) => id)).size).toBe(302);
  second.child.kill('SIGTERM');
  expect((await second.ended).code).toBe(0);
});

test('a run on files writes the same bytes when it is killed', async () => {
  const events = eventsByNode(plantedPartition({ size: 3000, noise: 0.2 })).flat();
  const [calm, killed] = [0, 1].map(() =>
    lay('type: file, path: graph.jsonl', 'method: diffusion, changes: 1000', events),
  );
  const run = start(calm);
  await run.running;
  const began = Date.now();
  expect((await run.ended).code).toBe(0);
  expect(await runWithKills(killed, 2, 0.9 * (Date.now() - began), 2)).toBeGreaterThan(0);
  expect(rowsOf(calm, 'versions').at(-1)).toMatchObject({ trigger: 'end', graphVersion: events.length });
  expect(outputsOf(killed)).toEqual(outputsOf(calm));
});

test('the operator predicts a new node as it arrives, and trains once more at the end', async () => {
  const { nodeClassifier } = (await import(PACKAGE)) as typeof import('../../index.js');
  const events = eventsByNode(plantedPartition()).flat();
  const [input, changes, versions]: [Subject<GraphEvent>, ClassChange[], ModelVersion[]] = [
    new Subject(),
    [],
    [],
  ];
  const done = input
    .pipe(
      nodeClassifier({ method: 'diffusion', changes: 1000, onVersion: (version) => versions.push(version) }),
    )
    .forEach((change) => changes.push(change));
  for (const event of events) input.next(event);
  await vi.waitFor(() => expect(changes).toHaveLength(60), PATIENT);
  input.next({ id: 'new', features: { 1: 1, 4: 1, 7: 1 } });
  expect(changes.at(-1)).toMatchObject({ id: 'new', label: 'c1', modelVersion: 1 });
  input.complete();
  await done;
  expect(versions.map(({ trigger }) => trigger)).toEqual(['first', 'end']);

  const repeatable = from(events).pipe(
    nodeClassifier({ method: 'diffusion', changes: 80, repeatable: true }),
    toArray(),
  );
  expect(await lastValueFrom(repeatable)).toEqual(await lastValueFrom(repeatable));
  await expect(lastValueFrom(from([{ id: '' }]).pipe(nodeClassifier()))).rejects.toThrow('needs an "id"');
  expect(() => nodeClassifier({ keep: 0 })).toThrow('keep');
});

test('importing the package does not load TensorFlow.js, and a script that classifies ends by itself', async () => {
  const script = `
    const { nodeClassifier } = await import('${PACKAGE}');
    const { of } = await import('rxjs');
    console.log('_tfGlobals' in globalThis);
    const nodes = of({ id: 'a', label: 'x', features: [1] }, { id: 'b', label: 'y', features: [9] });
    nodes.pipe(nodeClassifier()).subscribe({ complete: () => console.log('_tfGlobals' in globalThis) });`;
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [
    '--input-type=module',
    '-e',
    script,
  ]);
  expect([stdout, stderr]).toEqual(['false\ntrue\n', '']);
});
