import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { runCommand } from '../cli/program.js';
import { readFactorGraph } from '../connectors/files/factors/model.js';
import { infer } from '../pipelines/infer/infer.js';
import { enumerate } from './reference/enumerate.js';
import { scratchFiles } from './scratch-files.js';

const { file, folder } = scratchFiles();
const example = (name) => join(import.meta.dirname, '../pipelines/examples/server-room', name);

async function run(model, out, ...flags) {
  const said = { stdout: '', stderr: '' };
  const to = (name) => ({ write: (text) => (said[name] += text) });
  const code = await runCommand(['infer', model, '--out', out, ...flags], {
    stdout: to('stdout'),
    stderr: to('stderr'),
  });
  return { code, ...said };
}
const written = (out, name = 'marginals.csv') => readFileSync(join(out, name), 'utf8');

test('the example gives what enumeration gives', async () => {
  const out = folder();
  const { code, stdout, stderr } = await run(
    example('causes.yaml'),
    out,
    '--evidence',
    example('alarms.csv'),
  );
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/exact[^]*switch down\n.*cooling failed/);
  const graph = await readFactorGraph(example('causes.yaml'));
  const truth = enumerate(graph, new Map([4, 5, 6, 7].map((v) => [v, v === 4 ? [1, 0] : [0, 1]])));
  const [header, ...rows] = written(out)
    .trimEnd()
    .split('\n')
    .map((line) => line.split(','));
  expect(header).toEqual(['variable', 'state', 'probability']);
  expect(rows.map(([name, state, p]) => [name, state, Number(p)])).toEqual(
    graph.variables.flatMap(({ name, states }, v) =>
      states.map((state, s) => [name, state, expect.closeTo(truth.marginals[v][s], 11)]),
    ),
  );
  expect(JSON.parse(written(out, 'inference.json'))).toMatchObject({
    method: 'exact',
    converged: true,
    logZ: expect.closeTo(truth.logZ, 9),
  });
});

test('formulas are escaped, and ordinary states are not', async () => {
  const out = folder();
  await run(
    file(
      'variable =x { type discrete [8] { <5, >=7.5, -1, @a, +, -, +a, -- }; } probability (=x) { table .25 .25 .25 .25 0 0 0 0; }',
    ),
    out,
  );
  expect(written(out)).toContain(
    "'=x,<5,0.25\n'=x,>=7.5,0.25\n'=x,-1,0.25\n'=x,'@a,0.25\n'=x,+,0\n'=x,-,0\n'=x,'+a,0\n'=x,'--,0\n",
  );
});

test('impossible evidence names the readings that conflict, and leaves earlier output whole', async () => {
  const [out, model] = [folder(), file('MARKOV 4 2 2 2 2 2 2 0 1 2 1 2 4 1 0 0 1 4 1 0 0 1')];
  writeFileSync(`${model}.evid`, '3\n0 0\n3 1\n2 1\n');
  expect((await run(model, out)).stderr).toContain('.evid is not used');
  const before = written(out);
  const { code, stderr } = await run(model, out, '--evidence', `${model}.evid`);
  expect(code).toBe(2);
  expect(stderr).toContain('"0" = "0" (line 2) and "2" = "1" (line 4) cannot hold together');
  expect([written(out), readdirSync(out).sort()]).toEqual([before, ['inference.json', 'marginals.csv']]);
  expect((await run(file('MARKOV 1 2 2 1 0 1 0 2 1 0 2 0 1'), out)).stderr).toContain(
    'even without evidence',
  );
});

test('Ctrl-C ends a long solve, and leaves earlier output whole', { timeout: 90_000 }, async () => {
  const [out, model] = [folder(), file('MARKOV 3 2 2 2 3 2 0 1 2 1 2 2 0 2 4 0 1 1 0 4 0 1 1 0 4 0 2 1 0')];
  await run(file('MARKOV 1 2 1 1 0 2 1 3'), out);
  const before = written(out);
  // The warning about this file comes just before the solve. An odd loop of "differs" never settles.
  writeFileSync(`${model}.evid`, '');
  const flags = ['--method', 's4p', '--time', '80s', '--tolerance', '0', '--max-iterations', '1000000'];
  const main = join(import.meta.dirname, '../cli/main.ts');
  const child = spawn(process.execPath, ['--import', 'tsx', main, 'infer', model, '--out', out, ...flags]);
  const ended = once(child, 'exit');
  await once(child.stderr, 'data');
  await setTimeout(1000);
  child.kill('SIGINT');
  expect(await ended).toEqual([null, 'SIGINT']);
  expect([written(out), readdirSync(out).sort()]).toEqual([before, ['inference.json', 'marginals.csv']]);
});

test('an answer that has not converged is written, with a warning', async () => {
  const [out, loop] = [folder(), file('MARKOV 3 2 2 2 3 2 0 1 2 1 2 2 0 2 4 5 1 1 3 4 4 1 2 3 4 1 3 2 1')];
  const { code, stderr } = await run(
    loop,
    out,
    '--method',
    'bp',
    '--max-iterations',
    '1',
    '--damping',
    '0.5',
  );
  expect([code, stderr]).toEqual([0, expect.stringContaining('warning: bp did not converge')]);
  expect(JSON.parse(written(out, 'inference.json')).converged).toBe(false);
});

test.each([
  ['--memory', '2', 'must be a size such as'],
  ['--time', '5', 'must be a duration such as'],
  ['--damping', '1', 'must be less than 1'],
  ['--method', 'best', 'Allowed choices are auto, exact, bp'],
])('%s %s is refused', async (flag, value, message) => {
  const { code, stderr } = await run(example('causes.yaml'), folder(), flag, value);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test("the library function follows Bayes' rule", async () => {
  const model = { causes: { leak: 0.01 }, alarms: { wet: { falseAlarm: '2%', causedBy: { leak: 0.9 } } } };
  const { marginals } = await infer(model, { evidence: { wet: true } });
  const both = 0.01 * (1 - 0.98 * 0.1);
  expect(marginals.leak.on).toBeCloseTo(both / (both + 0.99 * 0.02), 12);
  await expect(infer(model, { evidence: { wte: true } })).rejects.toThrow('did you mean wet?');
  const coin = {
    variables: [{ name: 'coin', states: ['heads', 'tails'] }],
    factors: [{ kind: 'table', variables: [0], values: [3, 1] }],
  };
  expect((await infer(coin)).marginals.coin.heads).toBeCloseTo(0.75, 12);
});
