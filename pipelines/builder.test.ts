import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFiles } from '../test/scratch-files.js';
import { pipeline } from './builder.js';
import { loadPipeline } from './file/load.js';

const scratch = scratchFiles();
const COUNTS = 'time,a,b\n2025-01-01T00:00Z,10,20\n2025-01-01T01:00Z,14,16\n2025-01-01T02:00Z,20,10\n';

it('builds the plan that the same file gives, and runs it', async () => {
  const [folder, path] = [scratch.folder(), scratch.file(COUNTS)];
  const bikes = pipeline({ name: 'bikes', state: join(folder, 'state') });
  const counts = bikes.source('counts', { type: 'file', path });
  const steps = bikes.operator('steps', { type: 'stepWindow', from: counts, step: '1h' });
  const crowd = bikes.operator('crowd', { type: 'collectiveFilter', from: [steps], noise: 'exact' });
  bikes.sink('archive', { type: 'file', from: crowd.occupancy, path: join(folder, 'out.csv') });
  writeFileSync(
    join(folder, 'bikes.yaml'),
    `sources:
  counts: { type: file, path: '\${COUNTS}' }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, noise: exact }
sinks:
  archive: { type: file, from: crowd.occupancy, path: out.csv }`,
  );
  expect(bikes.plan()).toEqual(await loadPipeline(join(folder, 'bikes.yaml'), { COUNTS: path }));

  expect(await bikes.run()).toMatchObject({ completed: true, deadLetters: 0 });
  const rows = readFileSync(join(folder, 'out.csv'), 'utf8').trim().split('\n').slice(1);
  expect(rows.map((row) => Number(row.split(',')[2]))).toEqual([10, 20, 14, 16, 20, 10]);
});

it('lists every problem, with or without the compiler', async () => {
  const path = scratch.file(COUNTS);
  const foreign = pipeline().source('counts', { type: 'file', path });
  const p = pipeline({ workers: 0 });
  const counts = p.source('counts', { type: 'file', path });
  p.source('counts', { type: 'file', path });
  p.operator('crowd', { type: 'collectiveFilter', from: counts });
  p.sink('out', { type: 'file', from: foreign, path });
  const error = await p.run().catch((error) => error);
  expect(error.message.split('\n')).toEqual([
    'sources.counts: this name is already used under sources',
    'sinks.out.from: this is not a stream of this pipeline',
    'workers: must be at least 1',
    expect.stringMatching(/^operators.crowd.from: .* put a stepWindow between them$/),
    expect.stringMatching(/^sinks.out.path: .* would be overwritten$/),
  ]);
});

it('refuses a diagnosis whose streams do not suit its options', () => {
  const [zones, model] = [scratch.file('zone\na\n'), scratch.file('causes: {}')];
  const problemOf = (inputs, options) => {
    const p = pipeline();
    const rows = p.source('rows', { type: 'file', path: scratch.file(COUNTS) });
    const steps = p.operator('steps', { type: 'stepWindow', from: rows, step: '1h' });
    const [one, two] = ['one', 'two'].map((name) =>
      p.operator(name, { type: 'collectiveFilter', from: steps }),
    );
    p.operator('why', {
      type: 'diagnose',
      from: inputs.map((name) => ({ rows, one, two })[name]),
      ...options,
    });
    return () => p.plan();
  };
  expect(problemOf(['rows'], { zones })).toThrow(/^operators.why.from: .* give model in place of zones$/);
  expect(problemOf(['one', 'two'], { zones })).toThrow(/^operators.why.from: .* give each its own operator$/);
  expect(problemOf(['one'], { model })).toThrow(/^operators.why.from: .* give zones in place of model$/);
  expect(problemOf(['one'], { zones })).not.toThrow();
  expect(problemOf(['rows'], { model })).not.toThrow();
});

it('does not ask for a device that every operator overrides', async () => {
  const p = pipeline({ device: 'cuda', workers: 1 });
  const counts = p.source('counts', { type: 'file', path: scratch.file(COUNTS) });
  const steps = p.operator('steps', { type: 'stepWindow', from: counts, step: '1h' });
  p.operator('crowd', { type: 'collectiveFilter', from: steps, device: 'cpu' });
  expect(await p.run()).toMatchObject({ completed: true, device: expect.stringMatching(/^cpu/) });
});
